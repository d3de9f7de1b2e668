//! The primal-dual iterate. Each row has a slack, `c(x) − s = 0`, which an equality holds fixed.

use super::newton_system::Step;
use crate::linalg::vector::{advance, dot, larger, largest, sum_of_magnitudes};
use crate::problem::{Point, Shape};
use crate::thresholds::check::FAINTEST;
use crate::thresholds::interior::*;
use crate::{Error, Run};

/// A finite bound on a variable or a slack that can move.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    /// Among the variables and then the slacks.
    pub index: usize,
    pub value: f64,
    /// 1 for a lower bound, −1 for an upper one.
    pub sign: f64,
    /// The pull, per unit of μ, that keeps a variable with no other bound from drifting off.
    pub damping: f64,
}

impl Bound {
    /// The finite ones of a range.
    pub fn of(
        index: usize,
        [lower, upper]: [f64; 2],
        w: &[f64],
    ) -> impl Iterator<Item = Self> + use<> {
        let side = |(value, sign): (f64, f64)| Self {
            index,
            value,
            sign,
            damping: 0.0,
        };
        let sides = [(lower, 1.0), (upper, -1.0)].map(side);
        let damping = f64::from(sides.iter().any(|side| side.is_far(w))) * DAMPING;
        let finite = sides.into_iter().filter(|side| side.value.is_finite());
        finite.map(move |side| Self { damping, ..side })
    }

    /// Whether it is too far off to matter yet.
    pub fn is_far(&self, w: &[f64]) -> bool {
        self.slack(w) > FAR_BOUND * w[self.index].abs().max(1.0)
    }

    #[inline]
    pub fn slack(&self, w: &[f64]) -> f64 {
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
    pub gradient: Vec<f64>,
    pub work: Vec<f64>,
}

/// The residuals of the optimality conditions, scaled as in the paper's equation (5).
pub(super) struct Errors {
    pub dual: f64,
    pub primal: f64,
    pub complementarity: Complementarity,
    /// The rows' residuals, each times its multiplier.
    pub weighted_primal: f64,
}

/// Of the products of a slack and its multiplier.
pub(super) struct Complementarity {
    least: f64,
    pub mean: f64,
    most: f64,
    scale: f64,
}

impl Errors {
    /// For the barrier problem with parameter `mu`.
    pub fn overall(&self, mu: f64) -> f64 {
        let Complementarity {
            least, most, scale, ..
        } = self.complementarity;
        let off_centre = (most - mu).max(mu - least) / scale;
        self.dual.max(self.primal).max(off_centre)
    }
}

impl State {
    pub fn without_bounds(point: Point, w: Vec<f64>, is_fixed: Vec<bool>) -> Self {
        Self {
            y: vec![0.0; point.rows.len()],
            bounds: Vec::new(),
            far: Vec::new(),
            z: Vec::new(),
            gradient: vec![0.0; w.len()],
            work: vec![0.0; w.len()],
            point,
            w,
            is_fixed,
        }
    }

    /// The primal and the dual step up to 1 that keep the share `1 − tau` of slacks and multipliers.
    pub fn longest_steps(&self, step: &Step, tau: f64) -> [f64; 2] {
        [
            self.longest_step(&step.dw, tau),
            self.longest_dual_step(&step.dz, tau),
        ]
    }

    /// A bound's slack times its multiplier, after steps of these lengths.
    pub fn product_after(&self, k: usize, step: &Step, [primal, dual]: [f64; 2]) -> f64 {
        let bound = &self.bounds[k];
        let slack = bound.slack(&self.w) + primal * bound.sign * step.dw[bound.index];
        slack * (self.z[k] + dual * step.dz[k])
    }

