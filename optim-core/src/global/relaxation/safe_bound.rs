//! A bound that holds for any multipliers at all (Neumaier and Shcherbina, 2004), so that an inexact
//! LP costs time and never truth.

use super::VAST;
use crate::global::graph::{Column, Row};
use crate::global::intervals::Interval;

/// A column with no bound to speak of must have a reduced cost of zero. One that is below this share
/// of its own terms is zero for coefficients that differ by as little.
const BACKWARD_ERROR: f64 = 1e-12;

#[derive(Default)]
pub(super) struct SafeBound {
    /// By column: its reduced cost, the sum of the magnitudes of that one's terms, and their number.
    sums: Vec<(f64, f64, u32)>,
    pub value: f64,
}

/// The box, and a point in it with the sizes there.
#[derive(Clone, Copy)]
pub(super) struct Region<'a> {
    pub ranges: &'a [Interval],
    pub x: &'a [f64],
    pub scales: &'a [f64],
}

impl SafeBound {
    /// The least of `costs · x` over the box and the rows, by Lagrangian duality. A positive
    /// multiplier is for a row's lower limit.
    pub fn compute<'a>(
        &mut self,
        costs: &[(Column, f64)],
        rows: impl Iterator<Item = (&'a Row, f64)>,
        region: Region<'_>,
    ) -> f64 {
        self.sums.clear();
        self.sums.resize(region.ranges.len(), (0.0, 0.0, 0));
        costs
            .iter()
            .for_each(|&(column, cost)| self.sums[column] = (cost, cost.abs(), 0));
        let mut total = Interval::ZERO;
        for (row, y) in rows {
            let limit = if y > 0.0 {
                row.limits.lo
            } else {
                row.limits.hi
            };
            if y == 0.0 || !y.is_finite() || !limit.is_finite() {
                continue;
            }
            total = total + Interval::point(limit).scaled(y);
            for &(column, value) in &row.terms {
                let (sum, terms, count) = &mut self.sums[column];
                *sum -= y * value;
                *terms += (y * value).abs();
                *count += 1;
            }
        }
        for (column, &(sum, terms, _)) in
            self.sums.iter().enumerate().filter(|(_, own)| own.1 != 0.0)
        {
            let mut range = region.ranges[column];
            let is_zero = sum.abs() <= BACKWARD_ERROR * terms;
            if is_zero && range.magnitude() > VAST * region.scales[column] {
                range = Interval::point(region.x[column]);
            }
            total = total
                + if terms.is_finite() {
                    self.reduced_cost(column) * range
                } else {
                    Interval::ENTIRE
                };
        }
        self.value = total.lo;
        self.value
    }

    pub fn reduced_cost(&self, column: Column) -> Interval {
        let (sum, terms, count) = self.sums[column];
        let error = f64::from(count + count.min(1)) * f64::EPSILON * terms;
        Interval::new(sum - error, sum + error)
    }

    /// About what a unit of a column is worth to the rows that use it.
    pub fn price(&self, column: Column) -> f64 {
        self.sums
            .get(column)
            .map_or(0.0, |own| 0.5 * (own.1 + own.0.abs()))
    }

    /// What is left of a column's range if the objective may exceed the bound by `room` at most.
    pub fn reduced_range(&self, column: Column, range: Interval, room: f64) -> Interval {
        let (sum, terms, _) = self.sums[column];
        if sum.abs() <= BACKWARD_ERROR * terms || sum.abs() * range.width() <= room {
            return range;
        }
        let cost = self.reduced_cost(column);
        let end = if sum > 0.0 { range.lo } else { range.hi };
        range.meet(Interval::point(end) + Interval::new(0.0, room) / cost)
    }
}
