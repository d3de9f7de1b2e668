//! Where the curvature is nil, or a kink hides from it, only values can tell a minimum from an
//! inflection or a plateau.

use super::face::{Curvature, Face};
use super::probe::{Probe, Ray};
use super::site::Site;
use super::{Doubt, Verdict, least_squares};
use crate::class::Mark;
use crate::linalg::vector::{Scrambler, unit};
use crate::{Error, Run};

/// The most variables that are probed one by one.
const MOST_AXES: usize = 50;
/// Scrambled flat directions that are tried: in the open, and where inequalities leave only a cone
/// of them.
const OPEN_SAMPLES: usize = 2;
const CONE_SAMPLES: usize = 8;
const INVERSE_ITERATIONS: usize = 2;
/// The objective does not respond to a variable that moves it by less than this share of its terms.
const DEAD: f64 = 1e-9;
/// A variable this close to a bound, as a share of its size, can move only inwards.
const AT_BOUND: f64 = 1e-3;

/// An objection, if values give one.
pub(super) fn examine(
    run: &mut Run<'_>,
    site: &Site<'_>,
    face: &mut Face<'_>,
    curvature: Curvature,
) -> Result<Option<Verdict>, Error> {
    if let Some(objection) = plateau(run, site, face)? {
        return Ok(Some(objection));
    }
    if curvature != Curvature::Positive
        && let Some(objection) = least_squares::objection(run, site)?
    {
        return Ok(Some(objection));
    }
    let directions = directions(site, face);
    let may_bend = curvature == Curvature::Flat
        && face.kkt().is_dense()
        && site.standard.class.objective == Mark::Nonlinear;
    let mut probe = Probe::new(run, site, Some(face));
    for direction in &directions {
        if let Ray::Falls(better) = probe.along_line(direction)? {
            return Ok(Some(Verdict::refuted(Doubt::Saddle, better)));
        }
    }
    let Some(flat) = directions.first().filter(|_| may_bend) else {
        return Ok(None);
    };
    Ok(probe
        .along_valley(flat)?
        .map(|better| Verdict::refuted(Doubt::Saddle, better)))
}

fn directions(site: &Site<'_>, face: &mut Face<'_>) -> Vec<Vec<f64>> {
    let Site { shape, point, .. } = site;
    let n = point.x.len();
    let mut source = Scrambler(2);
    let is_bare = |i: usize| shape.has_kinks || (site.bends[i] == 0.0 && shape.rows() == 0);
    let axes: Vec<usize> = (0..n)
        .filter(|&i| !face.is_held(i) && is_bare(i))
        .take(MOST_AXES)
        .collect();
    if !face.kkt().is_dense() {
        let samples = if shape.rows() == 0 { 1 } else { 0 };
        return (0..samples)
            .map(|_| face.flattest(site, &mut source, INVERSE_ITERATIONS))
            .collect();
    }
    let is_linear =
        site.standard.class.objective != Mark::Nonlinear && !shape.linear_rows.contains(&false);
    let has_walls = shape.has_bounds() || (0..shape.rows()).any(|row| !shape.is_equality(row));
    let samples = if has_walls && !is_linear {
        CONE_SAMPLES
    } else {
        OPEN_SAMPLES
    };
    let mut directions = Vec::new();
    for sample in 0..samples {
        let mut direction = face.flattest(site, &mut source, INVERSE_ITERATIONS);
        if sample % 2 == 1 {
            turn_inwards(site, &mut direction);
        }
        directions.push(direction);
    }
    directions.extend(axes.into_iter().map(|axis| unit(n, axis)));
    directions
}

fn turn_inwards(site: &Site<'_>, direction: &mut [f64]) {
    for (i, change) in direction.iter_mut().enumerate() {
        let room = (site.shape.bound_ahead(i, *change) - site.point.x[i]).abs();
        if room <= AT_BOUND * site.sizes[i] {
            *change = -*change;
        }
    }
}

/// A variable of a nonlinear objective that no longer moves it is on a plateau, unless the
/// objective rises on both sides.
pub(super) fn plateau(
    run: &mut Run<'_>,
    site: &Site<'_>,
    face: &mut Face<'_>,
) -> Result<Option<Verdict>, Error> {
    let Site {
        shape,
        point,
        standard,
        ..
    } = site;
    let is_exact_fit = standard.class.structure == Mark::SumOfSquares
        && site.margins.objective <= site.allowed_gain();
    if standard.class.objective != Mark::Nonlinear || shape.has_kinks || is_exact_fit {
        return Ok(None);
    }
    let is_dead = |&i: &usize| {
        let response = (point.gradient[i].abs() + site.slopes[i].abs() + site.sensitivities[i])
            * site.sizes[i];
        !shape.is_fixed(i) && response <= DEAD * site.margins.objective
    };
    let variables: Vec<usize> = match &shape.objective_variables[..] {
        [] => (0..point.x.len()).collect(),
        known => known.iter().map(|&i| i as usize).collect(),
    };
    let mut level = None;
    for i in variables.into_iter().filter(is_dead).take(MOST_AXES) {
        match Probe::new(run, site, Some(face)).along_line(&unit(point.x.len(), i))? {
            Ray::Falls(better) => {
                let is_at_hand = Probe::new(run, site, Some(face)).falls_nearby(i)?;
                let doubt = if is_at_hand {
                    Doubt::Saddle
                } else {
                    Doubt::Plateau(i)
                };
                return Ok(Some(Verdict::refuted(doubt, better)));
            }
            Ray::Level => level = level.or(Some(i)),
            Ray::Rises(_) => {}
        }
    }
    Ok(level.map(|i| Verdict::doubted(Doubt::Plateau(i))))
}
