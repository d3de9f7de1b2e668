//! The primal-dual iterate. Each row has a slack, `c(x) − s = 0`, which an equality holds fixed.

use crate::linalg::vector::{larger, largest, sum_of_magnitudes};
use crate::problem::{Point, Shape};

/// A multiplier stays within this factor of its value on the central path.
const MULTIPLIER_SPREAD: f64 = 1e10;
/// The pull, per unit of μ, that keeps a variable with one bound from drifting off where nothing
/// else holds it.
const DAMPING: f64 = 1e-5;

/// A finite bound on a variable or a slack that can move.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    /// Among the variables and then the slacks.
    pub index: usize,
    pub value: f64,
    /// 1 for a lower bound, −1 for an upper one.
    pub sign: f64,
    pub damping: f64,
}

impl Bound {
    /// Those that the barrier takes in at `w`, and those that are too far off to matter yet.
    pub fn all(lower: &[f64], upper: &[f64], w: &[f64]) -> (Vec<Self>, Vec<Self>) {
        let mut near = Vec::new();
        let mut far = Vec::new();
        for index in (0..w.len()).filter(|&index| lower[index] != upper[index]) {
            let mut sides = [(lower[index], 1.0), (upper[index], -1.0)].map(|(value, sign)| Self {
                index,
                value,
                sign,
                damping: 0.0,
            });
            if sides.iter().any(|side| side.is_far(w)) {
                sides[0].damping = DAMPING;
                sides[1].damping = DAMPING;
            }
            for side in sides.into_iter().filter(|side| side.value.is_finite()) {
                if side.is_far(w) { far.push(side) } else { near.push(side) }
            }
        }
        (near, far)
    }

    fn is_far(&self, w: &[f64]) -> bool {
        self.gap(w) > crate::thresholds::knob("FARB", 1e7) * w[self.index].abs().max(1.0)
    }

    #[inline]
    pub fn gap(&self, w: &[f64]) -> f64 {
        self.sign * (w[self.index] - self.value)
    }
}

pub(super) struct State {
    pub point: Point,
    /// The variables and then the slacks.
    pub w: Vec<f64>,
    pub is_fixed: Vec<bool>,
    pub y: Vec<f64>,
    pub bounds: Vec<Bound>,
    /// Bounds that only limit the steps, and have no barrier term.
    pub far: Vec<Bound>,
    /// By bound.
    pub z: Vec<f64>,
    /// The gradient of `f + yᵀ(c − s)` by `w`, which `errors` computes.
    pub slopes: Vec<f64>,
    pub work: Vec<f64>,
}

/// The residuals of the optimality conditions, scaled as in the paper's equation (5).
pub(super) struct Errors {
    pub dual: f64,
    pub primal: f64,
    /// The least, mean and greatest product of a gap and its multiplier.
    pub products: [f64; 3],
    product_scale: f64,
    /// What the rows' residuals are worth at their multipliers.
    pub worth: f64,
}

impl Errors {
    /// For the barrier problem with parameter `mu`.
    pub fn overall(&self, mu: f64) -> f64 {
        let complementarity = if self.products[2] > 0.0 {
            (self.products[2] - mu).max(mu - self.products[0])
        } else {
            0.0
        };
        self.dual
            .max(self.primal)
            .max(complementarity / self.product_scale)
    }
}

impl State {
    pub fn slacks(&self) -> &[f64] {
        &self.w[self.point.x.len()..]
    }

    /// Gives a barrier term to each far bound that the iterate has come near. Returns whether there
    /// was any.
    pub fn admit_far_bounds(&mut self, mu: f64) -> bool {
        let before = self.bounds.len();
        for mut bound in self.far.extract_if(.., |bound| !bound.is_far(&self.w)) {
            bound.damping = 0.0;
            self.z.push(mu / bound.gap(&self.w));
            self.bounds.push(bound);
        }
        self.bounds.len() > before
    }

    /// θ, the sum of the rows' distances from their slacks.
    pub fn violation(&self) -> f64 {
        violation(&self.point, &self.w)
    }

    /// φ at another point.
    pub fn barrier_value(&self, point: &Point, w: &[f64], mu: f64) -> f64 {
        // One logarithm serves as many gaps as their product can hold.
        let mut logarithms = 0.0;
        let mut product = 1.0_f64;
        let mut damped = 0.0;
        for bound in &self.bounds {
            let gap = bound.gap(w);
            if !(1e-100..1e100).contains(&product) {
                logarithms += std::mem::replace(&mut product, 1.0).ln();
            }
            product *= gap;
            damped += bound.damping * gap;
        }
        point.f + mu * (damped - logarithms - product.ln())
    }

