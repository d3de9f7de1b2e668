use super::shared::{Linearised, Linearising, SpectralScale, linearising_settings, require_small};
use crate::linalg::vector::{dot, scale, scaled, sum_of_magnitudes};
use crate::problem::{Point, Shape};
use crate::run::{Ending, Method, Profile, describe};
use crate::scope::NeedsGradients;
use crate::search::{ARMIJO, Advance, Decrease, Progress, backtrack};
use crate::{Answer, Error, Run};

/// N comes down once it is this many times the sum of the multipliers.
const FAR_TOO_HIGH: f64 = 100.0;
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
/// starts afresh at each step.
#[derive(Clone, Debug, Default)]
pub struct Linearization {
    settings: Linearising,
}

linearising_settings!(
    Linearization,
    "constraints within this of the largest violation"
);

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

/// The solution of the subproblem.
pub(super) struct Direction {
    /// p.
    pub step: Vec<f64>,
    /// Of the rows.
    pub multipliers: Vec<f64>,
}

impl Linearizer {
    pub fn new(run: &Run<'_>, Linearization { settings }: Linearization) -> Result<Self, Error> {
        settings.check()?;
        require_small(&run.shape)?;
        let first = &run.first;
        Ok(Self {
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
        let mut solution =
            self.subproblem
                .solve(shape, point, &scaled(self.scale.factor, &point.gradient))?;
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
        is_over.then(|| self.answer(multipliers, Ending::converged_if(is_solved)))
    }

    pub fn answer(&self, multipliers: &[f64], ending: Ending) -> Answer {
        Answer::new(&self.point.x[..], ending).multipliers(multipliers)
    }

    /// Halves the step until the merit falls by `εα‖p‖²`.
    pub fn step(&mut self, run: &mut Run<'_>, direction: &Direction) -> Result<Advance, Error> {
        let shape = run.shape.clone();
        let rate = ARMIJO * dot(&direction.step, &direction.step) / self.scale.factor;
        let test = Decrease::from_one(self.merit(&shape, &self.point), rate);
        let merit = |trial: &Point| trial.f + self.weight * shape.violation(&trial.rows);
        if backtrack(
            run,
            &self.point.x,
            &direction.step,
            test,
            &mut self.trial,
            merit,
        )?
        .is_none()
        {
            return Ok(Advance::Stuck);
        }
        self.scale
            .learn(&shape, &self.point, &self.trial, &direction.multipliers);
        std::mem::swap(&mut self.point, &mut self.trial);
        run.iterate(&self.point.x)?;
        Ok(Advance::Moved)
    }
}

impl Method for Linearization {
    describe!(
        Linearization,
        NeedsGradients,
        Linear,
        Profile::FIRST_ORDER.smooth().iterations(50_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let mut method = Linearizer::new(run, self.clone())?;
        loop {
            // Solve the subproblem for p and the multipliers.
            let direction = method
                .direction_at(&run.shape, None)
                .ok_or_else(Error::infeasible)?;
            // Keep N above their sum.
            if let Some(answer) = method.review(run, &direction.multipliers) {
                return Ok(answer);
            }
            // Halve α until f + N·F falls.
            if method.step(run, &direction)? == Advance::Stuck {
                return Ok(method.answer(&direction.multipliers, Ending::Stalled));
            }
        }
    }
}
