//! The iterate of a line-search method, and the rules for its steps.

use super::{ARMIJO, Accuracy, Decrease, Progress, backtrack, line_minimum, step_where_defined};
use crate::error::require;
use crate::linalg::vector::{difference, dot};
use crate::problem::Point;
use crate::run::Termination;
use crate::{Answer, Error, Run};

/// A method may idle for this many steps and one per variable, since conjugate methods gain by
/// cycles.
const PATIENCE: usize = 30;
/// The most variables that count towards that.
const LONGEST_CYCLE: usize = 100;
/// A guessed step moves no variable by more than this many times its reach.
const BOLDEST_GUESS: f64 = 10.0;

/// How the length α of a step along a direction p is chosen.
///
/// See [the example](crate::methods).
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
        Self::Halving(ARMIJO)
    }
}

impl StepRule {
    pub(crate) fn check(self) -> Result<(), Error> {
        match self {
            Self::Halving(share) => require(
                share > 0.0 && share < 0.5,
                "the share in `StepRule::Halving` must lie between 0 and 0.5",
            ),
            Self::Fixed(step) => require(
                step > 0.0 && step.is_finite(),
                "the step in `StepRule::Fixed` must be positive",
            ),
            Self::Exact => Ok(()),
        }
    }
}

/// What came of a search along a direction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Advance {
    Moved,
    Stuck,
}

pub(crate) struct Descent {
    pub point: Point,
    /// The iterate before, once a step has been taken.
    pub previous: Point,
    /// The length of the last step.
    pub length: f64,
    progress: Progress,
    ending: Termination,
}

impl Descent {
    pub fn new(run: &Run<'_>) -> Self {
        Self::from(run.first.clone())
    }

    pub fn from(point: Point) -> Self {
        Self {
            progress: Progress::new(PATIENCE + point.x.len().min(LONGEST_CYCLE)),
            previous: point.clone(),
            point,
            length: 0.0,
            ending: Termination::Converged,
        }
    }

    /// The shared stopping rule, for a problem with no rows.
    pub fn goes_on(&mut self, run: &mut Run<'_>) -> bool {
        let error = run.first_order_error(&self.point, &[]);
        self.ending = Termination::converged_if(error <= run.tolerance);
        self.ending == Termination::Stalled && !self.progress.has_stopped(self.point.f, error)
    }

    /// Converged if `goes_on` last found so, and otherwise stalled.
    pub fn answer(self) -> Answer {
        Answer::new(self.point.x, self.ending)
    }

    pub fn slope(&self, direction: &[f64]) -> f64 {
        dot(&self.point.gradient, direction)
    }

    /// The book's r and e: the last step, and the change in the gradient over it.
    pub fn secant_pair(&self) -> (Vec<f64>, Vec<f64>) {
        (
            difference(&self.point.x, &self.previous.x),
            difference(&self.point.gradient, &self.previous.gradient),
        )
    }

    /// A first length for a direction with no natural one: the one that would repeat the last fall.
    pub fn guess(&self, run: &Run<'_>, direction: &[f64]) -> f64 {
        let x = &self.point.x;
        let within_reach = direction
            .iter()
            .enumerate()
            .fold(f64::INFINITY, |most, (i, change)| {
                most.min(run.scaling.size(i, x) / change.abs())
            });
        let repeated = 2.0 * (self.point.f - self.previous.f) / self.slope(direction);
        if repeated > 0.0 {
            repeated.min(BOLDEST_GUESS * within_reach)
        } else if self.length > 0.0 {
            self.length.min(within_reach)
        } else {
            within_reach
        }
    }

    /// Steps along `direction` from the length `first`, and reports the iterate.
    pub fn step(
        &mut self,
        run: &mut Run<'_>,
        direction: &[f64],
        rule: StepRule,
        first: f64,
    ) -> Result<Advance, Error> {
        let slope = self.slope(direction);
        let Self {
            point,
            previous: trial,
            ..
        } = self;
        let found = match rule {
            _ if slope.is_nan() || slope >= 0.0 => None,
            StepRule::Halving(share) => {
                let test = Decrease {
                    from: point.f,
                    rate: -share * slope,
                    first,
                };
                backtrack(run, &point.x, direction, test, trial, |trial| trial.f)?
            }
            StepRule::Fixed(length) => step_where_defined(run, &point.x, direction, length, trial)?,
            StepRule::Exact => {
                return self.search(run, direction, (first, f64::INFINITY), Accuracy::Exact);
            }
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
    ) -> Result<Advance, Error> {
        let found = line_minimum(
            run,
            &self.point,
            direction,
            lengths,
            accuracy,
            &mut self.previous,
        )?;
        self.accept(run, found)
    }

    /// Moves to the point that a search left in `previous`.
    pub fn accept(&mut self, run: &mut Run<'_>, found: Option<f64>) -> Result<Advance, Error> {
        let Some(length) = found else {
            self.previous.f = self.point.f;
            return Ok(Advance::Stuck);
        };
        std::mem::swap(&mut self.point, &mut self.previous);
        self.length = length;
        run.iterate(&self.point.x)?;
        Ok(Advance::Moved)
    }
}
