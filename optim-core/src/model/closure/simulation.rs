//! A black box whose one run gives the objective and every constraint.

use super::calls::{Callable, Reply};
use super::setup::{OBJECTIVE, Setup, Shared, failed, taking_turns};
use super::{Closure, ClosureVars, Outcome, source};
use crate::class::{Absent, Marker, Nonlinear, Present, Unstructured, Values};
use crate::model::Reader;
use crate::problem::Instance;
use crate::{BoxError, Error, Model};
use std::marker::PhantomData;

/// Reads one number from a run.
type Reading<'a, R> = Box<dyn Fn(&R) -> Result<f64, BoxError> + Send + Sync + 'a>;

/// A function that returns a record `R`, from which the objective and the constraints are read. It runs once
/// at each point, and is otherwise like a [`Closure`]. Without an objective it is a system to satisfy.
///
/// ```
/// # use optim_core::{Model, Simulation};
/// struct Beam { mass: f64, stress: f64 }
/// let run = |x: &[f64]| Beam { mass: x[0] * x[1], stress: 400.0 / (x[0] * x[1] * x[1]) };
/// let best = Simulation::new([3.0, 3.0], run)
///     .bounds([0.1, 0.1], [10.0, 4.0])
///     .minimize(|beam| beam.mass)
///     .at_most("stress", 100.0, |beam| beam.stress)
///     .solve()?;
/// assert!((best.objective - 1.0).abs() < 1e-4 && (best.duals[0] + 0.01).abs() < 1e-4);
/// # Ok::<(), optim_core::Error>(())
/// ```
pub struct Simulation<
    'a,
    R,
    Objective = Absent,
    Bounds = Absent,
    Equalities = Absent,
    Inequalities = Absent,
> {
    parts: Parts<'a, R>,
    class: PhantomData<(Objective, Bounds, Equalities, Inequalities)>,
}

struct Parts<'a, R> {
    setup: Setup,
    /// The inner error is a failure to skip.
    run: Shared<'a, Result<R, String>>,
    objective: Option<Reading<'a, R>>,
    constraints: Vec<Reading<'a, R>>,
}

impl<R> Callable for Parts<'_, R> {
    fn call(&self, x: &[f64]) -> Result<Reply, Error> {
        let record = match (self.run)(x).map_err(failed("the simulation"))? {
            Ok(record) => record,
            Err(failure) => {
                let rows = vec![f64::NAN; self.constraints.len()];
                return Ok(Reply {
                    value: f64::NAN,
                    rows,
                    failure: Some(failure),
                    ..Reply::default()
                });
            }
        };
        let named = self.constraints.iter().zip(&self.setup.limits);
        let rows = named
            .map(|(read, (name, ..))| read(&record).map_err(failed(name)))
            .collect::<Result<_, _>>()?;
        let value = self
            .objective
            .as_ref()
            .map_or(Ok(0.0), |read| read(&record))
            .map_err(failed(OBJECTIVE))?;
        Ok(Reply {
            value: self.setup.layout.sense() * value,
            rows,
            ..Reply::default()
        })
    }
}

impl<'a, R> Simulation<'a, R> {
    /// A simulation that starts from `start`.
    pub fn new(start: impl AsRef<[f64]>, mut run: impl FnMut(&[f64]) -> R + Send + 'a) -> Self {
        Self::of(
            Setup::new("simulation", start.as_ref()),
            taking_turns(move |x| Ok(Ok(run(x)))),
        )
    }

    /// The same for one that several threads may run at once. Populations and differences are then run side by
    /// side, with the same result.
    pub fn parallel(
        start: impl AsRef<[f64]>,
        run: impl Fn(&[f64]) -> R + Send + Sync + 'a,
    ) -> Self {
        let setup = Setup {
            is_parallel: true,
            ..Setup::new("simulation", start.as_ref())
        };
        Self::of(setup, Box::new(move |x| Ok(Ok(run(x)))))
    }
}

impl<'a, R: 'a, F: Into<BoxError> + 'a, B> Simulation<'a, Result<R, F>, Absent, B> {
    /// Takes a run that fails as a point where nothing is defined, from which the method steps back.
    #[must_use]
    pub fn skipping_failures(self) -> Simulation<'a, R, Absent, B> {
        let Parts { setup, run, .. } = self.parts;
        let skipped = |outcome: Result<R, F>| outcome.map_err(|failure| failure.into().to_string());
        Simulation::of(setup, Box::new(move |x| Ok(run(x)?.and_then(skipped))))
    }

    /// Ends the solve at a run that fails. The error keeps that failure and the best point.
    #[must_use]
    pub fn stopping_at_failure(self) -> Simulation<'a, R, Absent, B> {
        let Parts { setup, run, .. } = self.parts;
        let stopping = move |x: &[f64]| match run(x)? {
            Ok(outcome) => outcome.map(Ok).map_err(Into::into),
            Err(skipped) => Ok(Err(skipped)),
        };
        Simulation::of(setup, Box::new(stopping))
    }
}

