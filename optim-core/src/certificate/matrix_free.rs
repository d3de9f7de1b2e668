//! The same test without a Hessian, by conjugate gradients on differences of gradients. For bounds
//! at most.

use super::probe::{Probe, Ray};
use super::site::Site;
use super::{Doubt, Verdict};
use crate::linalg::Pattern;
use crate::linalg::vector::{Scrambler, add_multiple, dot, is_finite, scale};
use crate::{Error, Run};

/// The most products in the search for negative curvature, and for Newton's step.
const MOST_PRODUCTS: usize = 40;
const MOST_FOR_STEP: usize = 1_000;
/// A step that leaves more than this share of the residual's square says nothing of the true gain.
const UNRESOLVED: f64 = 1e-2;
/// Conjugate gradients stop once the residual's square is down to this share.
const SOLVED: f64 = 1e-12;
/// The step of a difference, as a share of the variables' sizes.
const DIFFERENCE: f64 = 1e-7;

/// Where conjugate gradients ended, in the variables' own units.
enum End {
    Solved(Vec<f64>),
    NotConvex(Vec<f64>),
    Unresolved(Vec<f64>),
}

pub(super) fn examine(run: &mut Run<'_>, site: &mut Site<'_>) -> Result<Verdict, Error> {
    site.weigh(&Pattern::default(), &[]);
    let site = &*site;
    let n = site.sizes.len();
    let is_held = |i: usize| {
        site.shape.is_fixed(i) || site.room(i) <= site.standard.tolerance * site.sizes[i]
    };
    let free_sizes: Vec<f64> = (0..n)
        .map(|i| if is_held(i) { 0.0 } else { site.sizes[i] })
        .collect();
    let downhill: Vec<f64> = (0..n)
        .map(|i| {
            if is_held(i) {
                0.0
            } else {
                -site.slopes[i] * site.sizes[i]
            }
        })
        .collect();
    if !is_finite(&downhill) {
        return Ok(Verdict::doubted(Doubt::Undefined));
    }
    let mut source = Scrambler(1);
    let scrambled = free_sizes
        .iter()
        .map(|size| if *size > 0.0 { source.signed() } else { 0.0 })
        .collect();

    // From the gradient this finds Newton's step; from a scrambled vector, curvature that the
    // gradient misses.
    for (right_side, is_newton) in [(downhill, true), (scrambled, false)] {
        let most = if is_newton {
            MOST_FOR_STEP
        } else {
            MOST_PRODUCTS
        };
        match conjugate_gradients(run, site, &free_sizes, right_side, most)? {
            End::NotConvex(direction) => {
                if let Ray::Falls(better) = Probe::new(run, site, None).along_line(&direction)? {
                    return Ok(Verdict::refuted(Doubt::Saddle, better));
                }
            }
            End::Solved(step) if is_newton => {
                if let Some(objection) = objection(run, site, &step)? {
                    return Ok(objection);
                }
            }
            End::Unresolved(step) if is_newton => {
                return Ok(
                    objection(run, site, &step)?.unwrap_or(Verdict::doubted(Doubt::Unresolved))
                );
            }
            End::Solved(_) | End::Unresolved(_) => {}
        }
    }
    Ok(Verdict::Degenerate)
}

fn objection(run: &mut Run<'_>, site: &Site<'_>, step: &[f64]) -> Result<Option<Verdict>, Error> {
    let moving = (0..step.len()).filter(|&i| step[i] != 0.0);
    let gain = -moving.map(|i| site.slopes[i] * step[i]).sum::<f64>();
    let is_short = site.length(step).0 <= site.standard.tolerance;
    if gain <= site.allowed_gain()
        || (is_short && gain <= site.standard.tolerance * site.standard.objective_unit)
    {
        return Ok(None);
    }
    let doubt = Doubt::Slope(gain / site.wider_size());
    let lead = Probe::new(run, site, None)
        .along_step(step)?
        .map(|better| better.x);
    Ok(Some(Verdict::Doubted { doubt, lead }))
}

/// Solves with the Hessian, each variable counted in `sizes`. A size of zero holds its variable.
fn conjugate_gradients(
    run: &mut Run<'_>,
    site: &Site<'_>,
    sizes: &[f64],
    mut residual: Vec<f64>,
    most_products: usize,
) -> Result<End, Error> {
    let point = &site.point;
    let in_own_units = |shares: &[f64]| {
        shares
            .iter()
            .zip(sizes)
            .map(|(share, size)| share * size)
            .collect::<Vec<f64>>()
    };
    let mut nearby = point.clone();
    let mut direction = residual.clone();
    let mut solution = vec![0.0; residual.len()];
    let first_size = dot(&residual, &residual);
    let mut least_size = first_size;
    for products in 0..=most_products {
        let size = dot(&residual, &residual);
        least_size = least_size.min(size);
        if products == most_products && least_size > UNRESOLVED * first_size {
            return Ok(End::Unresolved(in_own_units(&solution)));
        }
        if size <= SOLVED * first_size {
            break;
        }
        let change = in_own_units(&direction);
        let step = DIFFERENCE / site.length(&change).0;
        run.shape.advance(&point.x, step, &change, &mut nearby.x);
        if !run.differentiate(&mut nearby)? {
            break;
        }
        let entry = |i: usize| {
            if sizes[i] > 0.0 {
                (nearby.gradient[i] - point.gradient[i]) * sizes[i] / step
            } else {
                0.0
            }
        };
        let product: Vec<f64> = (0..sizes.len()).map(entry).collect();
        let curvature = dot(&direction, &product);
        if curvature <= 0.0 && solution.iter().all(|&share| share == 0.0) {
            return Ok(End::NotConvex(change));
        }
        if curvature <= 0.0 {
            if let Ray::Falls(_) = Probe::new(run, site, None).along_line(&change)? {
                return Ok(End::NotConvex(change));
            }
            break;
        }
        add_multiple(&mut solution, size / curvature, &direction);
        add_multiple(&mut residual, -size / curvature, &product);
        scale(&mut direction, dot(&residual, &residual) / size);
        add_multiple(&mut direction, 1.0, &residual);
    }
    Ok(End::Solved(in_own_units(&solution)))
}
