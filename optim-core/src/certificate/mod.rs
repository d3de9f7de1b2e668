//! Judges an answer apart from the method that gave it, by the conditions of the book's first
//! chapter.
//!
//! The test is Newton's step on the active constraints, whose length and predicted gain depend on
//! no choice of units. Where the curvature cannot vouch for that step, because it is negative or
//! flat, the objective's values are searched for a way down. `docs/results.md` states the whole
//! test.

mod curvature;
mod face;
mod flat;
mod kink;
mod least_squares;
mod matrix_free;
mod multipliers;
mod newton;
mod probe;
mod site;

use crate::Error;
use crate::class::{Class, Mark};
use crate::limits::MAX_FACTOR_ENTRIES;
use crate::linalg::Kkt;
use crate::linalg::vector::is_finite;
use crate::problem::{Differences, Point, Scales};
use crate::run::{Margins, Run};
use face::Face;
use newton::Step;
pub(crate) use site::FLED;
use site::Site;

/// The largest problem whose Hessian the certificate will difference.
const LARGEST_DIFFERENCED: usize = 300;

/// A factor is small up to this many entries, and this many more for each of the Hessian's.
const SMALL_FACTOR: usize = 2_000_000;
const SMALL_FILL: usize = 10;

/// What is known of a problem besides its values.
#[derive(Clone, Copy)]
pub(crate) struct Standard<'a> {
    pub class: Class,
    pub scales: &'a Scales,
    /// A noticeable change in the objective; at most 1.
    pub objective_unit: f64,
    /// The relative error that a confirmed answer may have, and that its constraints may.
    pub tolerance: f64,
    pub feasibility: f64,
    /// Whether the Hessian has large dense blocks.
    pub avoids_hessian: bool,
    /// Whether a factor that is much larger than the Hessian is to be done without.
    pub spares_factors: bool,
    pub looks_for_kinks: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Verdict {
    /// Every direction that the constraints allow curves upwards.
    Strict,
    /// Some are flat, or curve down only where a constraint forbids them. Values show no way down.
    Degenerate,
    /// A constraint does not hold.
    Violated,
    /// Not confirmed. `lead` is a better point, if one was found.
    Doubted {
        doubt: Doubt,
        lead: Option<Vec<f64>>,
    },
}

/// Why a feasible point was not confirmed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Doubt {
    NoDerivatives,
    /// A first or second derivative is undefined.
    Undefined,
    /// Newton's step predicts this gain, relative to the objective's size.
    Slope(f64),
    Saddle,
    /// Negative curvature, along which no better point was found.
    Curvature,
    /// The objective does not respond to this variable.
    Plateau(usize),
    /// The objective keeps improving, ever more slowly, as this variable moves.
    Receding(usize),
    /// No shift made the Newton system regular.
    Singular,
    /// Conjugate gradients could not find Newton's step.
    Unresolved,
    /// A derivative jumps here.
    Kink,
    /// The multipliers are too large to prove anything.
    Cusp,
}

impl Verdict {
    fn doubted(doubt: Doubt) -> Self {
        Self::Doubted { doubt, lead: None }
    }

    fn refuted(doubt: Doubt, better: Point) -> Self {
        Self::Doubted {
            doubt,
            lead: Some(better.x),
        }
    }

    pub fn is_optimal(&self) -> bool {
        matches!(self, Self::Strict | Self::Degenerate)
    }
}

/// The verdict, with what it rests on.
pub(crate) struct Certificate {
    pub verdict: Verdict,
    pub point: Point,
    pub margins: Margins,
    pub multipliers: Vec<f64>,
    /// The Lagrangian's slope by each variable that a bound holds, and zero for the rest.
    pub bound_multipliers: Vec<f64>,
    /// A change in the objective that the verdict does not notice.
    pub allowed_gain: f64,
    pub next: Option<Next>,
}

/// Where Newton's step leads, if that is no worse.
pub(crate) struct Next {
    /// With its values.
    pub point: Point,
    /// Whether the step went as predicted, so that the verdict holds there too and another would
    /// add nothing.
    pub is_last: bool,
}

