use super::shared::{Linearising, SpectralScale, linearising_settings, require_small};
use crate::error::require;
use crate::linalg::vector::{dot, largest, scaled};
use crate::linalg::{Polyhedron, QpSolution, solve_qp};
use crate::problem::{Point, Shape};
use crate::run::{Ending, Method, Profile, describe};
use crate::scope::{BoundsOnly, LargestObjective, NeedsGradients};
use crate::search::{ARMIJO, Advance, Decrease, Descent, Progress, backtrack};
use crate::{Answer, Error, Run};
use nalgebra::DMatrix;

/// β has no square in the book. One whose root is this share of the pieces' slopes is too slight to
/// matter, and makes the subproblem strictly convex.
const SLIGHT: f64 = 1e-3;
/// Linear convergence can be slow, so this many steps in a row may gain nothing.
const PATIENCE: usize = 200;

/// The linearization method for `minimize max(...)` (III.6.5), with bounds.
///
/// The direction minimises `β + ½‖p‖²` with each linearised piece at most β, and the step is halved
/// until the largest piece falls. As in [`Linearization`](super::Linearization), ½‖p‖² is weighted
/// by the observed curvature.
#[derive(Clone, Debug, Default)]
pub struct Minimax {
    settings: Linearising,
}

linearising_settings!(Minimax, "pieces within this of the largest");

impl Minimax {
    /// Minimises `β + ½‖p‖²` with each linearised piece at most β, which is the last entry of the
    /// step.
    fn direction(&self, shape: &Shape, point: &Point, factor: f64) -> Option<QpSolution> {
        let n = shape.variables();
        let mut region = Polyhedron::linearised(shape, point);
        for row in (0..shape.rows()).filter(|&row| point.rows[row] < -self.settings.delta) {
            region.release(n + row);
        }
        let mut root = DMatrix::identity(n, n);
        root[(n - 1, n - 1)] = SLIGHT / largest(&point.jacobian);
        solve_qp(Some(&root), &scaled(factor, &point.gradient), &region)
    }
}

/// How far the largest piece lies above t.
fn highest(point: &Point) -> f64 {
    point.rows.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// Moves t on to the largest piece.
fn settle(point: &mut Point, level: usize, weight: f64) {
    let gap = highest(point);
    point.x[level] += gap;
    point.f += weight * gap;
    for row in &mut point.rows {
        *row -= gap;
    }
}

/// The problem arrives as: minimise `weight · t`, where t is the last variable, with one row
/// `piece − t ≤ 0` each.
impl Method for Minimax {
    describe!(
        Minimax,
        BoundsOnly<LargestObjective<NeedsGradients>>,
        Linear,
        Profile::FIRST_ORDER.smooth().iterations(50_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        self.settings.check()?;
        let shape = run.shape.clone();
        let level = run.shape.variables() - 1;
        require_small(&shape)?;
        let weight = run.first.gradient[level];
        let are_pieces = shape.rows() > 0
            && (0..shape.rows()).all(|row| shape.jacobian.row(row).last() == Some(&(level as u32)));
        require(
            are_pieces && weight > 0.0,
            "Minimax needs the largest of several smooth pieces, with a positive weight; \
             `Linearization` and `InteriorPoint` take this model",
        )?;
        let mut descent = Descent::new(run);
        let mut progress = Progress::new(PATIENCE);
        let mut scale = SpectralScale::new(
            self.settings,
            &run.first.x,
            &scaled(weight, &run.first.jacobian),
        );
        loop {
            settle(&mut descent.point, level, weight);
            let point = &descent.point;
            let Some(solution) = self.direction(&shape, point, scale.factor) else {
                return Ok(Answer::stalled(descent.point.x));
            };
            let shares = &solution.multipliers[level + 1..];
            let multipliers = scaled(weight / shares.iter().sum::<f64>(), shares);
            let error = run.first_order_error(point, &multipliers);
            if error <= run.tolerance {
                return Ok(Answer::converged(descent.point.x).multipliers(multipliers));
            }

            // Halve α until the largest piece falls by εα‖p‖².
            let step = &solution.step[..level];
            let test = Decrease::from_one(point.f, ARMIJO * dot(step, step) / scale.factor);
            let merit = |trial: &Point| trial.f + weight * highest(trial);
            let found = if progress.has_stopped(point.f, error) {
                None
            } else {
                backtrack(
                    run,
                    &point.x,
                    &solution.step,
                    test,
                    &mut descent.previous,
                    merit,
                )?
            };
            if descent.accept(run, found)? == Advance::Stuck {
                return Ok(Answer::new(descent.point.x, Ending::Stalled).multipliers(multipliers));
            }

            // t is no part of the metric.
            descent.previous.x[level] = descent.point.x[level];
            scale.learn(&shape, &descent.previous, &descent.point, &multipliers);
        }
    }
}
