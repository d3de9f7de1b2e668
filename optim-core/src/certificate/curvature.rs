//! The second-order conditions, at a point from which Newton's step leads nowhere better.

use super::face::{Curvature, Face};
use super::newton::Step;
use super::probe::{Probe, Ray};
use super::site::Site;
use super::{Doubt, Verdict, flat};
use crate::linalg::vector::{Scrambler, excess};
use crate::{Error, Run};

/// Rounds of holding the weak constraints that a direction of negative curvature runs into.
const MOST_ROUNDS: usize = 6;
const INVERSE_ITERATIONS: usize = 12;
/// A constraint blocks a direction if it lies within this share of the variables' sizes.
const NEARBY: f64 = 1e-2;
/// A component below this share of its variable's size is rounding error, and meets no bound.
const NO_MOVE: f64 = 1e-6;
/// Negative curvature below this share of the variables' own may come from the error in the point.
const SLIGHT: f64 = 1e-3;
/// Curvature this many times the objective's slope comes from multipliers that a vanishing gradient
/// has blown up.
const BLOWN_UP: f64 = 1e3;

pub(super) fn examine(
    run: &mut Run<'_>,
    site: &Site<'_>,
    face: &mut Face<'_>,
    step: &Step,
) -> Result<Verdict, Error> {
    let mut source = Scrambler(1);
    let mut curvature = step.curvature;
    if curvature == Curvature::Positive && !site.shape.has_kinks {
        return Ok(flat::plateau(run, site, face)?.unwrap_or(Verdict::Strict));
    }
    // Before any more constraints are held, so that every way off them is tried.
    if let Some(objection) = flat::examine(run, site, face, curvature)? {
        return Ok(objection);
    }
    for _ in 0..MOST_ROUNDS {
        let Curvature::Negative(shift) = curvature else {
            break;
        };
        let direction = face.flattest(site, &mut source, INVERSE_ITERATIONS);
        let bend = face.bend(&direction);
        // Without pivoting, rounding alone can spoil the inertia.
        if bend >= 0.0 && !face.kkt().is_dense() {
            break;
        }
        if let Ray::Falls(better) = Probe::new(run, site, Some(face)).along_line(&direction)? {
            return Ok(Verdict::refuted(Doubt::Saddle, better));
        }
        let is_clear = shift > SLIGHT && -bend * NEARBY * NEARBY > 100.0 * site.allowed_gain();
        if is_clear && is_blown_up(site, bend) {
            return Ok(Verdict::doubted(Doubt::Curvature));
        }
        if !hold_blocking(site, face, &direction) {
            if is_clear {
                return Ok(Verdict::doubted(Doubt::Curvature));
            }
            break;
        }
        curvature = face.factor().unwrap_or(Curvature::Flat);
    }
    Ok(if step.curvature == Curvature::Positive {
        Verdict::Strict
    } else {
        Verdict::Degenerate
    })
}

fn is_blown_up(site: &Site<'_>, bend: f64) -> bool {
    let slope: f64 = site
        .point
        .gradient
        .iter()
        .zip(&site.sizes)
        .map(|(slope, size)| slope.abs() * size)
        .sum();
    let is_curved_and_priced =
        |row: usize| !site.shape.linear_rows[row] && site.multipliers[row] != 0.0;
    (0..site.shape.rows()).any(is_curved_and_priced)
        && -bend > BLOWN_UP * (slope + site.margins.objective)
}

/// Holds the bounds and rows that a direction crosses at once, taken the way that crosses fewer.
/// Returns whether there were any.
fn hold_blocking(site: &Site<'_>, face: &mut Face<'_>, direction: &[f64]) -> bool {
    let Site { shape, point, .. } = site;
    let crossed = |step: f64| {
        let crosses = |value: f64, change: f64, lower: f64, upper: f64| {
            excess(value + step * change, lower, upper) * step * change > 0.0
        };
        let moves = |&i: &usize| !face.is_held(i) && direction[i].abs() > NO_MOVE * site.sizes[i];
        let bounds = (0..direction.len())
            .filter(moves)
            .filter(|&i| crosses(point.x[i], direction[i], shape.lower[i], shape.upper[i]));
        let slope = |row: usize| shape.jacobian.row_dot(row, &point.jacobian, direction);
        let rows = (0..shape.rows()).filter(|&row| {
            !face.is_tight(row)
                && crosses(
                    point.rows[row],
                    slope(row),
                    shape.row_lower[row],
                    shape.row_upper[row],
                )
        });
        (bounds.collect::<Vec<_>>(), rows.collect::<Vec<_>>())
    };
    let (bounds, rows) =
        std::cmp::min_by_key(crossed(NEARBY), crossed(-NEARBY), |(bounds, rows)| {
            bounds.len() + rows.len()
        });
    for &i in &bounds {
        face.hold_variable(i);
    }
    for &row in &rows {
        face.hold_row(row);
    }
    !(bounds.is_empty() && rows.is_empty())
}
