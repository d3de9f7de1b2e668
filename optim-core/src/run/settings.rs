//! The settings that all methods share.

use crate::Error;
use crate::error::require;
use crate::problem::Derivatives;
use crate::thresholds::interior::{COLD_PUSH, LEAST_ERROR, WARM_PUSH};
use crate::thresholds::run::{DEFAULT_FEASIBILITY, DEFAULT_TOLERANCE};
use crate::workspace::Workspace;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// One iterate, as an observer sees it.
///
/// See [the example](crate::Settings).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Iterate<'a> {
    /// Counted from 1, across all the methods that run.
    pub iteration: usize,
    /// The declared variables in order.
    pub point: &'a [f64],
    /// In the user's sense.
    pub objective: f64,
    /// The largest violation of a constraint.
    pub violation: f64,
    /// The method that made it.
    pub method: &'a str,
    /// In a search by [`Global`](crate::methods::Global): no feasible point is better than this. The
    /// iterate is then the best point so far, and `iteration` counts nodes. Until there is one, its
    /// objective and its violation are infinite.
    pub bound: Option<f64>,
    /// The relative distance from the objective to that bound.
    pub gap: Option<f64>,
}

type Observer<'a> = Arc<dyn Fn(&Iterate<'_>) -> ControlFlow<()> + Send + Sync + 'a>;

/// Tolerance, limits, start and observers, for [`Model::with`](crate::Model::with) or a comparison.
///
/// ```
/// # use optim::prelude::*;
/// let valley = model! { var x, start -1.2; var y, start 1; minimize 100 * (y - x^2)^2 + (1 - x)^2; };
/// let watched = Settings::new().max_iterations(100).observer(|iterate| {
///     println!("{}", iterate.objective);
///     std::ops::ControlFlow::Continue(())
/// });
/// assert!(valley.with(watched).solve()?.objective < 1e-12);
/// # Ok::<(), optim::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Settings<'a> {
    pub(crate) tolerance: f64,
    pub(crate) feasibility: f64,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) max_evaluations: Option<usize>,
    pub(crate) max_time: Option<Duration>,
    pub(crate) start: Option<Start>,
    /// Present on a warm start, unless the settings were read from a file.
    pub(crate) workspace: Option<Workspace>,
    /// Whether `start` replaced the point of a warm start.
    pub(crate) is_shifted: bool,
    pub(crate) derivatives: Derivatives,
    pub(crate) log: bool,
    pub(crate) observer: Option<Observer<'a>>,
    pub(crate) barrier: BarrierStart,
}

/// How an interior-point method leaves a start.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BarrierStart {
    /// How far it moves inside the bounds, in the variables' sizes: without multipliers, and with.
    pub cold_push: f64,
    pub warm_push: f64,
    /// The first barrier parameter, if the method is not to choose.
    pub mu: Option<f64>,
}

impl BarrierStart {
    const USUAL: Self = Self {
        cold_push: COLD_PUSH,
        warm_push: WARM_PUSH,
        mu: None,
    };
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Settings<'a> {
    /// A tolerance of 1e-8, each method's own limit on iterations, and no other limit.
    pub fn new() -> Self {
        Self {
            tolerance: DEFAULT_TOLERANCE,
            feasibility: DEFAULT_FEASIBILITY,
            max_iterations: None,
            max_evaluations: None,
            max_time: None,
            start: None,
            workspace: None,
            is_shifted: false,
            derivatives: Derivatives::Compiled,
            log: false,
            observer: None,
            barrier: BarrierStart::USUAL,
        }
    }

    /// The relative error in the optimality conditions at which a method stops. It does not loosen
    /// [`feasibility`](Self::feasibility).
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// How closely each constraint must hold; the default is 1e-6.
    ///
    /// A constraint may miss by this share of the size of its own terms, or by this much outright
    /// if that is less. It is never asked to hold more closely than the rounding of those terms
    /// allows.
    pub fn feasibility(self, feasibility: f64) -> Self {
        Self {
            feasibility,
            ..self
        }
    }

    /// Stops after this many iterations, over all the methods that run.
    pub fn max_iterations(self, limit: usize) -> Self {
        Self {
            max_iterations: Some(limit),
            ..self
        }
    }

    /// Stops after this many evaluations of the objective. A closure or a simulation is never called more
    /// often, for any purpose; for a `model!`, the certificate's few evaluations are not counted.
    ///
    /// Given a black box with finite bounds, `solve()` spends them all on a search of the whole box.
    pub fn max_evaluations(self, limit: usize) -> Self {
        Self {
            max_evaluations: Some(limit),
            ..self
        }
    }