    /// Gives a barrier term to each far bound that the iterate has come near. Returns whether there
    /// was any.
    pub fn admit_far_bounds(&mut self, mu: f64) -> bool {
        let before = self.bounds.len();
        for mut bound in self.far.extract_if(.., |bound| !bound.is_far(&self.w)) {
            bound.damping = 0.0;
            self.z.push(mu / bound.slack(&self.w));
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
        // One logarithm serves as many slacks as their product can hold.
        let mut logarithms = 0.0;
        let mut product = 1.0_f64;
        let mut damped = 0.0;
        for bound in &self.bounds {
            let slack = bound.slack(w);
            if !(FAINTEST..FAINTEST.recip()).contains(&product) {
                logarithms += std::mem::replace(&mut product, 1.0).ln();
            }
            product *= slack;
            damped += bound.damping * slack;
        }
        point.f + mu * (damped - logarithms - product.ln())
    }

    /// The slope of φ along `dw`.
    pub fn barrier_slope(&self, dw: &[f64], mu: f64) -> f64 {
        let of_bound = |bound: &Bound| {
            bound.sign * dw[bound.index] * (bound.damping - bound.slack(&self.w).recip())
        };
        dot(&self.point.gradient, dw) + mu * self.bounds.iter().map(of_bound).sum::<f64>()
    }

    pub fn errors(&mut self, shape: &Shape) -> Errors {
        let (of_variables, of_slacks) = self.gradient.split_at_mut(self.point.x.len());
        of_variables.copy_from_slice(&self.point.gradient);
        shape
            .jacobian
            .add_transposed(&self.point.jacobian, &self.y, of_variables);
        for (component, y) in of_slacks.iter_mut().zip(&self.y) {
            *component = -y;
        }
        let components = self.gradient.iter().zip(&self.is_fixed);
        for (residual, (&component, &is_fixed)) in self.work.iter_mut().zip(components) {
            *residual = if is_fixed { 0.0 } else { component };
        }
        let count = self.z.len();
        let of_z = sum_of_magnitudes(&self.z);
        let scale = |total: f64, count: usize| (total / count as f64 / USUAL_MULTIPLIER).max(1.0);
        let mut products = Complementarity {
            least: f64::INFINITY,
            mean: 0.0,
            most: 0.0,
            scale: scale(of_z, count),
        };
        for (bound, z) in self.bounds.iter().zip(&self.z) {
            self.work[bound.index] -= bound.sign * z;
            let product = z * bound.slack(&self.w);
            products.least = products.least.min(product);
            products.mean += product;
            products.most = larger(products.most, product);
        }
        products.mean /= count.max(1) as f64;
        let misses = || residuals(&self.point, &self.w).map(f64::abs);
        Errors {
            dual: largest(&self.work)
                / scale(of_z + sum_of_magnitudes(&self.y), count + self.y.len()),
            primal: misses().fold(0.0, larger),
            complementarity: products,
            weighted_primal: misses().zip(&self.y).map(|(miss, y)| miss * y.abs()).sum(),
        }
    }

    /// The longest step up to 1 that keeps the share `1 − tau` of every slack.
    pub fn longest_step(&self, dw: &[f64], tau: f64) -> f64 {
        let bounds = self.bounds.iter().chain(&self.far);
        longest(
            bounds.map(|bound| (bound.slack(&self.w), bound.sign * dw[bound.index])),
            tau,
        )
    }

    pub fn longest_dual_step(&self, dz: &[f64], tau: f64) -> f64 {
        longest(self.z.iter().copied().zip(dz.iter().copied()), tau)
    }

    /// Writes `w + step · dw`, strictly inside the bounds even after rounding.
    pub fn advance(&self, step: f64, dw: &[f64], w: &mut [f64], x: &mut [f64]) {
        const LEAST_SLACK: f64 = FAINTEST * FAINTEST;
        advance(&self.w, step, dw, w);
        for bound in &self.bounds {
            if bound.slack(w) < LEAST_SLACK {
                let least = (f64::EPSILON * bound.value.abs()).max(LEAST_SLACK);
                w[bound.index] = bound.value + bound.sign * least.min(bound.slack(&self.w));
            }
        }
        x.copy_from_slice(&w[..x.len()]);
    }

    /// Takes a step with no line search, and evaluates the point.
    pub fn move_by(&mut self, run: &mut Run<'_>, length: f64, dw: &[f64]) -> Result<(), Error> {
        let mut x = std::mem::take(&mut self.point.x);
        let mut w = std::mem::take(&mut self.work);
        self.advance(length, dw, &mut w, &mut x);
        self.point.x = x;
        self.work = std::mem::replace(&mut self.w, w);
        match run.evaluate(&mut self.point)? && run.differentiate(&mut self.point)? {
            true => Ok(()),
            false => Err(Error::stalled("the iterates overflow")),
        }
    }

    /// Moves each slack that has one bound to its row's value, if that is further inside. Both θ
    /// and φ fall.
    pub fn follow_rows(&self, point: &Point, w: &mut [f64]) {
        let n = point.x.len();
        let is_alone = |bound: &&Bound| bound.index >= n && bound.damping > 0.0;
        for bound in self.bounds.iter().filter(is_alone) {
            let value = point.rows[bound.index - n];
            if bound.sign * (value - w[bound.index]) > 0.0 {
                w[bound.index] = value;
            }
        }
    }

    /// The paper's equation (16).
    pub fn keep_multipliers_central(&mut self, mu: f64) {
        for (bound, z) in self.bounds.iter().zip(&mut self.z) {
            let central = mu / bound.slack(&self.w);
            *z = z
                .max(central / MULTIPLIER_SPREAD)
                .min(central * MULTIPLIER_SPREAD);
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

/// `c(x) − s`, by row.
pub(super) fn residuals(point: &Point, w: &[f64]) -> impl Iterator<Item = f64> {
    let pairs = point.rows.iter().zip(&w[point.x.len()..]);
    pairs.map(|(value, slack)| value - slack)
}

pub(super) fn violation(point: &Point, w: &[f64]) -> f64 {
    residuals(point, w).map(f64::abs).sum()
}
