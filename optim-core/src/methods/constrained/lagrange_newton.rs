use crate::linalg::vector::{add_multiple, difference, largest, scaled};
use crate::linalg::{Blocks, Kkt};
use crate::problem::{Point, Shape};
use crate::run::{Method, Profile, Sizing, Termination, describe};
use crate::scope::{NeedsHessians, NoBounds, NoInequalities};
use crate::search::{Descent, Progress, step_where_defined};
use crate::{Answer, Error, Run};

/// Newton's method may wander before it settles, so this many steps in a row may gain nothing.
const PATIENCE: usize = 50;
/// For a singular system: what parts dependent rows, and the share of its size by which the Hessian
/// is then shifted.
const DELTA_C: f64 = 1e-10;
const SHIFT: f64 = 1e-8;

/// Newton's method on the Lagrange conditions (III.7.4), for equalities, in the variables and the
/// multipliers.
///
/// It is a local method, and converges to a maximum as readily as to a minimum; the certificate
/// tells them apart. The first multipliers are least-squares ones, a singular system is
/// regularised, and a step to an undefined value is halved.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LagrangeNewton {}

impl Method for LagrangeNewton {
    describe!(
        LagrangeNewton,
        NoInequalities<NoBounds<NeedsHessians>>,
        Quadratic,
        Profile::SECOND_ORDER.scaled(Sizing::Plausible)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let shape = run.shape.clone();
        let n = run.shape.variables();
        let mut kkt = run.take_kkt()?;
        let mut descent = Descent::new(run);
        let mut progress = Progress::new(PATIENCE);
        let mut hessian = vec![0.0; kkt.hessian_pattern().len()];
        let mut multipliers = vec![0.0; shape.rows()];
        // With the identity for a Hessian and no violation, the step gives the least-squares
        // multipliers.
        let level = Point {
            rows: shape.row_lower.clone(),
            ..run.first.clone()
        };
        if let Some(step) = newton_step(&mut kkt, &shape, &level, (&hessian, 1.0), &multipliers) {
            multipliers.copy_from_slice(&step[n..]);
        }
        let ending = loop {
            let point = &descent.point;
            let error = run.first_order_error(point, &multipliers);
            let is_feasible = run.is_feasible(&point.rows);
            if error <= run.tolerance && is_feasible {
                break Termination::Converged;
            }

            // Newton's step on ∇L = 0 and fᵢ = 0.
            run.sparse_hessian(&point.x, &multipliers, &mut hessian)?;
            let Some(step) = newton_step(&mut kkt, &shape, point, (&hessian, 0.0), &multipliers)
            else {
                break Termination::Stalled;
            };
            let standing = if is_feasible { point.f } else { f64::MAX };
            if progress.has_stopped(standing, error) {
                break Termination::Stalled;
            }
            add_multiple(&mut multipliers, 1.0, &step[n..]);
            let found = step_where_defined(run, &point.x, &step[..n], 1.0, &mut descent.previous)?;
            descent.accept(run, found)?;
        };
        run.kkt = Some(kkt);
        Ok(Answer::new(descent.point.x, ending).multipliers(multipliers))
    }
}

/// The step in the variables and then the multipliers, with `shift` added to the Hessian's
/// diagonal.
fn newton_step(
    kkt: &mut Kkt,
    shape: &Shape,
    point: &Point,
    (hessian, shift): (&[f64], f64),
    multipliers: &[f64],
) -> Option<Vec<f64>> {
    let mut residual = [
        point.gradient.clone(),
        difference(&point.rows, &shape.row_lower),
    ]
    .concat();
    shape
        .jacobian
        .add_transposed(&point.jacobian, multipliers, &mut residual);
    let size = largest(hessian)
        .max(largest(&point.gradient))
        .max(f64::MIN_POSITIVE.sqrt());
    for (more, delta_c) in [(0.0, 0.0), (0.0, DELTA_C), (SHIFT * size, DELTA_C)] {
        let mut diagonal = vec![shift + more; point.x.len()];
        diagonal.resize(residual.len(), delta_c);
        kkt.factor(Blocks {
            hessian,
            jacobian: &point.jacobian,
            diagonal: &diagonal,
        });
        let mut step = scaled(-1.0, &residual);
        if kkt.solve(&mut step) {
            return Some(step);
        }
    }
    None
}
