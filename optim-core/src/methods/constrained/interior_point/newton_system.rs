//! The primal-dual Newton system, with the slacks and the bounds' multipliers condensed out.

use super::state::State;
use crate::linalg::vector::{is_finite, largest};
use crate::linalg::{Blocks, Inertia, Kkt};
use crate::search::InertiaCorrection;
use crate::{Error, Run};

/// With a violation in this range, a step may leave only the second's share of it. Above, rows that
/// are truly dependent may contradict each other, and the regularisation is what keeps their
/// multipliers finite.
const LAST_DIGITS: std::ops::Range<f64> = 1e-9..1e-4;
const LEFT_OVER: f64 = 0.1;

#[derive(Clone)]
pub(super) struct Step {
    pub dw: Vec<f64>,
    pub dy: Vec<f64>,
    pub dz: Vec<f64>,
    /// What the step aims to make each product of a gap and its multiplier.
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
        for (residual, (value, slack)) in self
            .residuals
            .iter_mut()
            .zip(state.point.rows.iter().zip(state.slacks()))
        {
            *residual = value - slack;
        }
    }
}

pub(super) struct NewtonSystem {
    pub kkt: Kkt,
    pub hessian: Vec<f64>,
    /// Σ by variable and slack: multiplier over gap, and infinite for what is fixed.
    pub stiffness: Vec<f64>,
    correction: InertiaCorrection,
    shift: f64,
    diagonal: Vec<f64>,
    right_side: Vec<f64>,
}

impl NewtonSystem {
    pub fn new(run: &Run<'_>, kkt: Kkt) -> Self {
        let zeros = vec![0.0; run.shape.variables() + run.shape.rows()];
        let hessian = vec![0.0; kkt.hessian_pattern().len()];
        Self {
            kkt,
            hessian,
            correction: InertiaCorrection::default(),
            shift: 0.0,
            stiffness: zeros.clone(),
            diagonal: zeros.clone(),
            right_side: zeros,
        }
    }

    pub fn is_shifted(&self) -> bool {
        self.shift > 0.0
    }

    pub fn reset_stiffness(&mut self, state: &State, value: f64) {
        for (stiffness, &is_fixed) in self.stiffness.iter_mut().zip(&state.is_fixed) {
            *stiffness = if is_fixed { f64::INFINITY } else { value };
        }
    }

    /// Factors with the present stiffness. `shift` is added to it, and `separation` to each row's
    /// diagonal.
    pub fn factor_with(
        &mut self,
        run: &Run<'_>,
        state: &State,
        shift: f64,
        separation: f64,
    ) -> Inertia {
        let x = &state.point.x;
        for (index, (entry, &stiffness)) in
            self.diagonal.iter_mut().zip(&self.stiffness).enumerate()
        {
            *entry = match index < x.len() {
                true if shift > 0.0 => {
                    stiffness + shift / run.scaling.variables[index].min(1.0).powi(2)
                }
                true => stiffness,
                false => (stiffness + shift).recip() + separation,
            };
        }
        self.shift = shift;
        self.kkt.factor(Blocks {
            hessian: &self.hessian,
            jacobian: &state.point.jacobian,
            diagonal: &self.diagonal,
        })
    }

    /// Factors the system with the least shift that gives it the inertia of a minimum.
    pub fn factor(&mut self, run: &mut Run<'_>, state: &State, mu: f64) -> Result<bool, Error> {
        // A multiplier that presses a row against a limit that it lacks would make a convex problem
        // look otherwise.
        let prices = &mut self.right_side[..state.y.len()];

        for (row, (price, &y)) in prices.iter_mut().zip(&state.y).enumerate() {
            let limit = if y > 0.0 {
                run.shape.row_upper[row]
            } else {
                run.shape.row_lower[row]
            };
            *price = if limit.is_finite() { y } else { 0.0 };
        }
        run.sparse_hessian(&state.point.x, prices, &mut self.hessian)?;
        self.reset_stiffness(state, 0.0);
        for (bound, z) in state.bounds.iter().zip(&state.z) {
            self.stiffness[bound.index] += z / bound.gap(&state.w);
        }
        let mut correction = std::mem::take(&mut self.correction);
        let is_convex = correction.correct(|shift, separate| {
            self.factor_with(
                run,
                state,
                shift,
                if separate { separation(mu) } else { 0.0 },
            )
        });
        self.correction = correction;
        Ok(is_convex)
    }

