use super::shared::{SpectralScale, require_small};
use crate::error::require;
use crate::linalg::vector::{dot, largest, scaled};
use crate::linalg::{Polyhedron, solve_qp};
use crate::methods::{Method, Profile, describe};
use crate::problem::Point;
use crate::scope::{BoundsOnly, LargestObjective, NeedsGradients};
use crate::search::{Decrease, Descent, Progress, backtrack};
use crate::{Answer, Error, Run};
use nalgebra::DMatrix;

/// The linearization method for `minimize max(...)` (III.6.5), with bounds.
///
/// The direction minimises `β + ½‖p‖²` with each linearised piece at most β, and the step is halved until the
/// largest piece falls. As in [`Linearization`](super::Linearization), ½‖p‖² is weighted by the observed curvature.
#[derive(Clone, Debug)]
pub struct Minimax {
    delta: f64,
    scaled: bool,
}

impl Default for Minimax {
    fn default() -> Self {
        Self { delta: f64::INFINITY, scaled: true }
    }
}

impl Minimax {
    /// Sets δ: only pieces within this of the largest are linearised. By default all are.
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

/// The problem arrives as: minimise `weight · t`, where t is the last variable, with one row `piece − t ≤ 0` each.
impl Method for Minimax {
    describe!(
        Minimax,
        BoundsOnly<LargestObjective<NeedsGradients>>,
        Linear,
        Profile::FIRST_ORDER.smooth().iterations(50_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require(self.delta > 0.0, "`delta` must be positive")?;
        let (shape, level) = (run.shape.clone(), run.shape.variables() - 1);
        require_small(&shape)?;
        let weight = run.first.gradient[level];
        let are_pieces =
            shape.rows() > 0 && (0..shape.rows()).all(|row| shape.jacobian.row(row).last() == Some(&(level as u32)));
        require(
            are_pieces && weight > 0.0,
            "Minimax needs the largest of several smooth pieces, with a positive weight; `Linearization` and `InteriorPoint` take this model",
        )?;
        let highest = |point: &Point| point.rows.iter().copied().fold(f64::NEG_INFINITY, f64::max);

        let (mut descent, mut progress) = (Descent::new(run), Progress::new(200));
        let mut scale = SpectralScale::new(
            self.scaled,
            &Point { gradient: scaled(weight, &run.first.jacobian), ..run.first.clone() },
        );
        loop {
            // Lower t on to the largest piece.
            let (gap, point) = (highest(&descent.point), &mut descent.point);
            (point.x[level], point.f) = (point.x[level] + gap, point.f + weight * gap);
            point.rows.iter_mut().for_each(|row| *row -= gap);

            let mut region = Polyhedron::linearised(&shape, point);
            (0..shape.rows())
                .filter(|&row| point.rows[row] < -self.delta)
                .for_each(|row| region.release(level + 1 + row));
            // β has no square in the book. One too slight to matter makes the program strictly convex.
            let mut root = DMatrix::identity(level + 1, level + 1);
            root[(level, level)] = 1e-3 / largest(&point.jacobian);
            let Some(solution) = solve_qp(Some(&root), &scaled(scale.factor, &point.gradient), &region) else {
                return Ok(Answer::stalled(descent.point.x));
            };
            let shares = &solution.multipliers[level + 1..];
            let multipliers = scaled(weight / shares.iter().sum::<f64>(), shares);

            let (error, step) = (run.first_order_error(point, &multipliers), &solution.step[..level]);
            let test = Decrease::from_one(point.f, 1e-4 * dot(step, step) / scale.factor);
            let goes_on = error > run.tolerance && !progress.has_stopped(point.f, error);
            let found = if goes_on {
                backtrack(run, &point.x, &solution.step, test, &mut descent.previous, |trial| {
                    trial.f + weight * highest(trial)
                })?
            } else {
                None
            };
            if !descent.accept(run, found)? {
                return Ok(Answer {
                    stalled: error > run.tolerance,
                    ..Answer::converged(descent.point.x).multipliers(multipliers)
                });
            }
            descent.previous.x[level] = descent.point.x[level];
            scale.learn(&shape, &descent.previous, &descent.point, &multipliers);
        }
    }
}
