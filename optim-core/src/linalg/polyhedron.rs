//! The steps that linear constraints allow.

use super::Pattern;
use super::vector::{excess, norm};

/// Steps p with `lower ≤ (p, Jp) ≤ upper`: the bounds of the variables, then those of the rows.
#[derive(Clone)]
pub(crate) struct Polyhedron<'a> {
    pub pattern: &'a Pattern,
    pub jacobian: &'a [f64],
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl<'a> Polyhedron<'a> {
    pub fn is_equality(&self, constraint: usize) -> bool {
        self.lower[constraint] == self.upper[constraint]
    }

    /// The upper limit for a positive `side`, and otherwise the lower one.
    pub fn limit(&self, constraint: usize, side: f64) -> f64 {
        if side > 0.0 {
            self.upper[constraint]
        } else {
            self.lower[constraint]
        }
    }

    pub fn variables(&self) -> usize {
        self.lower.len() - self.pattern.rows()
    }

    /// The product of a constraint's normal with `p`.
    #[inline]
    pub fn product(&self, constraint: usize, p: &[f64]) -> f64 {
        constraint.checked_sub(self.variables()).map_or_else(
            || p[constraint],
            |row| self.pattern.row_dot(row, self.jacobian, p),
        )
    }

    /// `sum += factor · normal`
    pub fn add_normal(&self, constraint: usize, factor: f64, sum: &mut [f64]) {
        match constraint.checked_sub(self.variables()) {
            Some(row) => self.pattern.add_row(row, self.jacobian, factor, sum),
            None => sum[constraint] += factor,
        }
    }

    pub fn normal_length(&self, constraint: usize) -> f64 {
        constraint
            .checked_sub(self.variables())
            .map_or(1.0, |row| norm(&self.jacobian[self.pattern.range(row)]))
    }

    /// Takes a constraint out.
    pub fn release(&mut self, constraint: usize) {
        self.lower[constraint] = f64::NEG_INFINITY;
        self.upper[constraint] = f64::INFINITY;
    }

    /// How far `p` lies outside a constraint.
    pub fn excess(&self, constraint: usize, p: &[f64]) -> f64 {
        excess(
            self.product(constraint, p),
            self.lower[constraint],
            self.upper[constraint],
        )
    }

    /// Moves each bound just far enough that p = 0 keeps it.
    pub fn relaxed(mut self) -> Self {
        for (lower, upper) in self.lower.iter_mut().zip(&mut self.upper) {
            (*lower, *upper) = if lower == upper {
                (0.0, 0.0)
            } else {
                (lower.min(0.0), upper.max(0.0))
            };
        }
        self
    }
}
