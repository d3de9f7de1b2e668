//! The second-order conditions without a Hessian, by conjugate gradients on differences of
//! gradients.

use super::Verdict;
use super::probe::Probe;
use crate::Error;
use crate::linalg::vector::{self, Scrambler, add_multiple, dot};
use crate::run::Run;

const MOST_PRODUCTS: usize = 40;

/// For a problem with bounds at most.
pub(super) fn examine(run: &mut Run<'_>, probe: &Probe<'_>) -> Result<Verdict, Error> {
    let point = probe.point;
    let is_held = run.balance.on_bound.clone();
    let on_face = |values: &mut [f64]| {
        for (value, _) in values.iter_mut().zip(&is_held).filter(|(_, held)| **held) {
            *value = 0.0;
        }
    };
    let mut source = Scrambler(1);
    let scrambled = (0..point.x.len()).map(|_| source.signed()).collect();
    let mut nearby = point.clone();
    // From the gradient this finds the Newton step; from a scrambled vector, curvature that the
    // gradient misses.
    for (mut residual, is_newton) in [
        (vector::scaled(-1.0, &point.gradient), true),
        (scrambled, false),
    ] {
        on_face(&mut residual);
        let mut direction = residual.clone();
        let mut solution = vec![0.0; residual.len()];
        let first_size = dot(&residual, &residual);
        for _ in 0..MOST_PRODUCTS {
            let size = dot(&residual, &residual);
            if size <= 1e-12 * first_size {
                break;
            }
            let step = 1e-7 / run.units.relative_length(&direction, &point.x);
            run.shape.advance(&point.x, step, &direction, &mut nearby.x);
            if !run.differentiate(&mut nearby)? {
                break;
            }
            let mut product = vector::scaled(
                step.recip(),
                &vector::difference(&nearby.gradient, &point.gradient),
            );
            on_face(&mut product);
            let curvature = dot(&direction, &product);
            if curvature <= 0.0 {
                match probe.search_both_ways(run, None, &direction)? {
                    Some(better) => return Ok(Verdict::Saddle(better)),
                    None => break,
                }
            }
            add_multiple(&mut solution, size / curvature, &direction);
            add_multiple(&mut residual, -size / curvature, &product);
            vector::scale(&mut direction, dot(&residual, &residual) / size);
            add_multiple(&mut direction, 1.0, &residual);
        }
        if is_newton
            && -dot(&point.gradient, &solution) > probe.clear_fall
            && let Some(better) = probe.search_newton(run, None, &solution)?
        {
            return Ok(Verdict::Improvable(better));
        }
    }
    Ok(Verdict::Optimal)
}
