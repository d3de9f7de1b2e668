//! The Gauss–Newton step of a fit, by orthogonal factors. It sees slopes that the Hessian, whose
//! condition number is the square of the Jacobian's, has lost in rounding.

use super::probe::Probe;
use super::site::Site;
use super::{Doubt, Verdict};
use crate::class::Mark;
use crate::linalg::vector::{is_finite, largest, scaled};
use crate::linalg::{MOST_DENSE_ENTRIES, Orthogonal};
use crate::{Error, ErrorKind, Run};

/// The most variables for which the dense factors are made.
const MOST_VARIABLES: usize = 160;
/// The square of a slope beyond this overflows.
const OVERFLOWS: f64 = 1e150;
/// A step of this share of a variable's size shows a valley, where a shorter one may be the noise
/// of a rank that is lost.
const LONG: f64 = 1e-2;

struct GaussNewton {
    direction: Vec<f64>,
    gain: f64,
    steepest: f64,
    has_full_rank: bool,
}

fn gauss_newton(run: &mut Run<'_>, site: &Site<'_>) -> Result<Option<GaussNewton>, Error> {
    let x = &site.point.x;
    if site.standard.class.structure != Mark::SumOfSquares
        || site.shape.rows() > 0
        || x.len() > MOST_VARIABLES
    {
        return Ok(None);
    }
    let pattern = match run.problem.residual_shape() {
        Err(error) if error.kind() == ErrorKind::InvalidModel => return Ok(None),
        shape => shape?.jacobian.clone(),
    };
    if pattern.rows() * x.len() > MOST_DENSE_ENTRIES {
        return Ok(None);
    }
    let mut residuals = vec![0.0; pattern.rows()];
    let mut jacobian = vec![0.0; pattern.len()];
    run.problem.residuals(x, &mut residuals)?;
    run.problem.residual_jacobian(x, &mut jacobian)?;
    if !is_finite(&jacobian) {
        return Ok(None);
    }
    let is_free = |&i: &usize| {
        site.shape.lower[i] < x[i]
            && x[i] < site.shape.upper[i]
            && site.room(i) > site.standard.tolerance * x[i].abs()
    };
    let free: Vec<usize> = (0..x.len()).filter(is_free).collect();
    let factors = Orthogonal::new(pattern.dense_columns(&jacobian, &free));
    let (step, reached) = factors.solve(&scaled(-1.0, &residuals));
    let mut direction = vec![0.0; x.len()];
    for (&i, change) in free.iter().zip(step) {
        direction[i] = change;
    }
    Ok(Some(GaussNewton {
        direction,
        gain: reached * reached,
        steepest: largest(&jacobian),
        has_full_rank: factors.has_full_rank(),
    }))
}

/// For a fit whose Hessian is flat: the residuals must be orthogonal to all that the variables can
/// do.
pub(super) fn objection(run: &mut Run<'_>, site: &Site<'_>) -> Result<Option<Verdict>, Error> {
    let receding = |variable: usize| Verdict::doubted(Doubt::Receding(variable));
    let Some(step) = gauss_newton(run, site)? else {
        return Ok(site.lost_variable().map(receding));
    };
    if step.gain <= site.allowed_gain() + site.value_noise {
        let lost = site.lost_variable().filter(|_| !step.has_full_rank);
        return Ok(site.fugitive(&step.direction).or(lost).map(receding));
    }
    if let Some(better) = Probe::new(run, site, None).along_step(&step.direction)? {
        return Ok(Some(Verdict::refuted(
            Doubt::Slope(step.gain / site.wider_size()),
            better,
        )));
    }
    let (length, mover) = site.length(&step.direction);
    let leaves_box = |(i, &change): (usize, &f64)| {
        (site.shape.bound_ahead(i, change) - site.point.x[i]).abs()
            < change.abs().min(LONG * site.sizes[i])
    };
    let is_valley = length > LONG && !step.direction.iter().enumerate().any(leaves_box);
    Ok(is_valley.then(|| receding(mover)))
}

/// The verdict where there is no Hessian to use. If it has merely overflowed, the Gauss–Newton step
/// decides.
pub(super) fn despite(run: &mut Run<'_>, site: &Site<'_>, doubt: Doubt) -> Result<Verdict, Error> {
    let is_settled =
        |step: GaussNewton| step.steepest > OVERFLOWS && step.gain <= site.allowed_gain();
    Ok(if gauss_newton(run, site)?.is_some_and(is_settled) {
        Verdict::Degenerate
    } else {
        Verdict::doubted(doubt)
    })
}
