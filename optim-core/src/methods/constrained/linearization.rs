use super::shared::{Linearised, SpectralScale, require_small};
use crate::error::require;
use crate::linalg::vector::{dot, scale, scaled, sum_of_magnitudes};
use crate::methods::{Method, Profile, describe};
use crate::problem::{Point, Shape};
use crate::scope::NeedsGradients;
use crate::search::{Decrease, Progress, backtrack};
use crate::{Answer, Error, Run};

/// The book's ε.
const SUFFICIENT: f64 = 1e-4;

/// Pshenichny's linearization method (III.5), for any smooth program, from first derivatives and any start.
///
/// The direction p minimises `(g, p) + ½‖p‖²` under the linearised constraints, found through the dual program. The
/// step is halved until `f + N·F` falls, where F is the largest violation and N exceeds the sum of the multipliers.
///
/// Three safeguards are added. The ½‖p‖² is weighted by the curvature seen along the last step, so that the
/// objective's scale does not matter; N comes down again when it is far too high; and δ starts afresh at each step.
#[derive(Clone, Debug)]
pub struct Linearization {
    delta: f64,
    scaled: bool,
}

impl Default for Linearization {
    fn default() -> Self {
        Self { delta: f64::INFINITY, scaled: true }
    }
}

impl Linearization {
    /// Sets δ: only constraints within this of the largest violation are linearised. By default all are.
    #[must_use]
    pub fn delta(self, delta: f64) -> Self {
        Self { delta, ..self }
    }

    /// Sets whether ½‖p‖² is weighted by the observed curvature, as it is by default, or left as in the book.
    #[must_use]
    pub fn scaled(self, scaled: bool) -> Self {
        Self { scaled, ..self }
    }
}

/// The state of the method, which its accelerated form shares.
pub(super) struct Linearizer {
    pub point: Point,
    trial: Point,
    subproblem: Linearised,
    scale: SpectralScale,
    /// N.
    weight: f64,
    progress: Progress,
}

/// A direction and the rows' multipliers.
pub(super) type Direction = (Vec<f64>, Vec<f64>);

impl Linearizer {
    pub fn new(run: &Run<'_>, settings: &Linearization) -> Result<Self, Error> {
        require(settings.delta > 0.0, "`delta` must be positive")?;
        require_small(&run.shape)?;
        let (point, scale) = (run.first.clone(), SpectralScale::new(settings.scaled, &run.first));
        Ok(Self {
            trial: point.clone(),
            point,
            subproblem: Linearised::new(settings.delta),
            scale,
            weight: 0.0,
            progress: Progress::new(200),
        })
    }

    pub fn direction_at(&mut self, shape: &Shape, point: Option<&Point>) -> Option<Direction> {
        let point = point.unwrap_or(&self.point);
        let mut solution = self.subproblem.solve(shape, point, &scaled(self.scale.factor, &point.gradient))?;
        let mut multipliers = solution.multipliers.split_off(point.x.len());
        scale(&mut multipliers, self.scale.factor.recip());
        Some((solution.step, multipliers))
    }

    pub fn merit(&self, shape: &Shape, point: &Point) -> f64 {
        point.f + self.weight * shape.violation(&point.rows)
    }

    /// Fits N to the multipliers, and returns the answer if the run is over.
    pub fn review(&mut self, run: &mut Run<'_>, multipliers: &[f64]) -> Option<Answer> {
        let sum = sum_of_magnitudes(multipliers);
        if self.weight <= sum || self.weight > 100.0 * sum {
            self.weight = (2.0 * sum).max(0.5 * self.weight);
        }
        let error = run.first_order_error(&self.point, multipliers);
        let is_solved = error <= run.tolerance && run.is_feasible(&self.point.rows);
        // The merit changes with N, so progress is judged by a measure that does not.
        let standing =
            if run.is_feasible(&self.point.rows) { self.point.f } else { self.merit(&run.shape, &self.point) };
        (is_solved || self.progress.has_stopped(standing, error)).then(|| self.answer(multipliers, !is_solved))
    }

    pub fn answer(&self, multipliers: &[f64], stalled: bool) -> Answer {
        Answer { stalled, ..Answer::converged(&self.point.x[..]).multipliers(multipliers) }
    }

    /// Halves the step until the merit falls by `εα‖p‖²`. Returns whether it did.
    pub fn step(&mut self, run: &mut Run<'_>, (direction, multipliers): &Direction) -> Result<bool, Error> {
        let (shape, weight) = (run.shape.clone(), self.weight);
        let test = Decrease::from_one(
            self.merit(&shape, &self.point),
            SUFFICIENT * dot(direction, direction) / self.scale.factor,
        );
        let has_moved = backtrack(run, &self.point.x, direction, test, &mut self.trial, |trial| {
            trial.f + weight * shape.violation(&trial.rows)
        })?
        .is_some();
        if has_moved {
            self.scale.learn(&shape, &self.point, &self.trial, multipliers);
            std::mem::swap(&mut self.point, &mut self.trial);
            run.iterate(&self.point.x)?;
        }
        Ok(has_moved)
    }
}

impl Method for Linearization {
    describe!(Linearization, NeedsGradients, Linear, Profile::FIRST_ORDER.smooth().iterations(50_000));

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let mut method = Linearizer::new(run, self)?;
        loop {
            let direction = method.direction_at(&run.shape, None).ok_or_else(Error::infeasible)?;
            if let Some(answer) = method.review(run, &direction.1) {
                return Ok(answer);
            }
            if !method.step(run, &direction)? {
                return Ok(method.answer(&direction.1, true));
            }
        }
    }
}
