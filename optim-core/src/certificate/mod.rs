//! Judges a method's answer apart from the method, by the conditions of the book's first chapter.
//!
//! The first-order conditions are measured in the problem's own units. Then the Hessian is searched
//! for a way to do better, and an objection stands only if a better feasible point is actually
//! found, or clearly predicted.

mod curvature;
mod matrix_free;
mod probe;

use crate::Error;
use crate::class::{Class, Mark};
use crate::linalg::{Polyhedron, solve_qp, vector};
use crate::problem::Differences;
use crate::problem::Point;
use crate::run::Run;

/// The largest problem whose multipliers the certificate will estimate, or whose Hessian it will
/// difference.
const LARGEST_ESTIMATED: usize = 300;
/// A stalled run within this error is still worth returning.
const NEARLY: f64 = 1e-3;

pub(crate) enum Verdict {
    Optimal,
    /// Why the point could not be confirmed, and whether it comes close.
    Unconfirmed {
        reason: String,
        nearly: bool,
    },
    /// The gradient is small, but a Newton step to this point is clearly better.
    Improvable(Vec<f64>),
    /// A saddle, a maximum or an inflection, from which the objective falls to this point.
    Saddle(Vec<f64>),
}

/// The verdict, with the multipliers that it rests on.
pub(crate) struct Certificate {
    pub verdict: Verdict,
    pub multipliers: Vec<f64>,
    /// The Lagrangian's slope by each variable that a bound holds, and zero for the rest.
    pub bound_multipliers: Vec<f64>,
}

/// Examines `run.first`, which is feasible and has its values. `avoid_hessian` is for a Hessian
/// with large dense blocks.
pub(crate) fn examine(
    run: &mut Run<'_>,
    class: &Class,
    avoid_hessian: bool,
) -> Result<Certificate, Error> {
    let n = run.shape.variables();
    let m = run.shape.rows();
    let unconfirmed = |reason: &str| Certificate {
        verdict: Verdict::Unconfirmed {
            reason: reason.into(),
            nearly: false,
        },
        multipliers: vec![0.0; m],
        bound_multipliers: vec![0.0; n],
    };
    if class.derivatives == Mark::Values {
        return Ok(unconfirmed(
            "the function gives no derivatives, so optimality cannot be checked",
        ));
    }
    if class.derivatives == Mark::Gradients && n <= LARGEST_ESTIMATED {
        let mut differenced = Differences::of_gradients(run.problem, run.units.typical.clone());
        let mut run = Run::from_point(
            &mut differenced,
            run.first.clone(),
            run.tolerance,
            run.units.clone(),
        );
        return examine(
            &mut run,
            &Class {
                derivatives: Mark::Hessians,
                ..*class
            },
            false,
        );
    }
    let mut point = run.take_first();
    run.differentiate(&mut point)?;
    let supplied = run
        .multipliers
        .take()
        .filter(|multipliers| vector::is_finite(multipliers));
    let tolerance = (10.0 * run.tolerance).max(1e-6);
    let is_system = class.objective == Mark::Absent;
    let mut multipliers = match &supplied {
        _ if is_system => vec![0.0; m],
        Some(multipliers) => multipliers.clone(),
        None => estimate_multipliers(run, &point).unwrap_or_else(|| vec![0.0; m]),
    };

    let wants_hessian =
        !is_system && class.derivatives == Mark::Hessians && !(avoid_hessian && m == 0);
    let mut kkt = match wants_hessian.then(|| run.take_kkt()).transpose() {
        Err(error) if m > 0 => return Err(error),
        other => other.ok().flatten(),
    };
    let mut hessian = vec![0.0; kkt.as_ref().map_or(0, |kkt| kkt.hessian_pattern().len())];
    let mut measure = |run: &mut Run<'_>, multipliers: &[f64]| {
        if let Some(kkt) = &kkt {
            let is_smooth = run.sparse_hessian(&point.x, multipliers, &mut hessian)?;
            run.balance.sensitivity.clear();
            is_smooth.then(|| run.weigh_hessian(&kkt.hessian_pattern(), &hessian, &point.x));
        }
        Ok::<_, Error>(run.first_order_error(&point, multipliers))
    };
    let mut error = measure(run, &multipliers)?;
    if error > tolerance
        && supplied.is_some()
        && !is_system
        && m > 0
        && let Some(estimated) = estimate_multipliers(run, &point)
    {
        if measure(run, &estimated)? < error {
            multipliers = estimated;
        }
        error = measure(run, &multipliers)?;
    }
    let held = run.balance.residual.iter().zip(&run.balance.on_bound);
    let bound_multipliers = held
        .map(|(&slope, &on_bound)| {
            if on_bound && !slope.is_nan() {
                slope.clamp(f64::MIN, f64::MAX)
            } else {
                0.0
            }
        })
        .collect();

    let verdict = if error > tolerance {
        let cause = if run.shape.has_kinks {
            "the point may lie on a kink"
        } else {
            "the method stopped early, or the constraints form a cusp"
        };
        let reason = if error.is_finite() {
            format!("the first-order conditions hold only to {error:.1e}; {cause}")
        } else {
            "a derivative is undefined at this point".into()
        };
        Verdict::Unconfirmed {
            reason,
            nearly: error <= NEARLY,
        }
    } else if is_system {
        Verdict::Optimal
    } else {
        let probe = probe::Probe::new(run, &point, &multipliers, tolerance);
        match &mut kkt {
            Some(kkt) => curvature::examine(run, &probe, kkt, &hessian)?,
            None => matrix_free::examine(run, &probe)?,
        }
    };
    Ok(Certificate {
        verdict,
        multipliers,
        bound_multipliers,
    })
}

/// The multipliers of the projection of the steepest descent direction on the linearised
/// constraints.
fn estimate_multipliers(run: &Run<'_>, point: &Point) -> Option<Vec<f64>> {
    let n = point.x.len();
    if run.shape.rows() == 0
        || n > 5 * LARGEST_ESTIMATED
        || !vector::is_finite(&point.gradient)
        || !vector::is_finite(&point.jacobian)
    {
        return None;
    }
    // A short step keeps distant constraints out of it.
    let scale = 1e-2 * vector::largest(&point.x).max(1.0)
        / vector::largest(&point.gradient).max(f64::MIN_POSITIVE.sqrt());
    let solution = solve_qp(
        None,
        &vector::scaled(scale, &point.gradient),
        &Polyhedron::linearised(&run.shape, point).relaxed(),
    )?;
    Some(vector::scaled(scale.recip(), &solution.multipliers[n..]))
}
