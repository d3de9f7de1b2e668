use super::shared::{Linearising, SpectralScale, linearising_settings, require_small};
use crate::error::require_suited;
use crate::linalg::vector::{dot, largest, scaled};
use crate::linalg::{Polyhedron, QpSolution, solve_qp};
use crate::problem::{Point, Scaled, Shape};
use crate::run::{Method, Profile, Sizing, Termination, describe};
use crate::scope::{BoundsOnly, LargestObjective, NeedsGradients};
use crate::search::{ARMIJO, Advance, Decrease, Descent, Progress, backtrack};
use crate::{Answer, Error, Run};
use nalgebra::DMatrix;

/// β has no square in the book. One whose root is this share of the pieces' gradients is too slight to
/// matter, and makes the subproblem strictly convex.
const SLIGHT: f64 = 1e-3;
/// Linear convergence can be slow, so this many steps in a row may gain nothing.
const PATIENCE: usize = 200;

/// The linearization method for `minimize max(...)` (III.6.5), with bounds.
///
/// The direction minimises `β + ½‖p‖²` with each linearised piece at most β, and the step is halved
/// until the largest piece falls. As in [`Linearization`](super::Linearization), ½‖p‖² is weighted
/// by the observed curvature. The subproblem also has a term in β², a millionth as heavy, which
/// the book does not: it makes the program strictly convex, and vanishes at the answer.
///
/// See [the example](crate::methods).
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
        |method| Profile::FIRST_ORDER
            .smooth()
            .scaled(Sizing::Strict)
            .as_written_if(method.settings.is_as_written())
            .iterations(50_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        self.settings.check()?;
        require_small(&run.shape)?;
        let shape = run.shape.clone();
        let level = shape.variables() - 1;
        let are_pieces = shape.rows() > 0
            && (0..shape.rows()).all(|row| shape.jacobian.row(row).last() == Some(&(level as u32)));
        require_suited(
            are_pieces && run.first.gradient[level] > 0.0,
            "Minimax needs the largest of several smooth pieces, with a positive weight; \
             `Linearization` and `InteriorPoint` take this model",
        )?;
        // The pieces are compared in the level's unit, whatever their rows' own.
        let in_level = |row: usize| -run.first.jacobian[shape.jacobian.range(row).end - 1].recip();
        let factors: Vec<f64> = (0..shape.rows()).map(in_level).collect();
        let mut units = run.scaling.clone();
        units.rows.fill(units.variables[level]);
        let mut first = run.take_first();
        let mut pieces = Scaled::by_factors(run.problem, 1.0, factors);
        pieces.convert(&mut first);
        let mut answer = self.descend(&mut Run::from_point(
            &mut pieces,
            first,
            run.tolerance,
            units,
        ))?;
        if let Some(multipliers) = &mut answer.multipliers {
            pieces.inner_multipliers(multipliers);
        }
        Ok(answer)
    }
}

impl Minimax {
    fn descend(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let shape = run.shape.clone();
        let level = shape.variables() - 1;
        let weight = run.first.gradient[level];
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
            let multipliers = scaled(scale.factor.recip(), &solution.multipliers[level + 1..]);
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
                return Ok(
                    Answer::new(descent.point.x, Termination::Stalled).multipliers(multipliers)
                );
            }

            // t is no part of the metric.
            descent.previous.x[level] = descent.point.x[level];
            scale.learn(
                &shape,
                [&descent.previous, &descent.point],
                &multipliers,
                descent.length,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Pattern;

    /// The pieces 3x, −x and x/2 − 1 at x = 0.1. The first two meet, so their multipliers also
    /// balance ½‖p‖²: 3u − v = 0.1.
    #[test]
    fn the_subproblems_multipliers_sum_to_one() {
        let mut shape = Shape::unbounded(2);
        shape.row_lower = vec![f64::NEG_INFINITY; 3];
        shape.row_upper = vec![0.0; 3];
        shape.jacobian = Pattern::from_rows(std::iter::repeat_n(vec![0, 1], 3)).into();
        let point = Point {
            x: vec![0.1, 0.3],
            f: 0.3,
            rows: vec![0.0, -0.4, -1.25],
            gradient: vec![0.0, 1.0],
            jacobian: vec![3.0, -1.0, -1.0, -1.0, 0.5, -1.0],
        };
        let found = Minimax::default().direction(&shape, &point, 1.0).unwrap();
        for (got, want) in found.multipliers[2..].iter().zip([0.275, 0.725, 0.0]) {
            assert!((got - want).abs() < 1e-6, "{got}");
        }
    }
}
