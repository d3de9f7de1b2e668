use super::shared::{nearest_in_polyhedron, require_small};
use crate::error::require_suited;
use crate::linalg::vector::largest;
use crate::linalg::{Blocks, FaceOutcome, Inertia, Polyhedron, minimise_on_faces};
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{LinearConstraints, NeedsHessians, QuadraticObjective};
use crate::{Answer, Error, Run};

/// Negative curvature below this share of the Hessian's largest entry is rounding error.
const FLAT: f64 = 1e-10;

/// Conjugate gradients on the faces of a polyhedron (III.1), for convex quadratic programs.
///
/// It stops at a blocking constraint and adds it, and at a face's minimum drops a constraint whose
/// multiplier has the wrong sign. It starts from the nearest feasible point, and passes over
/// dependent rows. With bounds alone it holds no dense matrix.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ProjectedConjugateGradient {}

impl Method for ProjectedConjugateGradient {
    describe!(
        ProjectedConjugateGradient,
        LinearConstraints<QuadraticObjective<NeedsHessians>>,
        Finite,
        Profile::FIRST_ORDER
            .scaled(Sizing::Strict)
            .iterations(1_000_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let shape = run.shape.clone();
        let n = run.shape.variables();
        if shape.rows() > 0 {
            require_small(&shape)?;
        }
        let mut kkt = run.take_kkt()?;
        let pattern = kkt.hessian_pattern();
        let start = nearest_in_polyhedron(run)?;
        let mut hessian = vec![0.0; pattern.len()];
        run.sparse_hessian(&start.x, &[], &mut hessian)?;
        let size = largest(&hessian);
        // The theory needs convexity on the whole space, so the rows are left out of the test.
        let shift = |index: usize| {
            if index < n && !shape.is_fixed(index) {
                FLAT * size + f64::MIN_POSITIVE.sqrt()
            } else {
                f64::INFINITY
            }
        };
        let diagonal: Vec<f64> = (0..n + shape.rows()).map(shift).collect();
        let is_convex = kkt.factor(Blocks {
            hessian: &hessian,
            jacobian: &start.jacobian,
            diagonal: &diagonal,
        }) == Inertia::Convex;
        require_suited(
            is_convex,
            "ProjectedConjugateGradient needs a convex objective, and this quadratic is not \
             convex; `InteriorPoint` and `Sqp` take it",
        )?;
        run.kkt = Some(kkt);

        let product = |direction: &[f64]| {
            let mut image = vec![0.0; n];
            pattern.add_symmetric(&hessian, 1.0, direction, &mut image);
            image
        };
        let moved = |step: &[f64]| {
            let mut x = vec![0.0; n];
            shape.advance(&start.x, 1.0, step, &mut x);
            x
        };
        let region = Polyhedron::linearised(&shape, &start).relaxed();
        let mut visit = |step: &[f64]| run.iterate(&moved(step));
        let outcome = minimise_on_faces(
            (&start.gradient, size),
            &product,
            &region,
            vec![0.0; n],
            &mut visit,
        )?;
        match outcome {
            FaceOutcome::Solved(solution) => {
                let x = moved(&solution.step);
                run.value(&x)?;
                Ok(Answer::converged(x).multipliers(&solution.multipliers[n..]))
            }
            FaceOutcome::Unbounded(step, direction) => Err(run.runaway(&moved(&step), &direction)),
            FaceOutcome::Unfinished(step) => Ok(Answer::stalled(moved(&step))),
        }
    }
}
