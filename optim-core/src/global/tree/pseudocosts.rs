//! What branching on each column has gained so far, for each unit of what it set right.

use crate::global::graph::Column;

/// How many observations the overall mean counts as, so that no column is given up for good. Spatial
/// branchings vary more than integral ones.
const PRIORS: [f64; 2] = [1.0, 0.01];

#[derive(Clone, Copy)]
pub(super) struct Observation {
    pub column: Column,
    /// Whether it made a column whole, and whether it took the upper part.
    pub is_integral: bool,
    pub is_up: bool,
    pub gain_per_unit: f64,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

#[derive(Clone, Default)]
pub(in crate::global) struct Pseudocosts {
    /// By column, kind of branching and direction.
    own: Vec<[[Mean; 2]; 2]>,
    overall: [Mean; 2],
}

impl Pseudocosts {
    pub fn new(columns: usize) -> Self {
        Self {
            own: vec![Default::default(); columns],
            overall: Default::default(),
        }
    }

    pub(super) fn note(&mut self, seen: Observation) {
        let kind = usize::from(seen.is_integral);
        for mean in [
            &mut self.own[seen.column][kind][usize::from(seen.is_up)],
            &mut self.overall[kind],
        ] {
            mean.sum += seen.gain_per_unit;
            mean.count += 1.0;
        }
    }

    /// Down and up. A column that has not been tried gets the mean of the others.
    pub(super) fn estimates(&self, column: Column, is_integral: bool) -> [f64; 2] {
        let kind = usize::from(is_integral);
        let Mean { sum, count } = self.overall[kind];
        let overall = if sum > 0.0 { sum / count } else { 1.0 };
        let prior = PRIORS[kind];
        self.own[column][kind].map(|own| (own.sum + prior * overall) / (own.count + prior))
    }

    /// How often the less tried direction was seen.
    pub(super) fn reliability(&self, column: Column, is_integral: bool) -> f64 {
        let [down, up] = self.own[column][usize::from(is_integral)];
        down.count.min(up.count)
    }
}
