//! The primal-dual Newton system, with the slacks and the bounds' multipliers condensed out.

use super::state::{State, residuals};
use crate::linalg::vector::{is_finite, largest};
use crate::linalg::{Blocks, Inertia, Kkt};
use crate::problem::Shape;
use crate::search::InertiaCorrection;
use crate::thresholds::interior::{DELTA_C, LAST_DIGITS};
use crate::thresholds::run::SAFETY;
use crate::{Error, Run};

#[derive(Clone)]
pub(super) struct Step {
    pub dw: Vec<f64>,
    pub dy: Vec<f64>,
    pub dz: Vec<f64>,
    /// What the step aims to make each product of a slack and its multiplier.
    pub targets: Vec<f64>,
    /// What it aims to remove from each row.
    pub residuals: Vec<f64>,
}

impl Step {
    pub fn new(state: &State) -> Self {
        let by_row = vec![0.0; state.y.len()];
        let by_bound = vec![0.0; state.z.len()];
        Self {
            dw: vec![0.0; state.w.len()],
            dy: by_row.clone(),
            dz: by_bound.clone(),
            targets: by_bound,
            residuals: by_row,
        }
    }

    pub fn aim_at_feasibility(&mut self, state: &State) {
        self.residuals.clear();
        self.residuals.extend(residuals(&state.point, &state.w));
    }
}

pub(super) struct NewtonSystem {
    pub kkt: Kkt,
    pub hessian: Vec<f64>,
    /// Σ by variable and slack. It is infinite for what is fixed.
    pub sigma: Vec<f64>,
    correction: InertiaCorrection,
    delta_w: f64,
    /// The multipliers that the Hessian is taken with.
    weights: Vec<f64>,
    diagonal: Vec<f64>,
    right_side: Vec<f64>,
}

impl NewtonSystem {
    pub fn new(run: &Run<'_>, kkt: Kkt) -> Self {
        let zeros = vec![0.0; run.shape.variables() + run.shape.rows()];
        Self {
            hessian: vec![0.0; kkt.hessian_pattern().len()],
            kkt,
            correction: InertiaCorrection::default(),
            delta_w: 0.0,
            weights: Vec::new(),
            sigma: zeros.clone(),
            diagonal: zeros.clone(),
            right_side: zeros,
        }
    }

    pub fn clear_sigma(&mut self, state: &State) {
        for (sigma, &is_fixed) in self.sigma.iter_mut().zip(&state.is_fixed) {
            *sigma = if is_fixed { f64::INFINITY } else { 0.0 };
        }
    }

    pub fn set_sigma(&mut self, state: &State) {
        self.clear_sigma(state);
        for (bound, z) in state.bounds.iter().zip(&state.z) {
            self.sigma[bound.index] += z / bound.slack(&state.w);
        }
    }

    /// Whether the Hessian is positive semidefinite, but for rounding.
    pub fn has_convex_hessian(&mut self, shape: &Shape) -> bool {
        let pattern = self.kkt.hessian_pattern();
        if pattern.entries().all(|(row, column)| row == column) {
            return self.hessian.iter().all(|&entry| entry >= 0.0);
        }
        self.diagonal.fill(f64::INFINITY);
        let rounding = DELTA_C * largest(&self.hessian) + f64::MIN_POSITIVE.sqrt();
        for j in (0..shape.variables()).filter(|&j| !shape.is_fixed(j)) {
            self.diagonal[j] = rounding;
        }
        let inertia = self.kkt.factor(Blocks {
            hessian: &self.hessian,
            jacobian: &vec![0.0; shape.jacobian.len()],
            diagonal: &self.diagonal,
        });
        inertia == Inertia::Convex
    }

    /// Factors (13) with the present Σ.
    pub fn factor_with(
        &mut self,
        run: &Run<'_>,
        state: &State,
        delta_w: f64,
        delta_c: f64,
    ) -> Inertia {
        for (index, (entry, &sigma)) in self.diagonal.iter_mut().zip(&self.sigma).enumerate() {
            *entry = match run.scaling.variables.get(index) {
                Some(size) => sigma + delta_w / size.min(1.0).powi(2),
                None => (sigma + delta_w).recip() + delta_c,
            };
        }
        self.delta_w = delta_w;
        self.kkt.factor(Blocks {
            hessian: &self.hessian,
            jacobian: &state.point.jacobian,
            diagonal: &self.diagonal,
        })
    }

    /// Factors the system with the least δw that gives it the inertia of a minimum.
    pub fn factor(&mut self, run: &mut Run<'_>, state: &State, mu: f64) -> Result<bool, Error> {
        // A multiplier of the wrong sign would give a convex row the curvature of a concave one.
        self.weights.clone_from(&state.y);
        run.shape.drop_unfounded(&mut self.weights);
        run.sparse_hessian(&state.point.x, &self.weights, &mut self.hessian)?;
        self.set_sigma(state);
        let delta_c = DELTA_C * mu.sqrt().sqrt();
        let mut correction = std::mem::take(&mut self.correction);
        let is_convex = correction.correct(|delta_w, is_singular| {
            self.factor_with(run, state, delta_w, f64::from(is_singular) * delta_c)
        });
        self.correction = correction;
        Ok(is_convex)
    }

    /// Solves `(H + Σ)dw + Aᵀdy = −gradient` and `A dw = −residuals`, where `dw` holds the gradient
    /// on entry.
    pub fn solve_primal(&mut self, step: &mut Step, accuracy: f64) -> bool {
        let Step {
            dw, dy, residuals, ..
        } = step;
        let n = dw.len() - dy.len();
        // A slack that nothing holds belongs to a row with no bounds, which is out of the system.
        let inverse = |row: usize| match self.sigma[n + row] + self.delta_w {
            0.0 => 0.0,
            sigma => sigma.recip(),
        };
        for (entry, component) in self.right_side[..n].iter_mut().zip(&dw[..n]) {
            *entry = -component;
        }
        for row in 0..dy.len() {
            self.right_side[n + row] = -residuals[row] - dw[n + row] * inverse(row);
        }
        let is_usable = self.kkt.solve_to(&mut self.right_side, accuracy);
        let violation = largest(residuals);
        if is_usable && accuracy < 1.0 && LAST_DIGITS.contains(&violation) {
            self.kkt
                .enforce_rows(&mut self.right_side, SAFETY * violation);
        }
        dw[..n].copy_from_slice(&self.right_side[..n]);
        dy.copy_from_slice(&self.right_side[n..]);
        for row in 0..dy.len() {
            dw[n + row] = (dy[row] - dw[n + row]) * inverse(row);
        }
        is_usable && is_finite(dw)
    }

    /// Fills in the step towards its targets.
    pub fn solve(&mut self, state: &State, step: &mut Step, mu: f64, accuracy: f64) -> bool {
        step.dw.copy_from_slice(&state.gradient);
        for (bound, target) in state.bounds.iter().zip(&step.targets) {
            step.dw[bound.index] +=
                bound.sign * (mu * bound.damping - target / bound.slack(&state.w));
        }
        let is_usable = self.solve_primal(step, accuracy);
        let by_bound = state.bounds.iter().zip(&state.z).zip(&step.targets);
        for (dz, ((bound, z), target)) in step.dz.iter_mut().zip(by_bound) {
            *dz = (target - z * bound.sign * step.dw[bound.index]) / bound.slack(&state.w) - z;
        }
        is_usable
    }
}