/// Examines a point of `run` whose values are defined, with the method's multipliers if it gave
/// any.
pub(crate) fn examine(
    run: &mut Run<'_>,
    standard: Standard<'_>,
    mut point: Point,
    supplied: Option<Vec<f64>>,
) -> Result<Certificate, Error> {
    let class = standard.class;
    if class.derivatives == Mark::Gradients && point.x.len() <= LARGEST_DIFFERENCED {
        let mut differenced =
            Differences::of_gradients(run.problem, standard.scales.variables.clone());
        let class = Class {
            derivatives: Mark::Hessians,
            ..class
        };
        return examine(
            &mut Run::bare(&mut differenced),
            Standard { class, ..standard },
            point,
            supplied,
        );
    }
    let has_slopes = class.derivatives != Mark::Values;
    if has_slopes {
        run.differentiate(&mut point)?;
    }
    let margins = Margins::at(
        run,
        &point,
        has_slopes,
        standard.scales,
        standard.feasibility,
    )?;
    let mut site = Site::new(run.shape.clone(), standard, point, margins);
    let is_system = class.objective == Mark::Absent;
    let obvious = match (site.is_feasible, has_slopes) {
        (true, _) if is_system => Some(Verdict::Strict),
        (true, false) => Some(Verdict::doubted(Doubt::NoDerivatives)),
        (false, false) => Some(Verdict::Violated),
        _ => None,
    };
    if let Some(verdict) = obvious {
        return Ok(site.certificate(verdict, None));
    }

    let has_rows = run.shape.rows() > 0;
    let wants_hessian =
        class.derivatives == Mark::Hessians && (has_rows || !standard.avoids_hessian);
    let mut most_entries = MAX_FACTOR_ENTRIES;
    if wants_hessian
        && standard.spares_factors
        && !has_rows
        && let Ok(pattern) = run.problem.hessian_pattern()
    {
        most_entries = most_entries.min(SMALL_FACTOR + SMALL_FILL * pattern.len());
    }
    let mut kkt = match wants_hessian.then(|| run.take_kkt_within(most_entries)) {
        Some(Ok(kkt)) => kkt,
        Some(Err(error)) if has_rows => return Err(error),
        _ => {
            site.set_multipliers(Vec::new());
            let verdict = matrix_free::examine(run, &mut site)?;
            return Ok(site.certificate(verdict, None));
        }
    };
    let supplied = supplied.filter(|multipliers| has_rows && is_finite(multipliers));
    let mut was_supplied = supplied.is_some();
    site.set_multipliers(supplied.unwrap_or_default());
    let may_replace = site.sizes.len() <= LARGEST_DIFFERENCED;
    if !was_supplied || (may_replace && site.is_drowned()) {
        site.set_multipliers(multipliers::estimate(&site).unwrap_or_default());
        was_supplied = false;
    }
    let mut outcome = with_hessian(run, &mut site, &mut kkt)?;
    // The method's multipliers may be all that is wrong.
    let is_unexplained = matches!(
        outcome.0,
        Verdict::Doubted {
            doubt: Doubt::Slope(_),
            lead: None
        }
    );
    if is_unexplained
        && was_supplied
        && may_replace
        && let Some(estimated) = multipliers::estimate(&site)
    {
        let own = site.multipliers.clone();
        site.set_multipliers(estimated);
        match with_hessian(run, &mut site, &mut kkt)? {
            (
                Verdict::Doubted {
                    doubt: Doubt::Slope(_),
                    lead: None,
                },
                _,
            ) => site.set_multipliers(own),
            other => outcome = other,
        }
    }
    if outcome.0.is_optimal() && site.is_drowned() {
        outcome = (Verdict::doubted(Doubt::Cusp), None);
    }
    if outcome.0.is_optimal() && standard.looks_for_kinks && kink::is_here(run, &site)? {
        outcome = (Verdict::doubted(Doubt::Kink), None);
    }
    run.kkt = Some(kkt);
    Ok(site.certificate(outcome.0, outcome.1))
}

fn with_hessian(
    run: &mut Run<'_>,
    site: &mut Site<'_>,
    kkt: &mut Kkt,
) -> Result<(Verdict, Option<Next>), Error> {
    let mut face = Face::new(kkt);
    let step = match Step::settled(run, site, &mut face)? {
        Ok(step) => step,
        Err(_) if !site.is_feasible => return Ok((Verdict::Violated, None)),
        Err(doubt) => return Ok((least_squares::despite(run, site, doubt)?, None)),
    };
    let next = step.take(run, site, &mut face)?;
    let verdict = if !site.is_feasible {
        Verdict::Violated
    } else if let Some(objection) = step.objection(run, site, &mut face)? {
        objection
    } else {
        curvature::examine(run, site, &mut face, &step)?
    };
    Ok((verdict, next))
}
