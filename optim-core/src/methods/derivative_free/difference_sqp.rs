//! Powell's variable-metric SQP (1978) on differences, for a black box with constraints and many variables.
//!
//! A step costs n calls and one dense quadratic program, so the arithmetic for each call is small. Where a
//! line search fails, the differences become central and then longer, to stand above noise.

use crate::limits::require_at_most;
use crate::linalg::vector::{difference, dot, largest};
use crate::linalg::{Polyhedron, QpSolution, solve_qp};
use crate::problem::{Differences, Point, Shape, Stencil};
use crate::run::{Method, Profile, describe};
use crate::scope::Any;
use crate::search::{ARMIJO, Decrease, backtrack, rounding};
use crate::{Answer, Error, Run};
use nalgebra::{DMatrix, DVector};

const MOST_VARIABLES: usize = 1_000;
const STENCILS: [Stencil; 3] = [
    Stencil {
        step: 1e-7,
        is_central: false,
    },
    Stencil {
        step: 1e-4,
        is_central: true,
    },
    Stencil {
        step: 1e-2,
        is_central: true,
    },
];
/// Differences carry about half the digits, so it asks no more of the first-order conditions than this.
const TIGHTEST_TOLERANCE: f64 = 1e-6;
/// A run that stalls within this error has done all that differences can.
const CLOSE: f64 = 1e-4;
/// The first step is about this share of the variables' sizes.
const FIRST_STEP: f64 = 0.1;
/// Each update keeps at least this share of the curvature along the step.
const LEAST_CURVATURE: f64 = 0.2;
/// If the linearised rows conflict, only these shares of their violations are to be undone.
const RELAXATIONS: [f64; 4] = [1.0, 0.3, 0.03, 0.0];

pub(in crate::methods) struct DifferenceSqp;

impl Method for DifferenceSqp {
    describe!(DifferenceSqp, Any, Superlinear, Profile::VALUES_ONLY);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require_at_most(run.shape.variables(), MOST_VARIABLES)?;
        let mut x = run.first.x.clone();
        for stencil in STENCILS {
            let mut differenced =
                Differences::of_values(run.problem, run.scaling.variables.clone())
                    .with_stencil(stencil);
            let mut inner = Run::begin(
                &mut differenced,
                &x,
                run.tolerance.max(TIGHTEST_TOLERANCE),
                run.scaling.clone(),
            )?;
            inner.row_tolerances.clone_from(&run.row_tolerances);
            let (end, error) = descend(&mut inner)?;
            if error <= CLOSE && inner.is_feasible(&end.rows) {
                return Ok(Answer::converged(end.x));
            }
            x = end.x;
        }
        Ok(Answer::stalled(x))
    }
}

/// Returns the last point, and the error in its first-order conditions.
fn descend(run: &mut Run<'_>) -> Result<(Point, f64), Error> {
    let shape = run.shape.clone();
    let n = shape.variables();
    let mut point = run.first.clone();
    let mut trial = point.clone();
    let sizes = DVector::from_fn(n, |j, _| run.scaling.size(j, &point.x));
    let steepest = largest(
        DVector::from(point.gradient.clone())
            .component_mul(&sizes)
            .as_slice(),
    );
    let first = DMatrix::from_diagonal(
        &sizes.map(|size| steepest.max(f64::EPSILON) / (FIRST_STEP * size * size)),
    );
    let mut metric: Option<DMatrix<f64>> = None;
    let mut weights = vec![0.0_f64; shape.rows()];
    loop {
        // Solve the quadratic program for a step and the multipliers.
        let Some(QpSolution {
            step,
            mut multipliers,
            ..
        }) = subproblem(&shape, &point, metric.as_ref().unwrap_or(&first))
        else {
            return Ok((point, f64::INFINITY));
        };
        let multipliers = multipliers.split_off(n);
        let error = run.first_order_error(&point, &multipliers);
        if error <= run.tolerance && run.is_feasible(&point.rows) {
            return Ok((point, error));
        }

        // Shorten it until the ℓ₁ merit falls.
        for (weight, multiplier) in weights.iter_mut().zip(&multipliers) {
            *weight = (1.5 * multiplier.abs()).max(weight.midpoint(multiplier.abs()));
        }
        let penalty = |rows: &[f64]| {
            (0..rows.len())
                .map(|row| weights[row] * shape.excess(row, rows[row]).abs())
                .sum::<f64>()
        };
        let merit = |at: &Point| at.f + penalty(&at.rows);
        let promised = penalty(&point.rows) - dot(&point.gradient, &step);
        let test = Decrease::from_one(merit(&point), ARMIJO * promised);
        let has_moved = promised > rounding(point.f)
            && backtrack(run, &point.x, &step, test, &mut trial, merit)?.is_some();
        if !has_moved || merit(&point) - merit(&trial) <= rounding(point.f) {
            return Ok((point, error));
        }

        // Learn the Lagrangian's curvature along it.
        let mut change = difference(&trial.gradient, &point.gradient);
        shape.jacobian.add_transposed(
            &difference(&trial.jacobian, &point.jacobian),
            &multipliers,
            &mut change,
        );
        let [step, change] = [difference(&trial.x, &point.x), change].map(DVector::from);
        update(
            metric.get_or_insert_with(|| rescaled(&first, &step, &change)),
            &step,
            change,
        );
        std::mem::swap(&mut point, &mut trial);
        run.iterate(&point.x)?;
    }
}

fn subproblem(shape: &Shape, point: &Point, metric: &DMatrix<f64>) -> Option<QpSolution> {
    let root = metric.clone().cholesky()?.unpack();
    RELAXATIONS.into_iter().find_map(|share| {
        let mut region = Polyhedron::linearised(shape, point);
        for row in 0..shape.rows() {
            let forgiven = (1.0 - share) * shape.excess(row, point.rows[row]);
            region.lower[shape.variables() + row] += forgiven;
            region.upper[shape.variables() + row] += forgiven;
        }
        solve_qp(Some(&root), &point.gradient, &region)
    })
}

/// The first metric, with the curvature that the first step showed (Oren and Luenberger, 1974).
fn rescaled(first: &DMatrix<f64>, step: &DVector<f64>, change: &DVector<f64>) -> DMatrix<f64> {
    let factor = step.dot(change) / step.dot(&(first * step));
    first * if factor > f64::EPSILON { factor } else { 1.0 }
}

/// The BFGS update, with Powell's damping.
fn update(metric: &mut DMatrix<f64>, step: &DVector<f64>, mut change: DVector<f64>) {
    let expected = &*metric * step;
    let [assumed, seen] = [step.dot(&expected), step.dot(&change)];
    if seen < LEAST_CURVATURE * assumed {
        change = expected.lerp(
            &change,
            (1.0 - LEAST_CURVATURE) * assumed / (assumed - seen),
        );
    }
    metric.ger(step.dot(&change).recip(), &change, &change, 1.0);
    metric.ger(-assumed.recip(), &expected, &expected, 1.0);
}