    /// The slope of φ along `dw`.
    pub fn barrier_slope(&self, dw: &[f64], mu: f64) -> f64 {
        let of_bounds: f64 = self
            .bounds
            .iter()
            .map(|bound| {
                bound.sign * dw[bound.index] * (bound.damping - bound.gap(&self.w).recip())
            })
            .sum();
        crate::linalg::vector::dot(&self.point.gradient, dw) + mu * of_bounds
    }

    pub fn errors(&mut self, shape: &Shape) -> Errors {
        let n = self.point.x.len();
        self.slopes[..n].copy_from_slice(&self.point.gradient);
        shape
            .jacobian
            .add_transposed(&self.point.jacobian, &self.y, &mut self.slopes);
        for (slope, y) in self.slopes[n..].iter_mut().zip(&self.y) {
            *slope = -y;
        }
        for (residual, (&slope, &is_fixed)) in self
            .work
            .iter_mut()
            .zip(self.slopes.iter().zip(&self.is_fixed))
        {
            *residual = if is_fixed { 0.0 } else { slope };
        }
        let mut least = f64::INFINITY;
        let mut sum = 0.0;
        let mut most = 0.0;
        for (bound, z) in self.bounds.iter().zip(&self.z) {
            self.work[bound.index] -= bound.sign * z;
            let product = z * bound.gap(&self.w);
            least = least.min(product);
            sum += product;
            most = larger(most, product);
        }
        let of_z = sum_of_magnitudes(&self.z);
        let count = self.z.len();
        let scale = |total: f64, count: usize| (total / count.max(1) as f64 / 100.0).max(1.0);
        Errors {
            dual: largest(&self.work)
                / scale(of_z + sum_of_magnitudes(&self.y), count + self.y.len()),
            primal: self
                .point
                .rows
                .iter()
                .zip(self.slacks())
                .fold(0.0, |most, (value, slack)| {
                    larger(most, (value - slack).abs())
                }),
            products: [least, sum / count.max(1) as f64, most],
            product_scale: scale(of_z, count),
            worth: self
                .point
                .rows
                .iter()
                .zip(self.slacks())
                .zip(&self.y)
                .map(|((value, slack), y)| (y * (value - slack)).abs())
                .sum(),
        }
    }

    /// The longest step up to 1 that keeps the share `1 − tau` of every gap.
    pub fn longest_step(&self, dw: &[f64], tau: f64) -> f64 {
        longest(
            self.bounds
                .iter()
                .chain(&self.far)
                .map(|bound| (bound.gap(&self.w), bound.sign * dw[bound.index])),
            tau,
        )
    }

    pub fn longest_dual_step(&self, dz: &[f64], tau: f64) -> f64 {
        longest(self.z.iter().copied().zip(dz.iter().copied()), tau)
    }

    /// Writes `w + step · dw`, strictly inside the bounds even after rounding.
    pub fn advance(&self, step: f64, dw: &[f64], w: &mut [f64], x: &mut [f64]) {
        crate::linalg::vector::advance(&self.w, step, dw, w);
        for bound in &self.bounds {
            if bound.gap(w) < 1e-200 {
                w[bound.index] = bound.value
                    + bound.sign
                        * (f64::EPSILON * bound.value.abs())
                            .max(1e-200)
                            .min(bound.gap(&self.w));
            }
        }
        x.copy_from_slice(&w[..x.len()]);
    }

    /// Moves each slack that has one bound to its row's value, if that is further inside. Both θ
    /// and φ fall.
    pub fn follow_rows(&self, point: &Point, w: &mut [f64]) {
        let n = point.x.len();
        for bound in self
            .bounds
            .iter()
            .filter(|bound| bound.index >= n && bound.damping > 0.0)
        {
            let value = point.rows[bound.index - n];
            w[bound.index] = if bound.sign * (value - w[bound.index]) > 0.0 {
                value
            } else {
                w[bound.index]
            };
        }
    }

    /// The paper's equation (16).
    pub fn keep_multipliers_central(&mut self, mu: f64) {
        for (bound, z) in self.bounds.iter().zip(&mut self.z) {
            let gap = bound.gap(&self.w);
            if !(mu / MULTIPLIER_SPREAD..mu * MULTIPLIER_SPREAD).contains(&(*z * gap)) {
                *z = z
                    .max(mu / gap / MULTIPLIER_SPREAD)
                    .min(mu / gap * MULTIPLIER_SPREAD);
            }
        }
    }
}

fn longest(values_and_changes: impl Iterator<Item = (f64, f64)>, tau: f64) -> f64 {
    values_and_changes.fold(1.0, |step, (value, change)| {
        if -step * change > tau * value {
            -tau * value / change
        } else {
            step
        }
    })
}

pub(super) fn violation(point: &Point, w: &[f64]) -> f64 {
    point
        .rows
        .iter()
        .zip(&w[point.x.len()..])
        .map(|(value, slack)| (value - slack).abs())
        .sum()
}
