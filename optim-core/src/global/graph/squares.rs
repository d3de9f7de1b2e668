//! A semidefinite quadratic form as a sum of squares, which shows its curvature and needs few cuts
//! (Tawarmalani and Sahinidis, 2005).

use super::{Affine, Column, Factorable, Term};
use crate::global::intervals::Curve;
use crate::global::partition::Partition;
use nalgebra::DMatrix;
use rustc_hash::FxHashMap;

/// A form in more variables than this stays as it is, since its factor is dense.
const LARGEST: usize = 400;
/// What is left of a form with a unit diagonal is zero up to this, for each of its variables.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// A term of a linear form, and its two factors.
type Entry = ((Column, f64), [Column; 2]);

impl Factorable {
    /// Rewrites each semidefinite block of the products in a linear form.
    pub(super) fn with_squares(&mut self, affine: Affine) -> Affine {
        let factors = |column: Column| match self.terms[column] {
            Term::Product(a, b) if b < self.variables => Some([a, b]),
            Term::Curve(Curve::Power(2.0), a) if a < self.variables => Some([a, a]),
            _ => None,
        };
        let entries: Vec<Entry> = affine
            .terms
            .iter()
            .filter_map(|&term| Some((term, factors(term.0)?)))
            .collect();
        if entries.iter().all(|(_, [a, b])| a == b) {
            return affine;
        }
        let mut partition = Partition::default();
        entries.iter().for_each(|&(_, [a, b])| partition.join(a, b));
        let mut rewritten = affine;
        for block in partition
            .groups(entries, |entry| entry.1[0])
            .iter()
            .filter(|block| block.len() > 1)
        {
            if let Some(squares) = self.as_squares(block) {
                let products = Affine {
                    terms: block.iter().map(|entry| entry.0).collect(),
                    constant: 0.0,
                };
                rewritten.add_multiple(-1.0, &products);
                rewritten.add_multiple(1.0, &self.identified(squares, &products));
            }
        }
        rewritten.tidy()
    }

    /// LDLᵀ with diagonal pivoting, on the form scaled to a unit diagonal.
    fn as_squares(&mut self, block: &[Entry]) -> Option<Affine> {
        let diagonal: Vec<(Column, f64)> = block
            .iter()
            .filter(|(_, [a, b])| a == b)
            .map(|&((_, value), [a, _])| (a, value))
            .collect();
        let sign = diagonal.first()?.1.signum();
        let n = diagonal.len();
        if n > LARGEST || diagonal.iter().any(|entry| entry.1.signum() != sign) {
            return None;
        }
        let places: FxHashMap<Column, usize> =
            diagonal.iter().map(|entry| entry.0).zip(0..).collect();
        let sizes: Vec<f64> = diagonal.iter().map(|entry| entry.1.abs().sqrt()).collect();
        let mut form = DMatrix::<f64>::identity(n, n);
        for &((_, value), [a, b]) in block.iter().filter(|(_, [a, b])| a != b) {
            let [i, j] = [*places.get(&a)?, *places.get(&b)?];
            form[(i, j)] = 0.5 * sign * value / (sizes[i] * sizes[j]);
            form[(j, i)] = form[(i, j)];
        }
        let zero = ROUNDING * n as f64;
        let mut squares = Vec::new();
        while let (k, pivot) = form.diagonal().argmax()
            && pivot > zero
        {
            let column = form.column(k) / pivot;
            form.ger(-pivot, &column, &column, 1.0);
            form.row_mut(k).fill(0.0);
            form.column_mut(k).fill(0.0);
            let terms = (0..n).map(|i| (diagonal[i].0, column[i] * sizes[i] / sizes[k]));
            let base = Affine {
                terms: terms.collect(),
                constant: 0.0,
            };
            squares.push((base.tidy(), pivot * diagonal[k].1));
        }
        if !form.iter().all(|entry| entry.abs() <= zero) {
            return None;
        }
        let mut sum = Affine::default();
        for (base, weight) in squares {
            sum.add_multiple(weight, &self.power(&base, 2.0));
        }
        Some(sum.tidy())
    }
}
