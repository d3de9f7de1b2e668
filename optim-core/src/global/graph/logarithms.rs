//! A long product of positive powers is a sum in logarithms, whose terms take few cuts each.

use super::{Affine, Column, Factorable, Identity, Term};
use crate::global::intervals::{Curve, Interval};

/// Shorter products are relaxed well enough step by step, and longer ones are not searched.
const FEWEST_FACTORS: usize = 4;
const MOST_FACTORS: usize = 200;

impl Factorable {
    /// Notes ln w = Σ a ln x for each such product w in the rows and the objective.
    pub(super) fn add_logarithms(&mut self) {
        let stated = self
            .rows
            .iter()
            .flat_map(|row| &row.terms)
            .chain(&self.objective.terms);
        let mut columns: Vec<Column> = stated.map(|term| term.0).collect();
        columns.sort_unstable();
        columns.dedup();
        for column in columns {
            let Some(mut factors) = self
                .positive_factors(column)
                .filter(|all| all.len() >= FEWEST_FACTORS)
            else {
                continue;
            };
            factors.push((column, -1.0));
            let logarithm = |(factor, exponent): (Column, f64)| {
                (self.column(Term::Curve(Curve::LN, factor)), exponent)
            };
            let sum = Affine {
                terms: factors.into_iter().map(logarithm).collect(),
                constant: 0.0,
            };
            self.identities.push(Identity {
                row: sum.tidy().within(Interval::ZERO),
                used: vec![column],
                is_always_useful: true,
            });
        }
    }

    /// A column's factors with their exponents, if every step keeps clear of zero.
    fn positive_factors(&self, column: Column) -> Option<Vec<(Column, f64)>> {
        let mut factors = Vec::new();
        let mut pending = vec![(column, 1.0)];
        while let Some((next, exponent)) = pending.pop() {
            (self.ranges[next].lo > 0.0 && factors.len() < MOST_FACTORS).then_some(())?;
            match self.terms[next] {
                Term::Product(a, b) => pending.extend([(a, exponent), (b, exponent)]),
                Term::Quotient(a, b) => pending.extend([(a, exponent), (b, -exponent)]),
                Term::Curve(Curve::Power(own), a) => pending.push((a, exponent * own)),
                _ => factors.push((next, exponent)),
            }
        }
        Some(factors)
    }
}