    /// Factors a better-conditioned system after a solve has failed.
    pub fn refactor(&mut self, run: &Run<'_>, state: &State, mu: f64, attempt: i32) -> bool {
        let shift = if attempt == 0 {
            self.shift
        } else {
            (100.0 * self.shift).max(1e-6)
        };
        self.factor_with(
            run,
            state,
            shift,
            separation(mu) * 100.0_f64.powi(attempt / 2),
        ) == Inertia::Convex
    }

    /// Solves `(H + Σ)dw + Aᵀdy = −slopes` and `A dw = −residuals`, where `dw` holds the slopes on
    /// entry.
    pub fn solve_primal(
        &mut self,
        dw: &mut [f64],
        residuals: &[f64],
        dy: &mut [f64],
        accuracy: f64,
    ) -> bool {
        let n = dw.len() - dy.len();
        // A slack that nothing holds belongs to a row with no bounds, which is out of the system.
        let compliance = |stiffness: f64| {
            Some((stiffness + self.shift).recip())
                .filter(|value| value.is_finite())
                .unwrap_or(0.0)
        };
        for (entry, slope) in self.right_side[..n].iter_mut().zip(&dw[..n]) {
            *entry = -slope;
        }
        for row in 0..dy.len() {
            self.right_side[n + row] =
                -residuals[row] - dw[n + row] * compliance(self.stiffness[n + row]);
        }
        let is_usable = self.kkt.solve_to(&mut self.right_side, accuracy);
        let violation = largest(residuals);
        if is_usable && accuracy < 1.0 && LAST_DIGITS.contains(&violation) {
            self.kkt
                .enforce_rows(&mut self.right_side, LEFT_OVER * violation);
        }
        dw[..n].copy_from_slice(&self.right_side[..n]);
        dy.copy_from_slice(&self.right_side[n..]);
        for row in 0..dy.len() {
            dw[n + row] = (dy[row] - dw[n + row]) * compliance(self.stiffness[n + row]);
        }
        is_usable && is_finite(dw)
    }

    /// Fills in the step towards its targets.
    pub fn solve(&mut self, state: &State, step: &mut Step, mu: f64, accuracy: f64) -> bool {
        step.dw.copy_from_slice(&state.slopes);
        for (bound, target) in state.bounds.iter().zip(&step.targets) {
            step.dw[bound.index] +=
                bound.sign * (mu * bound.damping - target / bound.gap(&state.w));
        }
        let is_usable = self.solve_primal(&mut step.dw, &step.residuals, &mut step.dy, accuracy);
        for (((dz, bound), z), target) in step
            .dz
            .iter_mut()
            .zip(&state.bounds)
            .zip(&state.z)
            .zip(&step.targets)
        {
            *dz = (target - z * bound.sign * step.dw[bound.index]) / bound.gap(&state.w) - z;
        }
        is_usable
    }

    /// The change in y that best cancels the dual residual, which `state.work` holds.
    pub fn least_squares_multipliers(&mut self, run: &Run<'_>, state: &State) -> Option<Vec<f64>> {
        self.hessian.fill(0.0);
        self.reset_stiffness(state, 1.0);
        let mut dw = state.work.clone();
        let mut y = vec![0.0; state.y.len()];
        (self.factor_with(run, state, 0.0, 0.0) == Inertia::Convex
            && self.solve_primal(&mut dw, &y.clone(), &mut y, 1e-6))
        .then_some(y)
    }
}

fn separation(mu: f64) -> f64 {
    1e-8 * mu.sqrt().sqrt()
}