impl<'a, R, B, E, I> Simulation<'a, R, Absent, B, E, I> {
    /// Sets the number to minimise.
    #[must_use]
    pub fn minimize<V: Outcome>(
        mut self,
        read: impl Fn(&R) -> V + Send + Sync + 'a,
    ) -> Simulation<'a, R, Nonlinear, B, E, I> {
        self.parts.objective = Some(Box::new(move |record| read(record).into_result()));
        self.parts.setup.layout.has_objective = true;
        self.retyped()
    }

    /// Sets the number to maximise.
    #[must_use]
    pub fn maximize<V: Outcome>(
        mut self,
        read: impl Fn(&R) -> V + Send + Sync + 'a,
    ) -> Simulation<'a, R, Nonlinear, B, E, I> {
        self.parts.setup.layout.maximize = true;
        self.minimize(read)
    }
}

impl<'a, R, O, B, E, I> Simulation<'a, R, O, B, E, I> {
    fn of(setup: Setup, run: Shared<'a, Result<R, String>>) -> Self {
        let parts = Parts {
            setup,
            run,
            objective: None,
            constraints: Vec::new(),
        };
        Self {
            parts,
            class: PhantomData,
        }
    }

    fn retyped<O2, B2, E2, I2>(self) -> Simulation<'a, R, O2, B2, E2, I2> {
        Simulation {
            parts: self.parts,
            class: PhantomData,
        }
    }

    /// Sets a lower and an upper bound for each variable. Infinite bounds are allowed.
    #[must_use]
    pub fn bounds(
        mut self,
        lower: impl AsRef<[f64]>,
        upper: impl AsRef<[f64]>,
    ) -> Simulation<'a, R, O, Present, E, I> {
        self.parts.setup.lower = lower.as_ref().to_vec();
        self.parts.setup.upper = upper.as_ref().to_vec();
        self.retyped()
    }

    /// Adds the constraint `read(run) <= limit`.
    #[must_use]
    pub fn at_most<V: Outcome>(
        self,
        name: &str,
        limit: f64,
        read: impl Fn(&R) -> V + Send + Sync + 'a,
    ) -> Simulation<'a, R, O, B, E, Nonlinear> {
        self.constrained(name, [f64::NEG_INFINITY, limit], read)
            .retyped()
    }

    /// Adds the constraint `read(run) >= limit`.
    #[must_use]
    pub fn at_least<V: Outcome>(
        self,
        name: &str,
        limit: f64,
        read: impl Fn(&R) -> V + Send + Sync + 'a,
    ) -> Simulation<'a, R, O, B, E, Nonlinear> {
        self.constrained(name, [limit, f64::INFINITY], read)
            .retyped()
    }

    /// Adds the constraint `read(run) == target`.
    #[must_use]
    pub fn equal_to<V: Outcome>(
        self,
        name: &str,
        target: f64,
        read: impl Fn(&R) -> V + Send + Sync + 'a,
    ) -> Simulation<'a, R, O, B, Nonlinear, I> {
        self.constrained(name, [target; 2], read).retyped()
    }

    fn constrained<V: Outcome>(
        mut self,
        name: &str,
        [lower, upper]: [f64; 2],
        read: impl Fn(&R) -> V + Send + Sync + 'a,
    ) -> Self {
        self.parts.setup.limits.push((name.into(), lower, upper));
        self.parts
            .constraints
            .push(Box::new(move |record| read(record).into_result()));
        self
    }
}

impl<R, O, B, E, I> std::fmt::Debug for Simulation<'_, R, O, B, E, I> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation")
            .field("start", &self.parts.setup.start)
            .finish_non_exhaustive()
    }
}

impl<R, O: Marker, B: Marker, E: Marker, I: Marker> Model for Simulation<'_, R, O, B, E, I> {
    type Objective = O;
    type Structure = Unstructured;
    type Bounds = B;
    type Equalities = E;
    type Inequalities = I;
    type Derivatives = Values;
    type Vars = ClosureVars;
    /// One per constraint, in the order they were added.
    type Duals = Vec<f64>;

    fn instance(&self) -> Result<Instance<'_>, Error> {
        let is_stated = self.parts.objective.is_some() || !self.parts.constraints.is_empty();
        crate::error::require(
            is_stated,
            "the simulation has nothing to do; add `minimize`, `maximize` or a constraint",
        )?;
        source::instance(&self.parts.setup, &self.parts, None)
    }

    fn read_vars(reader: &Reader<'_>) -> Option<ClosureVars> {
        <Closure<'_>>::read_vars(reader)
    }

    fn read_duals(reader: &Reader<'_>) -> Option<Vec<f64>> {
        <Closure<'_>>::read_duals(reader)
    }
}
