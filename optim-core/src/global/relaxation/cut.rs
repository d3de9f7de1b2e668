//! Cuts: worked out in interval arithmetic, made into rows that still hold, and kept if they cut.

use super::{Formulation, VAST};
use crate::global::graph::{Column, Row};
use crate::global::intervals::Interval;
use std::sync::Arc;

/// A cut must be violated by this much once it is scaled, which is clear of the LP's tolerance.
const LEAST_EFFICACY: f64 = 1e-8;
/// A coefficient below this share of the largest is traded for its bound.
const NEGLIGIBLE: f64 = 1e-10;
/// The most cuts of one round, and the share of the best one's efficacy that each must have.
const MOST_CUTS: usize = 400;
const WEAKEST: f64 = 1e-4;

/// `Σ coefficient · column + constant ≥ 0`, for some numbers in these intervals.
#[derive(Clone)]
pub(super) struct Inequality {
    pub terms: Vec<(Column, Interval)>,
    pub constant: Interval,
}

impl Inequality {
    pub fn new(constant: Interval) -> Self {
        Self {
            terms: Vec::with_capacity(3),
            constant,
        }
    }

    pub fn with(mut self, column: Column, coefficient: Interval) -> Self {
        self.terms.push((column, coefficient));
        self
    }

    /// Adds up the terms of each column.
    pub fn merge(&mut self) {
        self.terms.sort_by_key(|term| term.0);
        self.terms.dedup_by(|next, kept| {
            if next.0 == kept.0 {
                kept.1 = kept.1 + next.1;
            }
            next.0 == kept.0
        });
    }
}

/// A search for cuts that hold over a box, and that a point violates.
pub(in crate::global) struct Separation<'a> {
    pub(super) form: &'a Formulation,
    pub(super) ranges: &'a [Interval],
    pub(super) x: &'a [f64],
    pub(super) scales: &'a [f64],
    least_efficacy: f64,
    cuts: Vec<(f64, Arc<Row>)>,
    /// About the operations so far.
    pub work: usize,
}

impl<'a> Separation<'a> {
    pub fn new(
        form: &'a Formulation,
        ranges: &'a [Interval],
        x: &'a [f64],
        scales: &'a [f64],
    ) -> Self {
        Self {
            form,
            ranges,
            x,
            scales,
            least_efficacy: LEAST_EFFICACY,
            cuts: Vec::new(),
            work: 0,
        }
    }

    /// The tangents at a point whose columns equal their terms.
    pub fn tangents(mut self) -> Vec<Arc<Row>> {
        self.least_efficacy = f64::NEG_INFINITY;
        let form = self.form;
        for &column in &form.nonlinear {
            for sign in form.needs[column]
                .signs()
                .filter(|&sign| form.is_convex_side(self.ranges, column, sign))
            {
                self.estimate(column, sign);
            }
        }
        self.cuts.into_iter().map(|cut| cut.1).collect()
    }

    /// Looks in the pool, and at each term that the point misses.
    pub fn separate_terms(&mut self) {
        let form = self.form;
        for row in &form.pool {
            self.work += 3 + row.terms.len();
            if row.violation(self.x) > 0.0 {
                self.keep(row.clone());
            }
        }
        for &column in &form.nonlinear {
            self.work += 8;
            let shortfall = form.shortfall(column, self.x);
            let least = LEAST_EFFICACY * self.scales[column];
            for sign in form.relaxed[column]
                .signs()
                .filter(|sign| shortfall.is_nan() || sign * shortfall > least)
            {
                self.work += 150;
                self.estimate(column, sign);
            }
        }
    }

    /// The best of the cuts that were found.
    pub fn finish(mut self) -> Vec<Arc<Row>> {
        self.cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.cuts.truncate(MOST_CUTS);
        let least = self
            .cuts
            .first()
            .map_or(0.0, |best| WEAKEST * best.0.min(1.0));
        self.cuts
            .into_iter()
            .filter(|cut| cut.0 >= least)
            .map(|cut| cut.1)
            .collect()
    }

    /// Returns whether it cuts.
    pub(super) fn offer(&mut self, inequality: Inequality) -> bool {
        self.as_row(inequality)
            .is_some_and(|row| self.keep(Arc::new(row)))
    }

    pub(super) fn keep(&mut self, row: Arc<Row>) -> bool {
        let efficacy = self.efficacy(&row);
        let cuts = efficacy > self.least_efficacy;
        if cuts {
            self.cuts.push((efficacy, row));
        }
        cuts
    }

    pub(super) fn efficacy(&self, row: &Row) -> f64 {
        let largest = row
            .terms
            .iter()
            .map(|&(column, value)| value.abs() * self.scales[column])
            .fold(0.0, f64::max);
        row.violation(self.x) / largest.max(f64::MIN_POSITIVE)
    }

    /// Picks a number from each interval, and loosens the limit by what that may cost over the box.
    /// For a column without bounds the choice is one more rounding of a coefficient.
    pub(super) fn as_row(&self, mut inequality: Inequality) -> Option<Row> {
        inequality.merge();
        let size = |&(column, coefficient): &(Column, Interval)| {
            coefficient.magnitude() * self.scales[column]
        };
        let largest = inequality.terms.iter().map(size).fold(0.0, f64::max);
        let mut constant = inequality.constant;
        let mut terms = Vec::with_capacity(inequality.terms.len());
        for term @ &(column, coefficient) in &inequality.terms {
            let range = self.ranges[column];
            let reach = VAST * self.scales[column];
            let most = || (coefficient * range).hi;
            let chosen = match range {
                _ if size(term) <= NEGLIGIBLE * largest
                    && most().abs() <= LEAST_EFFICACY * largest =>
                {
                    0.0
                }
                _ if range.lo.abs() <= range.hi.abs() => coefficient.hi,
                _ => coefficient.lo,
            };
            if coefficient != Interval::point(chosen) {
                let loss = ((coefficient - Interval::point(chosen)) * range).hi;
                let is_rounding = coefficient.width() <= NEGLIGIBLE * chosen.abs();
                let is_free = range.lo.abs().min(range.hi.abs()) > reach;
                let loss = if is_free && is_rounding {
                    coefficient.width() * self.x[column].abs()
                } else {
                    loss
                };
                constant = constant + Interval::point(loss);
            }
            terms.extend((chosen != 0.0).then_some((column, chosen)));
        }
        let is_finite = largest.is_finite()
            && constant.hi.is_finite()
            && terms.iter().all(|term| term.1.is_finite());
        is_finite.then(|| Row {
            terms,
            limits: Interval::at_least(-constant.hi),
        })
    }
}
