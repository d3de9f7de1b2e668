//! The step that minimises a quadratic model inside a scaled ball and a box.

use super::trust_region::Quadratic;
use crate::linalg::vector::{self, Scrambler, dot};
use crate::linalg::{Blocks, Inertia, Kkt};
use crate::problem::Shape;

/// The step may miss the radius by this share.
const SLACK: f64 = 0.1;
const MOST_SHIFTS: usize = 40;
/// How often the face is narrowed to the bounds that the step ran into.
const MOST_FACES: usize = 4;

pub(super) struct StepFinder {
    pub kkt: Kkt,
    pub step: Vec<f64>,
    /// Whether the step is the model's own minimum on its face, which the radius did not cut short.
    pub is_interior: bool,
    /// The multiplier of the radius, kept as the next guess.
    shift: f64,
    diagonal: Vec<f64>,
    is_held: Vec<bool>,
    /// The model's gradient at `base`, the part of the step that held variables make.
    slopes: Vec<f64>,
    base: Vec<f64>,
    free: Vec<f64>,
    work: Vec<f64>,
}

impl StepFinder {
    pub fn new(kkt: Kkt, variables: usize, rows: usize) -> Self {
        let (own, with_rows) = (vec![0.0; variables], vec![0.0; variables + rows]);
        // A row's diagonal of ½ turns its Jacobian into the Gauss–Newton term 2JᵀJ.
        let diagonal = vec![0.5; variables + rows];
        Self {
            kkt,
            is_interior: false,
            shift: 0.0,
            diagonal,
            is_held: vec![false; variables],
            step: own.clone(),
            slopes: own.clone(),
            base: own,
            free: with_rows.clone(),
            work: with_rows,
        }
    }

    /// Finds `step` and returns the fall that the model predicts for it.
    pub fn find(&mut self, model: &Quadratic, shape: &Shape, x: &[f64], radius: f64) -> f64 {
        let n = x.len();
        (0..n).for_each(|i| self.is_held[i] = shape.is_blocked(i, x[i], model.gradient[i]));
        self.slopes.copy_from_slice(&model.gradient);
        self.base.fill(0.0);
        self.step.fill(0.0);
        let mut best = 0.0;
        for face in 0..MOST_FACES {
            let room = (radius * radius - model.length(&self.base).powi(2)).max(0.0).sqrt();
            let is_interior = self.minimise_in_ball(model, room);
            let limit = |i: usize, change: f64| if change > 0.0 { shape.upper[i] } else { shape.lower[i] } - x[i];
            let share = (0..n)
                .filter(|&i| self.free[i] != 0.0)
                .map(|i| limit(i, self.free[i]) / self.free[i])
                .fold(1.0, f64::min);
            if share >= 1.0 && face == 0 {
                self.step.copy_from_slice(&self.free[..n]);
                self.is_interior = is_interior;
                return model.fall(&self.step);
            }
            // The step cut at the first bound, and the step projected on the box.
            for length in [share, 1.0] {
                (0..n).for_each(|i| {
                    self.work[i] =
                        (self.base[i] + length * self.free[i]).clamp(shape.lower[i] - x[i], shape.upper[i] - x[i])
                });
                best = self.keep_if_better(model, best);
            }
            if share >= 1.0 || room == 0.0 {
                break;
            }
            for i in (0..n).filter(|&i| self.free[i].abs() > limit(i, self.free[i]).abs()) {
                (self.is_held[i], self.base[i]) = (true, limit(i, self.free[i]));
            }
            self.slopes.copy_from_slice(&model.gradient);
            model.add_product(&self.base, &mut self.slopes);
        }
        self.is_interior = false;
        self.try_steepest_descent(model, shape, x, radius, best)
    }

    fn keep_if_better(&mut self, model: &Quadratic, best: f64) -> f64 {
        let candidate = &self.work[..self.step.len()];
        let fall = model.fall(candidate);
        if fall > best {
            self.step.copy_from_slice(candidate);
        }
        fall.max(best)
    }

    /// The projected gradient step, whose fall guarantees convergence whatever the faces gave.
    fn try_steepest_descent(&mut self, model: &Quadratic, shape: &Shape, x: &[f64], radius: f64, mut best: f64) -> f64 {
        let n = x.len();
        (0..n).for_each(|i| {
            self.base[i] = if shape.is_blocked(i, x[i], model.gradient[i]) {
                0.0
            } else {
                -model.gradient[i] / model.scale[i].powi(2)
            }
        });
        let mut length = radius / model.length(&self.base);
        while length.is_finite() && length > 0.0 {
            (0..n).for_each(|i| {
                self.work[i] = (length * self.base[i]).clamp(shape.lower[i] - x[i], shape.upper[i] - x[i])
            });
            best = self.keep_if_better(model, best);
            if -dot(&model.gradient, &self.work) <= 4.0 * best {
                break;
            }
            length /= 4.0;
        }
        best
    }

