use super::shared::{Linearised, Linearising, SpectralScale, linearising_settings, require_small};
use super::shared::{minimise_in_set, start_in_set};
use super::{ConvexSet, Polytope};
use crate::linalg::Polyhedron;
use crate::linalg::vector::{dot, scale, scaled, sum_of_magnitudes};
use crate::problem::{Point, Shape};
use crate::run::{Method, Profile, Sizing, Termination, describe};
use crate::scope::NeedsGradients;
use crate::search::{ARMIJO, Advance, Decrease, Progress, backtrack};
use crate::{Answer, Error, Run};

/// N comes down once it is this many times the sum of the multipliers.
const FAR_TOO_HIGH: f64 = 100.0;
/// The violation may grow to this many times the first, or than 1.
const MOST_VIOLATION: f64 = 10.0;
/// Linear convergence can be slow, so this many steps in a row may gain nothing.
const PATIENCE: usize = 200;

/// Pshenichny's linearization method (III.5), for any smooth program, from first derivatives and
/// any start.
///
/// The direction p minimises `(g, p) + ½‖p‖²` under the linearised constraints, found through the
/// dual program. The step is halved until `f + N·F` falls, where F is the largest violation and N
/// exceeds the sum of the multipliers.
///
/// Three safeguards are added. The ½‖p‖² is weighted by the curvature seen along the last step, so
/// that the objective's scale does not matter; N comes down again when it is far too high; and δ
/// starts afresh at each step. No step may raise F far above its first value, which stands for the
/// book's bounded level set. If conjugate gradients cannot solve the dual accurately, Goldfarb and
/// Idnani's method solves the subproblem instead.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct Linearization<Set = Polytope> {
    settings: Linearising,
    set: Set,
}

impl Default for Linearization {
    fn default() -> Self {
        Self {
            settings: Linearising::default(),
            set: Polytope,
        }
    }
}

impl Linearization {
    /// The method with every iterate kept in `set` (III.5.5), while the model's constraints are
    /// linearised. State the set in the model too: otherwise the certificate cannot confirm an
    /// answer on its boundary.
    pub fn over<Set: ConvexSet>(set: Set) -> Linearization<Set> {
        Linearization {
            settings: Linearising::default(),
            set,
        }
    }
}

linearising_settings!(
    Linearization<Set>,
    "constraints within this of the largest violation"
);

/// The state of the method, which its accelerated form shares.
pub(super) struct Linearizer<'s> {
    set: Option<&'s dyn ConvexSet>,
    most_violation: f64,
    pub point: Point,
    trial: Point,
    subproblem: Linearised,
    pub scale: SpectralScale,
    /// N.
    weight: f64,
    progress: Progress,
}

/// The solution of the subproblem.
pub(super) struct Direction {
    /// p.
    pub step: Vec<f64>,
    /// Of the rows.
    pub multipliers: Vec<f64>,
}

impl<'s> Linearizer<'s> {
    pub fn new(
        run: &mut Run<'_>,
        settings: Linearising,
        set: Option<&'s dyn ConvexSet>,
    ) -> Result<Self, Error> {
        settings.check()?;
        require_small(&run.shape)?;
        let first = match set {
            Some(set) => start_in_set(run, set)?,
            None => run.first.clone(),
        };
        Ok(Self {
            set,
            most_violation: MOST_VIOLATION * run.shape.violation(&first.rows).max(1.0),
            point: first.clone(),
            trial: first.clone(),
            subproblem: Linearised::new(settings.delta),
            scale: SpectralScale::new(settings, &first.x, &first.gradient),
            weight: 0.0,
            progress: Progress::new(PATIENCE),
        })
    }

    /// At `point`, which is by default the iterate. `None` if the linearised constraints conflict.
    pub fn direction_at(&mut self, shape: &Shape, point: Option<&Point>) -> Option<Direction> {
        let point = point.unwrap_or(&self.point);
        let gradient = scaled(self.scale.factor, &point.gradient);
        let mut solution = match self.set {
            Some(set) => minimise_in_set(
                set,
                &point.x,
                None,
                &gradient,
                &Polyhedron::linearised(shape, point),
            )?,
            None => self.subproblem.solve(shape, point, &gradient)?,
        };
        let mut multipliers = solution.multipliers.split_off(point.x.len());
        scale(&mut multipliers, self.scale.factor.recip());
        Some(Direction {
            step: solution.step,
            multipliers,
        })
    }

