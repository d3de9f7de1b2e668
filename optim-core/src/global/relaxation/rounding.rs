//! Mixed-integer rounding of a weighted sum of rows (Marchand and Wolsey, 2001). On a row of the
//! simplex tableau it gives Gomory's mixed-integer cut.

use super::VAST;
use super::cut::{Inequality, Separation};
use crate::global::graph::{Column, Row};
use crate::global::intervals::Interval;

/// A right side nearer than this to a whole number gives a cut that is weak or ill scaled.
const LEAST_FRACTION: f64 = 0.02;
/// How many coefficients are tried as divisors.
const MOST_DIVISORS: usize = 6;
/// A variable is off its bound from this far.
pub(super) const INSIDE: f64 = 1e-6;
/// What is left of a free column that the weights were to cancel, as a share of the largest term.
const CANCELLED: f64 = 1e-14;

/// A distance from a bound or a limit, which is never negative: `sign · (source − end)`.
struct Distance<'a> {
    source: Source<'a>,
    sign: f64,
    end: f64,
    value: f64,
    is_integer: bool,
    coefficient: f64,
}

enum Source<'a> {
    Column(Column),
    Row(&'a Row),
}

/// Σ coefficient · distance ≤ limit.
struct Knapsack<'a> {
    distances: Vec<Distance<'a>>,
    limit: f64,
}

impl Knapsack<'_> {
    /// The coefficients and the limit of the cut for a divisor, each rounded the safe way.
    fn rounded(&self, divisor: f64) -> Option<(impl Iterator<Item = f64> + '_, f64)> {
        let inverse = divisor.recip();
        let limit = Interval::point(self.limit).scaled(inverse).hi;
        let fraction = Interval::point(limit) - Interval::point(limit.floor());
        let factor = (Interval::ONE - fraction).recip();
        let coefficient = move |own: &Distance<'_>| {
            let value = Interval::point(own.coefficient).scaled(inverse).lo;
            if !own.is_integer {
                return factor.scaled(value.min(0.0)).lo;
            }
            let whole = Interval::point(value.floor());
            let excess = (Interval::point(value) - whole - fraction).lo.max(0.0);
            (whole + factor.scaled(excess)).lo
        };
        let is_usable = (LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&fraction.lo);
        is_usable.then(|| (self.distances.iter().map(coefficient), limit.floor()))
    }

    fn efficacy(&self, divisor: f64, scales: &[f64]) -> f64 {
        let Some((coefficients, limit)) = self.rounded(divisor) else {
            return 0.0;
        };
        let (mut sum, mut squares) = (0.0, 0.0);
        for (coefficient, own) in coefficients.zip(&self.distances) {
            sum += coefficient * own.value;
            squares += match own.source {
                Source::Column(column) => (coefficient * scales[column]).powi(2),
                Source::Row(_) => coefficient.powi(2),
            };
        }
        (sum - limit) / f64::sqrt(squares).max(f64::MIN_POSITIVE)
    }
}

impl Separation<'_> {
    /// The most violated rounding of a weighted sum of rows.
    pub(super) fn rounding_cut(&mut self, rows: &[(&Row, f64)]) -> Option<Row> {
        let knapsack = self.knapsack(rows)?;
        self.work += 60 * (MOST_DIVISORS + 4) * knapsack.distances.len();
        let inside = knapsack
            .distances
            .iter()
            .filter(|own| own.is_integer && own.value > INSIDE);
        let divisors = inside
            .map(|own| own.coefficient.abs())
            .filter(|size| size.is_normal())
            .take(MOST_DIVISORS);
        let best_of = |divisors: &mut dyn Iterator<Item = f64>| {
            let rated = divisors.map(|divisor| (divisor, knapsack.efficacy(divisor, self.scales)));
            rated
                .filter(|own| own.1 > 0.0)
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map(|own| own.0)
        };
        let divisor = best_of(&mut { divisors })?;
        let divisor = best_of(&mut [8.0, 4.0, 2.0, 1.0].into_iter().map(|part| divisor / part))?;

        let (coefficients, limit) = knapsack.rounded(divisor)?;
        let mut cut = Inequality::new(Interval::point(limit));
        for (coefficient, own) in coefficients
            .zip(&knapsack.distances)
            .filter(|own| own.0 != 0.0)
        {
            let weight = Interval::point(-coefficient * own.sign);
            cut.constant = cut.constant - weight.scaled(own.end);
            match own.source {
                Source::Column(column) => cut.terms.push((column, weight)),
                Source::Row(row) => cut.terms.extend(
                    row.terms
                        .iter()
                        .map(|&(column, value)| (column, weight.scaled(value))),
                ),
            }
        }
        self.as_row(cut)
    }

    /// Σ weight · (row − its value) = 0, with each column and each value counted from its nearer end.
    fn knapsack<'r>(&self, rows: &[(&'r Row, f64)]) -> Option<Knapsack<'r>> {
        let is_integer = &self.form.graph.is_integer;
        let mut sum = Inequality::new(Interval::ZERO);
        let mut parts = Vec::new();
        for &(row, weight) in rows {
            sum.terms.extend(
                row.terms
                    .iter()
                    .map(|&(column, value)| (column, Interval::point(value).scaled(weight))),
            );
            let is_whole = row
                .terms
                .iter()
                .all(|&(column, value)| is_integer[column] && value.fract() == 0.0);
            parts.push((
                Source::Row(row),
                row.limits,
                row.value(self.x),
                is_whole,
                Interval::point(-weight),
            ));
        }
        let size = |&(column, coefficient): &(Column, Interval)| {
            coefficient.magnitude() * self.scales[column]
        };
        let largest = sum.terms.iter().map(size).fold(0.0, f64::max);
        sum.merge();
        for term @ &(column, coefficient) in &sum.terms {
            let range = self.ranges[column];
            let is_free = range.lo.abs().min(range.hi.abs()) > VAST * self.scales[column];
            match is_free {
                true => (size(term) <= CANCELLED * largest).then_some(())?,
                false => parts.push((
                    Source::Column(column),
                    range,
                    self.x[column],
                    is_integer[column],
                    coefficient,
                )),
            }
        }
        let mut limit = Interval::point(CANCELLED * largest);
        let mut distances = Vec::new();
        for (source, range, value, is_whole, coefficient) in parts {
            let (sign, end) = if value - range.lo <= range.hi - value {
                (1.0, range.lo)
            } else {
                (-1.0, range.hi)
            };
            limit = limit - coefficient.scaled(end);
            if !range.is_point() {
                let (value, is_integer) = (sign * (value - end), is_whole && end.fract() == 0.0);
                distances.push(Distance {
                    source,
                    sign,
                    end,
                    value,
                    is_integer,
                    coefficient: coefficient.scaled(sign).lo,
                });
            }
        }
        limit.is_finite().then_some(Knapsack {
            distances,
            limit: limit.hi,
        })
    }
}
