use crate::linalg::vector::{add_multiple, difference, largest};
use crate::linalg::{Blocks, Kkt};
use crate::methods::{Method, Profile, describe};
use crate::problem::{Point, Shape};
use crate::scope::{NeedsHessians, NoBounds, NoInequalities};
use crate::search::{Decrease, Descent, Progress, backtrack};
use crate::{Answer, Error, Run};

/// Newton's method on the Lagrange conditions (III.7.4), for equalities, in the variables and the multipliers.
///
/// It is a local method, and converges to a maximum as readily as to a minimum; the certificate tells them apart.
/// The first multipliers are least-squares ones, a singular system is regularised, and a step to an undefined value
/// is halved.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LagrangeNewton {}

impl Method for LagrangeNewton {
    describe!(LagrangeNewton, NoInequalities<NoBounds<NeedsHessians>>, Quadratic, Profile::SECOND_ORDER);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let (shape, n, mut kkt) = (run.shape.clone(), run.shape.variables(), run.take_kkt()?);
        let (mut descent, mut progress, mut hessian) =
            (Descent::new(run), Progress::new(50), vec![0.0; kkt.hessian_pattern().len()]);
        let mut multipliers = vec![0.0; shape.rows()];
        let level = Point { rows: shape.row_lower.clone(), ..run.first.clone() };
        multipliers = newton_step(&mut kkt, &shape, &level, (&hessian, 1.0), &multipliers)
            .map_or(multipliers, |step| step[n..].to_vec());
        let stalled = loop {
            let error = run.first_order_error(&descent.point, &multipliers);
            if error <= run.tolerance && run.is_feasible(&descent.point.rows) {
                break false;
            }
            run.sparse_hessian(&descent.point.x, &multipliers, &mut hessian)?;
            let step = newton_step(&mut kkt, &shape, &descent.point, (&hessian, 0.0), &multipliers);
            let standing = if run.is_feasible(&descent.point.rows) { descent.point.f } else { f64::MAX };
            let Some(step) = step.filter(|_| !progress.has_stopped(standing, error)) else { break true };
            add_multiple(&mut multipliers, 1.0, &step[n..]);
            let found = backtrack(
                run,
                &descent.point.x,
                &step[..n],
                Decrease::from_one(1.0, 0.0),
                &mut descent.previous,
                |_| 0.0,
            )?;
            descent.accept(run, found)?;
        };
        run.kkt = Some(kkt);
        Ok(Answer { stalled, ..Answer::converged(descent.point.x).multipliers(multipliers) })
    }
}

/// The step in the variables and then the multipliers, with `shift` added to the Hessian's diagonal.
fn newton_step(
    kkt: &mut Kkt,
    shape: &Shape,
    point: &Point,
    (hessian, shift): (&[f64], f64),
    multipliers: &[f64],
) -> Option<Vec<f64>> {
    let mut residual = [point.gradient.clone(), difference(&point.rows, &shape.row_lower)].concat();
    shape.jacobian.add_transposed(&point.jacobian, multipliers, &mut residual);
    let size = largest(hessian).max(largest(&point.gradient)).max(f64::MIN_POSITIVE.sqrt());
    [(0.0, 0.0), (0.0, 1e-10), (1e-8 * size, 1e-10)].into_iter().find_map(|(more, separation)| {
        let diagonal: Vec<f64> =
            (0..residual.len()).map(|index| if index < point.x.len() { shift + more } else { separation }).collect();
        let mut step: Vec<f64> = residual.iter().map(|value| -value).collect();
        kkt.factor(Blocks { hessian, jacobian: &point.jacobian, diagonal: &diagonal });
        kkt.solve(&mut step).then_some(step)
    })
}
