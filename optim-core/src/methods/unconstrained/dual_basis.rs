//! The last n pairs (r, e), held as the r's and the basis dual to the e's.

use crate::linalg::vector::{add_multiple, dot, is_finite, norm, scale, scaled, unit};

pub(in crate::methods) struct DualBasis {
    steps: Vec<Vec<f64>>,
    duals: Vec<Vec<f64>>,
    /// How many pairs have been taken in.
    count: usize,
}

impl DualBasis {
    pub fn new(n: usize) -> Self {
        Self {
            steps: vec![vec![0.0; n]; n],
            duals: (0..n).map(|axis| unit(n, axis)).collect(),
            count: 0,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.count >= self.duals.len()
    }

    /// The position of the pair that goes next.
    pub fn oldest(&self) -> usize {
        self.count % self.duals.len()
    }

    /// A probe of this length whose e is sure to be independent of the others: along the oldest
    /// dual vector.
    pub fn safe_probe(&self, length: f64) -> Vec<f64> {
        let dual = &self.duals[self.oldest()];
        scaled(length / norm(dual), dual)
    }

    /// Replaces the oldest pair, unless `|(s, e)| < γ‖s‖‖e‖` shows e to depend on the others.
    pub fn replace(&mut self, step: &[f64], change: &[f64], independence: f64) -> bool {
        let oldest = self.oldest();
        let overlap = dot(&self.duals[oldest], change);
        let is_independent =
            overlap.abs() > independence * norm(&self.duals[oldest]) * norm(change);
        if !is_independent || !overlap.recip().is_finite() {
            return false;
        }
        // The new dual vector has the product 1 with e, and the others lose their share of it.
        let mut new = std::mem::take(&mut self.duals[oldest]);
        scale(&mut new, overlap.recip());
        for dual in &mut self.duals {
            let share = dot(dual, change);
            add_multiple(dual, -share, &new);
        }
        self.duals[oldest] = new;
        self.steps[oldest] = step.to_vec();
        self.count += 1;
        true
    }

    /// While the first n pairs are being gathered, any free place will do for `change`. Moves the
    /// best one to the front, and returns `|(s, e)| / ‖s‖‖e‖` for it.
    pub fn pivot(&mut self, change: &[f64]) -> f64 {
        let overlap = |dual: &[f64]| dot(dual, change).abs() / (norm(dual) * norm(change));
        let free = (self.count..self.duals.len()).map(|place| (overlap(&self.duals[place]), place));
        let Some((best, place)) = free.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return 1.0;
        };
        self.duals.swap(self.count, place);
        best
    }

    /// Takes in a pair for a direction along which the gradient does not change, as if it did with
    /// unit curvature.
    pub fn replace_flat(&mut self, probe: &[f64]) {
        if !self.replace(probe, probe, 0.0) {
            *self = Self::new(self.duals.len());
        }
    }

    /// `−Σ (sᵢ, g) rᵢ`, once there are n pairs.
    pub fn direction(&self, gradient: &[f64]) -> Option<Vec<f64>> {
        let mut direction = vec![0.0; gradient.len()];
        for (dual, step) in self.duals.iter().zip(&self.steps) {
            add_multiple(&mut direction, -dot(dual, gradient), step);
        }
        (self.is_complete() && is_finite(&direction)).then_some(direction)
    }
}