    /// f + N·F.
    pub fn merit(&self, shape: &Shape, point: &Point) -> f64 {
        point.f + self.weight * shape.violation(&point.rows)
    }

    /// Fits N to the multipliers, and returns the answer if the run is over.
    pub fn review(&mut self, run: &mut Run<'_>, multipliers: &[f64]) -> Option<Answer> {
        let sum = sum_of_magnitudes(multipliers);
        if self.weight <= sum || self.weight > FAR_TOO_HIGH * sum {
            self.weight = (2.0 * sum).max(0.5 * self.weight);
        }
        let error = run.first_order_error(&self.point, multipliers);
        let is_solved = error <= run.tolerance && run.is_feasible(&self.point.rows);
        // The merit changes with N, so progress is judged by a measure that does not.
        let standing = if run.is_feasible(&self.point.rows) {
            self.point.f
        } else {
            self.merit(&run.shape, &self.point)
        };
        let is_over = is_solved || self.progress.has_stopped(standing, error);
        is_over.then(|| self.answer(multipliers, Termination::converged_if(is_solved)))
    }

    pub fn answer(&self, multipliers: &[f64], ending: Termination) -> Answer {
        let answer = Answer::new(&self.point.x[..], ending);
        // The set has taken its share of the multiplier of any row that states it.
        if self.set.is_some() {
            answer
        } else {
            answer.multipliers(multipliers)
        }
    }

    /// Halves the step until the merit falls by `εα‖p‖²`.
    pub fn step(&mut self, run: &mut Run<'_>, direction: &Direction) -> Result<Advance, Error> {
        let shape = run.shape.clone();
        let rate = ARMIJO * dot(&direction.step, &direction.step) / self.scale.factor;
        let test = Decrease::from_one(self.merit(&shape, &self.point), rate);
        let merit = |trial: &Point| match shape.violation(&trial.rows) {
            violation if violation > self.most_violation => f64::INFINITY,
            violation => trial.f + self.weight * violation,
        };
        let Some(share) = backtrack(
            run,
            &self.point.x,
            &direction.step,
            test,
            &mut self.trial,
            merit,
        )?
        else {
            return Ok(Advance::Stuck);
        };
        self.scale.learn(
            &shape,
            [&self.point, &self.trial],
            &direction.multipliers,
            share,
        );
        std::mem::swap(&mut self.point, &mut self.trial);
        run.iterate(&self.point.x)?;
        Ok(Advance::Moved)
    }
}

impl Method for Linearization {
    describe!(Linearization, NeedsGradients, Linear, |method| {
        Profile::FIRST_ORDER
            .smooth()
            .scaled(Sizing::Strict)
            .as_written_if(method.settings.is_as_written())
            .iterations(50_000)
    });

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        Linearizer::new(run, self.settings, None)?.descend(run)
    }
}

impl<Set: ConvexSet> Method for Linearization<Set> {
    describe!(
        Linearization,
        NeedsGradients,
        Linear,
        Profile::FIRST_ORDER.iterations(50_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        Linearizer::new(run, self.settings, Some(&self.set))?.descend(run)
    }
}

impl Linearizer<'_> {
    fn descend(mut self, run: &mut Run<'_>) -> Result<Answer, Error> {
        loop {
            // Solve the subproblem for p and the multipliers.
            let direction = self
                .direction_at(&run.shape, None)
                .ok_or_else(Error::infeasible)?;
            // The set's own multiplier is unknown, so there the test is the book's: p = 0.
            if self.set.is_some()
                && run.scaling.relative_length(&direction.step, &self.point.x) <= run.tolerance
                && run.is_feasible(&self.point.rows)
            {
                return Ok(self.answer(&[], Termination::Converged));
            }
            // Keep N above their sum.
            if let Some(answer) = self.review(run, &direction.multipliers) {
                return Ok(answer);
            }
            // Halve α until f + N·F falls.
            if self.step(run, &direction)? == Advance::Stuck {
                return Ok(self.answer(&direction.multipliers, Termination::Stalled));
            }
        }
    }
}
