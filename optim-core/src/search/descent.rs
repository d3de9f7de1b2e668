//! The iterate of a line-search method, the rules for its steps, and the watch for a run that has stopped gaining.

use super::{Accuracy, Decrease, backtrack, line_minimum, rounding};
use crate::error::require;
use crate::linalg::vector::{difference, dot};
use crate::problem::Point;
use crate::{Answer, Error, Run};

/// How the length α of a step along a direction p is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum StepRule {
    /// Halve α until `f(x + αp) − f(x) ≤ εα(g, p)`, for this ε between 0 and ½.
    Halving(f64),
    /// Always this α, halved only where values are undefined.
    Fixed(f64),
    /// Minimise along p.
    Exact,
}

impl Default for StepRule {
    fn default() -> Self {
        Self::Halving(1e-4)
    }
}

impl StepRule {
    pub(crate) fn check(self) -> Result<(), Error> {
        match self {
            Self::Halving(share) => {
                require(share > 0.0 && share < 0.5, "the share in `StepRule::Halving` must lie between 0 and 0.5")
            }
            Self::Fixed(step) => {
                require(step > 0.0 && step.is_finite(), "the step in `StepRule::Fixed` must be positive")
            }
            Self::Exact => Ok(()),
        }
    }
}

/// Notices when neither the merit nor the error has improved for a while.
pub(crate) struct Progress {
    merit: f64,
    error: f64,
    idle: usize,
    patience: usize,
}

impl Progress {
    pub fn new(patience: usize) -> Self {
        Self { merit: f64::MAX, error: f64::INFINITY, idle: 0, patience }
    }

    pub fn has_stopped(&mut self, merit: f64, error: f64) -> bool {
        self.idle += 1;
        if merit < self.merit - 4.0 * rounding(self.merit) {
            (self.merit, self.idle) = (merit, 0);
        }
        if error < 0.99 * self.error {
            (self.error, self.idle) = (error, 0);
        }
        self.idle > self.patience
    }
}

pub(crate) struct Descent {
    pub point: Point,
    /// The iterate before, once a step has been taken.
    pub previous: Point,
    /// The length of the last step.
    pub length: f64,
    progress: Progress,
    has_stalled: bool,
}

impl Descent {
    pub fn new(run: &Run<'_>) -> Self {
        Self::from(run.first.clone())
    }

    pub fn from(point: Point) -> Self {
        Self {
            progress: Progress::new(30 + point.x.len().min(100)),
            previous: point.clone(),
            point,
            length: 0.0,
            has_stalled: false,
        }
    }

    /// The shared stopping rule, for a problem with no rows.
    pub fn goes_on(&mut self, run: &mut Run<'_>) -> bool {
        let error = run.first_order_error(&self.point, &[]);
        self.has_stalled = error > run.tolerance;
        self.has_stalled && !self.progress.has_stopped(self.point.f, error)
    }

    /// Converged if `goes_on` last found so, and otherwise stalled.
    pub fn answer(self) -> Answer {
        Answer { stalled: self.has_stalled, ..Answer::converged(self.point.x) }
    }

    pub fn slope(&self, direction: &[f64]) -> f64 {
        dot(&self.point.gradient, direction)
    }

    /// The book's r and e: the last step, and the change in the gradient over it.
    pub fn secant_pair(&self) -> (Vec<f64>, Vec<f64>) {
        (difference(&self.point.x, &self.previous.x), difference(&self.point.gradient, &self.previous.gradient))
    }

    /// A first length for a direction with no natural one: the one that would repeat the last fall.
    pub fn guess(&self, run: &Run<'_>, direction: &[f64]) -> f64 {
        let x = &self.point.x;
        let within_reach = direction
            .iter()
            .enumerate()
            .fold(f64::INFINITY, |most, (i, change)| most.min(run.units.reach(i, x) / change.abs()));
        let repeated = 2.0 * (self.point.f - self.previous.f) / self.slope(direction);
        if repeated > 0.0 {
            repeated.min(10.0 * within_reach)
        } else if self.length > 0.0 {
            self.length.min(within_reach)
        } else {
            within_reach
        }
    }

    /// Steps along `direction` from the length `first`, and reports the iterate. Returns `false` if nothing is gained.
    pub fn step(&mut self, run: &mut Run<'_>, direction: &[f64], rule: StepRule, first: f64) -> Result<bool, Error> {
        let (x, f, slope) = (&self.point.x, self.point.f, self.slope(direction));
        let found = match rule {
            _ if slope.is_nan() || slope >= 0.0 => None,
            StepRule::Halving(share) => backtrack(
                run,
                x,
                direction,
                Decrease { from: f, rate: -share * slope, first },
                &mut self.previous,
                |trial| trial.f,
            )?,
            StepRule::Fixed(first) => {
                backtrack(run, x, direction, Decrease { from: 1.0, rate: 0.0, first }, &mut self.previous, |_| 0.0)?
            }
            StepRule::Exact => return self.search(run, direction, (first, f64::INFINITY), Accuracy::Exact),
        };
        self.accept(run, found)
    }

    /// As `step`, by a search for the minimum along the line between the two lengths.
    pub fn search(
        &mut self,
        run: &mut Run<'_>,
        direction: &[f64],
        lengths: (f64, f64),
        accuracy: Accuracy,
    ) -> Result<bool, Error> {
        let found = line_minimum(run, &self.point, direction, lengths, accuracy, &mut self.previous)?;
        self.accept(run, found)
    }

    /// Moves to the point that a search left in `previous`.
    pub fn accept(&mut self, run: &mut Run<'_>, found: Option<f64>) -> Result<bool, Error> {
        let Some(length) = found else {
            self.previous.f = self.point.f;
            return Ok(false);
        };
        std::mem::swap(&mut self.point, &mut self.previous);
        self.length = length;
        run.iterate(&self.point.x).map(|()| true)
    }
}