    /// Stops at the first evaluation or iteration after this much time.
    pub fn max_time(self, limit: Duration) -> Self {
        Self {
            max_time: Some(limit),
            ..self
        }
    }

    /// Starts from this point, laid out as [`Solution::point`](crate::Solution::point), in place of
    /// the model's start. After [`warm_start`](Self::warm_start) it replaces only the point, and
    /// keeps the multipliers.
    pub fn start(self, point: impl AsRef<[f64]>) -> Self {
        let x = point.as_ref().to_vec();
        let multipliers = self.start.and_then(|earlier| earlier.multipliers);
        Self {
            start: Some(Start::new(x, multipliers)),
            is_shifted: true,
            ..self
        }
    }

    /// Goes on from where a run was cut short: from its [`latest`](Error::latest) iterate, with its
    /// multipliers. The data may have changed, but not the sizes. An error without an iterate
    /// changes nothing.
    pub fn resume(self, stopped: &Error) -> Self {
        let Some(latest) = stopped.progress() else {
            return self;
        };
        let start = Start::new(latest.point.clone(), latest.multipliers.clone());
        self.warmed(start, &latest.workspace)
    }

    pub(crate) fn warmed(self, start: Start, workspace: &Workspace) -> Self {
        Self {
            start: Some(start),
            workspace: Some(workspace.clone()),
            is_shifted: false,
            ..self
        }
    }

    /// How the model's formulas are differentiated. A [`Closure`](crate::Closure) has none.
    pub fn derivatives(self, derivatives: Derivatives) -> Self {
        Self {
            derivatives,
            ..self
        }
    }

    /// Prints to standard error why each method starts, a line per iteration, and the outcome.
    pub fn log(self, log: bool) -> Self {
        Self { log, ..self }
    }

    /// Ipopt's `bound_push`, `warm_start_bound_push` and `mu_init`, for `optim-ampl`.
    #[doc(hidden)]
    pub fn __barrier_start(
        self,
        cold_push: Option<f64>,
        warm_push: Option<f64>,
        mu: Option<f64>,
    ) -> Self {
        // A lesser push would be lost in rounding, and a greater one would cross the box's middle.
        let usable = |push: f64| push.clamp(LEAST_ERROR, 0.5);
        let barrier = BarrierStart {
            cold_push: cold_push.map_or(COLD_PUSH, usable),
            warm_push: warm_push.map_or(WARM_PUSH, usable),
            mu,
        };
        Self { barrier, ..self }
    }

    /// Calls `observer` with each iterate. If it breaks, the run ends as `Interrupted`.
    pub fn observer(
        self,
        observer: impl FnMut(&Iterate<'_>) -> ControlFlow<()> + Send + 'a,
    ) -> Self {
        let observer = Mutex::new(observer);
        Self {
            observer: Some(Arc::new(move |iterate| {
                observer.lock().unwrap_or_else(PoisonError::into_inner)(iterate)
            })),
            ..self
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        require(
            self.feasibility > 0.0 && self.feasibility < 1.0,
            "the tolerance on feasibility must lie between 0 and 1",
        )?;
        require(
            self.tolerance > 0.0 && self.tolerance < 1.0,
            "the tolerance must lie between 0 and 1",
        )
    }
}

impl fmt::Debug for Settings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("tolerance", &self.tolerance)
            .field("feasibility", &self.feasibility)
            .field("max_iterations", &self.max_iterations)
            .field("max_evaluations", &self.max_evaluations)
            .field("max_time", &self.max_time)
            .field("derivatives", &self.derivatives)
            .field("log", &self.log)
            .finish_non_exhaustive()
    }
}

/// A point of the model as written.
#[derive(Clone, Debug)]
pub(crate) struct Start {
    pub x: Vec<f64>,
    /// For the Lagrangian of the minimised objective. Rows that a reformulation added may follow
    /// the model's own.
    pub multipliers: Option<Vec<f64>>,
    pub barrier: BarrierStart,
}

impl Start {
    pub fn new(x: Vec<f64>, multipliers: Option<Vec<f64>>) -> Self {
        Self {
            x,
            multipliers,
            barrier: BarrierStart::USUAL,
        }
    }

    /// How far an interior-point method is to move it inside its bounds.
    pub fn bound_push(&self) -> f64 {
        self.multipliers
            .as_ref()
            .map_or(self.barrier.cold_push, |_| self.barrier.warm_push)
    }
}
