//! When a constraint holds.
//!
//! A row may miss by the tolerance times the size of its own terms, or times 1 if that is less, but
//! never by less than the rounding of those terms. A row whose terms all vanish has no size of its
//! own, and is held to the model's.

use super::Run;
use crate::Error;
use crate::problem::{Point, Scales, Shape};

/// The error to expect in a row, per unit of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Terms hidden inside a function show only in its slopes. They count for this share, since they
/// may just as well be a shift of the origin.
const HIDDEN_SHARE: f64 = 1e-6;
/// A variable this small beside its unit may be the remnant of a zero.
const REMNANT: f64 = 1e-6;
/// It is not, if setting it to zero breaks a row by this share of its terms.
const BROKEN: f64 = 1e-2;
/// How often such variables are ruled out before the rest are taken as zero.
const MOST_ROUNDS: usize = 4;
/// A row whose terms vanish is held to this share of what a row of its unit would be.
const VANISHING_SHARE: f64 = 1e-3;

/// The sizes of a problem's terms at one point, and how far each row may miss there.
pub(crate) struct Margins {
    /// The sum of the magnitudes of the objective's terms, its constant apart.
    pub objective: f64,
    /// By row: the size of its terms, their rounding error, and the violation that is allowed.
    pub terms: Vec<f64>,
    pub rounding: Vec<f64>,
    pub allowed: Vec<f64>,
}

impl Margins {
    /// `point` holds its values, and its derivatives if `has_slopes`.
    pub fn at(
        run: &mut Run<'_>,
        point: &Point,
        has_slopes: bool,
        scales: &Scales,
        tolerance: f64,
    ) -> Result<Self, Error> {
        let shape = run.shape.clone();
        let mut terms: Vec<f64> = point.rows.iter().map(|value| value.abs()).collect();
        let objective = run
            .problem
            .terms(&point.x, &mut terms)
            .unwrap_or(point.f.abs());
        let mut margins = Self {
            objective,
            rounding: terms.clone(),
            allowed: terms.clone(),
            terms,
        };
        for (row, &value) in point.rows.iter().enumerate() {
            let constant = shape.right_side(row, value);
            let written = margins.terms[row] + constant;
            let by_slopes = if has_slopes {
                sloped_terms(&shape, point, row)
            } else {
                0.0
            };
            let size = match constant {
                0.0 if has_slopes => written.max(by_slopes),
                0.0 => 1.0,
                _ => written.max(HIDDEN_SHARE * by_slopes),
            };
            margins.terms[row] = size;
            margins.rounding[row] = ROUNDING * written.max(by_slopes);
            margins.allowed[row] = (tolerance * size.min(1.0)).max(margins.rounding[row]);
        }
        margins.excuse_vanishing_rows(run, point, has_slopes, scales, tolerance)?;
        Ok(margins)
    }

    pub fn are_kept(&self, shape: &Shape, rows: &[f64]) -> bool {
        shape.overshoot(rows, &self.allowed) <= 1.0
    }

    /// The allowances of the rows that are violated, and infinity for the rest.
    pub fn of_violated_rows(&self, shape: &Shape, rows: &[f64]) -> Vec<f64> {
        let of_row = |(row, &allowed): (usize, &f64)| {
            if shape.excess(row, rows[row]).abs() > allowed {
                allowed
            } else {
                f64::INFINITY
            }
        };
        self.allowed.iter().enumerate().map(of_row).collect()
    }

    /// Widens the allowance of rows that miss only by the remnants of variables that should be
    /// zero.
    fn excuse_vanishing_rows(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        has_slopes: bool,
        scales: &Scales,
        tolerance: f64,
    ) -> Result<(), Error> {
        let shape = run.shape.clone();
        let miss = |row: usize, rows: &[f64]| shape.excess(row, rows[row]).abs();
        let floor = |row: usize| VANISHING_SHARE * tolerance * scales.rows[row].min(1.0);
        let may_vanish = |&row: &usize| {
            let is_slight =
                self.allowed[row] < miss(row, &point.rows) && miss(row, &point.rows) <= floor(row);
            is_slight && shape.right_side(row, point.rows[row]) == 0.0
        };
        let candidates: Vec<usize> = (0..shape.rows()).filter(may_vanish).collect();
        if candidates.is_empty() {
            return Ok(());
        }
        let mut cleaned = Point::new(&shape, &point.x);
        for (value, unit) in cleaned.x.iter_mut().zip(&scales.variables) {
            if value.abs() <= REMNANT * unit {
                *value = 0.0;
            }
        }
        shape.clamp(&mut cleaned.x);
        for _ in 0..MOST_ROUNDS {
            run.evaluate(&mut cleaned)?;
            let is_broken = |&row: &usize| {
                miss(row, &cleaned.rows) > miss(row, &point.rows) + BROKEN * self.terms[row]
            };
            let is_felt = |row: usize, (i, slope): (usize, f64)| {
                !has_slopes
                    || slope.is_nan()
                    || (slope * point.x[i]).abs() > REMNANT * self.terms[row]
            };
            let felt = |row: usize| {
                shape
                    .jacobian
                    .terms(row, &point.jacobian)
                    .filter(move |&term| is_felt(row, term))
            };
            let needed = (0..shape.rows()).filter(is_broken).flat_map(felt);
            let mut is_settled = true;
            for (i, _) in needed.collect::<Vec<_>>() {
                is_settled &= cleaned.x[i] == point.x[i];
                cleaned.x[i] = point.x[i];
            }
            if is_settled {
                break;
            }
        }
        for row in candidates {
            let still_misses = miss(row, &cleaned.rows) > self.allowed[row];
            if !still_misses {
                self.allowed[row] = floor(row);
            }
        }
        Ok(())
    }
}

/// The sum of |slope × variable| over a row, where that is finite.
fn sloped_terms(shape: &Shape, point: &Point, row: usize) -> f64 {
    let terms = shape
        .jacobian
        .terms(row, &point.jacobian)
        .map(|(i, slope)| (slope * point.x[i]).abs());
    terms.filter(|term| term.is_finite()).sum()
}

/// What each row is likely to be allowed at the answer, for use before that is known.
pub(crate) fn expected_allowances(shape: &Shape, scales: &Scales, tolerance: f64) -> Vec<f64> {
    let of_row = |(row, &unit): (usize, &f64)| {
        let constant = shape.right_side(row, 0.0);
        (tolerance * unit.max(constant).min(1.0)).max(ROUNDING * unit.max(constant))
    };
    scales.rows.iter().enumerate().map(of_row).collect()
}
