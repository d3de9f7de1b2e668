//! Linear forms and linear rows over the columns of a factorable form.

use crate::global::intervals::Interval;

/// A variable of the model, or one that stands for a subexpression.
pub(in crate::global) type Column = usize;

#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::global) struct Affine {
    /// Once tidy: by rising column, and none is zero.
    pub terms: Vec<(Column, f64)>,
    pub constant: f64,
}

impl Affine {
    pub fn number(constant: f64) -> Self {
        Self {
            terms: Vec::new(),
            constant,
        }
    }

    pub fn of(column: Column) -> Self {
        Self {
            terms: vec![(column, 1.0)],
            constant: 0.0,
        }
    }

    /// Its value, if it has no terms.
    pub fn as_number(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// Its one term, if it has nothing else.
    pub fn as_multiple(&self) -> Option<(Column, f64)> {
        (self.terms.len() == 1 && self.constant == 0.0).then(|| self.terms[0])
    }

    pub fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.terms.iter().all(|term| term.1.is_finite())
    }

    /// Leaves it untidy.
    pub fn add_multiple(&mut self, factor: f64, other: &Self) {
        self.terms.extend(
            other
                .terms
                .iter()
                .map(|&(column, value)| (column, factor * value)),
        );
        self.constant += factor * other.constant;
    }

    pub fn tidy(mut self) -> Self {
        self.terms.sort_by_key(|term| term.0);
        self.terms.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        self.terms.retain(|term| term.1 != 0.0);
        self
    }

    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut sum = self.clone();
        sum.add_multiple(factor, other);
        sum.tidy()
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self::default().plus(factor, self)
    }

    pub fn shifted(&self, offset: f64) -> Self {
        self.plus(1.0, &Self::number(offset))
    }

    pub fn range(&self, ranges: &[Interval]) -> Interval {
        activity(&self.terms, ranges) + Interval::point(self.constant)
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        value(&self.terms, x) + self.constant
    }

    /// The row that keeps it within `limits`.
    pub fn within(self, limits: Interval) -> Row {
        Row {
            terms: self.terms,
            limits: limits - Interval::point(self.constant),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::global) struct Row {
    pub terms: Vec<(Column, f64)>,
    pub limits: Interval,
}

impl Row {
    pub fn activity(&self, ranges: &[Interval]) -> Interval {
        activity(&self.terms, ranges)
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        value(&self.terms, x)
    }

    pub fn violation(&self, x: &[f64]) -> f64 {
        let value = self.value(x);
        (value - self.limits.nearest(value)).abs()
    }

    /// Each finite limit, as the sign and the right side of `sign · terms ≤ right side`.
    pub fn sides(&self) -> impl Iterator<Item = (f64, f64)> + use<> {
        [(1.0, self.limits.hi), (-1.0, -self.limits.lo)]
            .into_iter()
            .filter(|side| side.1.is_finite())
    }
}

fn activity(terms: &[(Column, f64)], ranges: &[Interval]) -> Interval {
    terms.iter().fold(Interval::ZERO, |sum, &(column, value)| {
        sum + ranges[column].scaled(value)
    })
}

fn value(terms: &[(Column, f64)], x: &[f64]) -> f64 {
    terms.iter().map(|&(column, value)| value * x[column]).sum()
}