    fn factor(&mut self, model: &Quadratic, shift: f64) -> bool {
        (0..model.scale.len()).for_each(|i| {
            self.diagonal[i] = if self.is_held[i] { f64::INFINITY } else { shift * model.scale[i].powi(2) }
        });
        self.kkt.factor(Blocks { hessian: &model.hessian, jacobian: &model.jacobian, diagonal: &self.diagonal })
            == Inertia::Convex
    }

    /// Replaces `work` by `(H + λD²)⁻¹D² work`.
    fn solve_scaled(&mut self, model: &Quadratic) {
        self.work.iter_mut().zip(&model.scale).for_each(|(value, scale)| *value *= scale * scale);
        self.work[model.scale.len()..].fill(0.0);
        self.kkt.solve_to(&mut self.work, 1.0);
    }

    /// Moré and Sorensen's search for the λ at which `(H + λD²)p = −g` reaches the radius. Leaves p in `free`, and
    /// returns whether it lies inside.
    fn minimise_in_ball(&mut self, model: &Quadratic, radius: f64) -> bool {
        let n = model.scale.len();
        let steepness =
            (0..n).filter(|&i| !self.is_held[i]).map(|i| (self.slopes[i] / model.scale[i]).powi(2)).sum::<f64>().sqrt();
        self.free.fill(0.0);
        if radius == 0.0 || !steepness.is_finite() || !self.is_held.contains(&false) {
            return true;
        }
        let bend = model.largest_curvature();
        let (mut low, mut high, mut shift) = (0.0_f64, 1.01 * (steepness / radius + bend), 0.0);
        let negligible = (1e-15 * bend).max(f64::MIN_POSITIVE);
        let mut is_indefinite = false;
        for _ in 0..MOST_SHIFTS {
            let mut next = f64::NAN;
            if self.factor(model, shift) {
                (0..self.free.len()).for_each(|i| self.free[i] = self.slopes.get(i).map_or(0.0, |slope| -slope));
                self.kkt.solve(&mut self.free);
                let length = model.length(&self.free);
                if (length - radius).abs() <= SLACK * radius || (length < radius && shift <= 100.0 * negligible) {
                    self.shift = shift;
                    return length < (1.0 - SLACK) * radius;
                }
                *(if length > radius { &mut low } else { &mut high }) = shift;
                if length < radius && high - low <= SLACK * high {
                    self.shift = shift;
                    return !(is_indefinite && self.add_negative_curvature(model, radius));
                }
                self.work.copy_from_slice(&self.free);
                self.solve_scaled(model);
                let weight: f64 = (0..n).map(|i| self.work[i] * self.free[i] * model.scale[i].powi(2)).sum();
                next = shift + (length / radius - 1.0) * length * length / weight;
            } else {
                (low, is_indefinite) = (shift, !model.is_convex);
                if shift == 0.0 {
                    next = if model.is_convex { 10.0 * negligible } else { self.shift };
                }
                high = high.max(1.01 * low);
            }
            shift = if low < next && next < high { next } else { (low * high).sqrt().max(1e-3 * high) };
        }
        let length = model.length(&self.free);
        vector::scale(&mut self.free, if length > radius { radius / length } else { 1.0 });
        false
    }

    /// The hard case: the gradient misses the direction of negative curvature, so add that direction up to the radius.
    fn add_negative_curvature(&mut self, model: &Quadratic, radius: f64) -> bool {
        let (n, mut source) = (model.scale.len(), Scrambler(3));
        (0..n).for_each(|i| self.work[i] = source.signed() / model.scale[i]);
        for _ in 0..4 {
            self.solve_scaled(model);
            let length = model.length(&self.work);
            vector::scale(&mut self.work, length.recip());
        }
        let along: f64 = (0..n).map(|i| self.work[i] * self.free[i] * model.scale[i].powi(2)).sum();
        let reach = (along * along + radius * radius - model.length(&self.free).powi(2)).sqrt().copysign(along) - along;
        (0..n).for_each(|i| self.work[i] = self.free[i] + reach * self.work[i]);
        let helps = model.fall(&self.work[..n]) > 1.01 * model.fall(&self.free[..n]).max(0.0);
        if helps {
            self.free.copy_from_slice(&self.work);
        }
        helps
    }
}
