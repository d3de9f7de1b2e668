//! The step that minimises a quadratic model inside a scaled ball and a box.

use super::Quadratic;
use crate::linalg::vector::{self, SplitMix64, dot};
use crate::linalg::{Blocks, Inertia, Kkt, Orthogonal};
use crate::problem::Shape;

/// The step may miss the radius by this share.
const SLACK: f64 = 0.1;
const MOST_SHIFTS: usize = 40;
/// How often the face is narrowed to the bounds that the step ran into.
const MOST_FACES: usize = 4;

/// A shift below this share of the largest curvature is lost in rounding.
const NEGLIGIBLE_SHIFT: f64 = 1e-15;
/// The same for orthogonal factors, which see its square root.
const NEGLIGIBLE_SHIFT_UNSQUARED: f64 = 1e-26;
/// A bound on the shift is widened by this, so that rounding cannot put the answer outside it.
const MARGIN: f64 = 1.01;
/// With no lower bound to guide it, the next shift is this share of the upper one.
const BLIND_SHIFT: f64 = 1e-3;
/// Inverse iterations for a direction of negative curvature.
const INVERSE_ITERATIONS: usize = 4;

/// How far a step goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    /// To the model's own minimum on its face.
    Inside,
    /// To the radius or a bound.
    CutShort,
}

pub(super) struct StepFinder {
    pub kkt: Kkt,
    /// What takes its place for a delicate model.
    orthogonal: Option<Orthogonal>,
    pub step: Vec<f64>,
    pub extent: Extent,
    /// The multiplier of the radius, kept as the next guess.
    shift: f64,
    diagonal: Vec<f64>,
    is_held: Vec<bool>,
    /// The model's gradient at `base`, the part of the step that held variables make.
    gradient: Vec<f64>,
    base: Vec<f64>,
    free: Vec<f64>,
    work: Vec<f64>,
}

impl StepFinder {
    pub fn new(kkt: Kkt, variables: usize, rows: usize) -> Self {
        let own = vec![0.0; variables];
        let with_rows = vec![0.0; variables + rows];
        // A row's diagonal of ½ turns its Jacobian into the Gauss–Newton term 2JᵀJ.
        let diagonal = vec![0.5; variables + rows];
        Self {
            kkt,
            orthogonal: None,
            extent: Extent::CutShort,
            shift: 0.0,
            diagonal,
            is_held: vec![false; variables],
            step: own.clone(),
            gradient: own.clone(),
            base: own,
            free: with_rows.clone(),
            work: with_rows,
        }
    }

    /// Finds `step` and returns the fall that the model predicts for it.
    pub fn find(&mut self, model: &Quadratic, shape: &Shape, x: &[f64], radius: f64) -> f64 {
        let n = x.len();
        for (i, is_held) in self.is_held.iter_mut().enumerate() {
            *is_held = shape.is_blocked(i, x[i], model.gradient[i]);
        }
        self.gradient.copy_from_slice(&model.gradient);
        self.base.fill(0.0);
        self.step.fill(0.0);
        let limit = |i: usize, change: f64| shape.bound_ahead(i, change) - x[i];
        let mut best = 0.0;
        for face in 0..MOST_FACES {
            let room = (radius * radius - model.length(&self.base).powi(2))
                .max(0.0)
                .sqrt();
            let extent = self.minimise_in_ball(model, room);
            let moving = (0..n).filter(|&i| self.free[i] != 0.0);
            let share = moving
                .map(|i| limit(i, self.free[i]) / self.free[i])
                .fold(1.0, f64::min);
            if share >= 1.0 && face == 0 {
                self.step.copy_from_slice(&self.free[..n]);
                self.extent = extent;
                return model.fall(&self.step);
            }
            // The step cut at the first bound, and the step projected on the box.
            for length in [share, 1.0] {
                for (i, value) in x.iter().enumerate() {
                    let change = self.base[i] + length * self.free[i];
                    self.work[i] = change.clamp(shape.lower[i] - value, shape.upper[i] - value);
                }
                best = self.keep_if_better(model, best);
            }
            if share >= 1.0 || room == 0.0 {
                break;
            }
            // Hold the variables that ran into their bounds, and minimise over the rest.
            for i in (0..n).filter(|&i| self.free[i].abs() > limit(i, self.free[i]).abs()) {
                self.is_held[i] = true;
                self.base[i] = limit(i, self.free[i]);
            }
            self.gradient.copy_from_slice(&model.gradient);
            model.add_product(&self.base, &mut self.gradient);
        }
        self.extent = Extent::CutShort;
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
    fn try_steepest_descent(
        &mut self,
        model: &Quadratic,
        shape: &Shape,
        x: &[f64],
        radius: f64,
        mut best: f64,
    ) -> f64 {
        for (i, &value) in x.iter().enumerate() {
            self.base[i] = if shape.is_blocked(i, value, model.gradient[i]) {
                0.0
            } else {
                -model.gradient[i] / model.scale[i].powi(2)
            };
        }
        let mut length = radius / model.length(&self.base);
        while length.is_finite() && length > 0.0 {
            for (i, value) in x.iter().enumerate() {
                self.work[i] =
                    (length * self.base[i]).clamp(shape.lower[i] - value, shape.upper[i] - value);
            }
            best = self.keep_if_better(model, best);
            if -dot(&model.gradient, &self.work) <= 4.0 * best {
                break;
            }
            length /= 4.0;
        }
        best
    }

    fn factor(&mut self, model: &Quadratic, shift: f64) -> bool {
        for i in 0..model.scale.len() {
            self.diagonal[i] = if self.is_held[i] {
                f64::INFINITY
            } else {
                shift * model.scale[i].powi(2)
            };
        }
        self.orthogonal = model.is_delicate.then(|| self.factor_unsquared(model));
        if let Some(factors) = &self.orthogonal {
            return factors.has_full_rank();
        }
        self.kkt.factor(Blocks {
            hessian: &model.hessian,
            jacobian: &model.jacobian,
            diagonal: &self.diagonal,
        }) == Inertia::Convex
    }

    /// The factors of `√2 J` over the root of the diagonal. A held variable's column stands apart.
    fn factor_unsquared(&self, model: &Quadratic) -> Orthogonal {
        let n = model.scale.len();
        let all: Vec<usize> = (0..n).collect();
        let mut columns = model.jacobian_pattern.dense_columns(&model.jacobian, &all);
        for (i, column) in columns.iter_mut().enumerate() {
            vector::scale(
                column,
                if self.is_held[i] {
                    0.0
                } else {
                    std::f64::consts::SQRT_2
                },
            );
            let own = if self.is_held[i] {
                1.0
            } else {
                self.diagonal[i].sqrt()
            };
            column.extend((0..n).map(|row| if row == i { own } else { 0.0 }));
        }
        Orthogonal::new(columns)
    }

    /// Replaces `work` by `(H + λD²)⁻¹D² work`.
    fn solve_scaled(&mut self, model: &Quadratic) {
        for (value, scale) in self.work.iter_mut().zip(&model.scale) {
            *value *= scale * scale;
        }
        self.work[model.scale.len()..].fill(0.0);
        match &self.orthogonal {
            Some(factors) => factors.solve_normal(&mut self.work),
            None => {
                self.kkt.solve_to(&mut self.work, 1.0);
            }
        }
    }

    /// Moré and Sorensen's search for the λ at which `(H + λD²)p = −g` reaches the radius. Leaves p
    /// in `free`.
    fn minimise_in_ball(&mut self, model: &Quadratic, radius: f64) -> Extent {
        let n = model.scale.len();
        let free_gradient = (0..n)
            .filter(|&i| !self.is_held[i])
            .map(|i| self.gradient[i] / model.scale[i]);
        let steepness = free_gradient
            .map(|component| component.powi(2))
            .sum::<f64>()
            .sqrt();
        self.free.fill(0.0);
        if radius == 0.0 || !steepness.is_finite() || !self.is_held.contains(&false) {
            return Extent::Inside;
        }
        let curvature = model.largest_curvature();
        let share = if model.is_delicate {
            NEGLIGIBLE_SHIFT_UNSQUARED
        } else {
            NEGLIGIBLE_SHIFT
        };
        let negligible = (share * curvature).max(f64::MIN_POSITIVE);
        // λ lies between these.
        let mut low = 0.0_f64;
        let mut high = MARGIN * (steepness / radius + curvature);
        let mut shift = 0.0;
        let mut is_indefinite = false;
        for _ in 0..MOST_SHIFTS {
            let mut next = f64::NAN;
            if self.factor(model, shift) {
                let length = self.solve_for_step(model);
                let meets_radius = (length - radius).abs() <= SLACK * radius;
                let is_unshifted = length < radius && shift <= 100.0 * negligible;
                if meets_radius || is_unshifted {
                    self.shift = shift;
                    return if length < (1.0 - SLACK) * radius {
                        Extent::Inside
                    } else {
                        Extent::CutShort
                    };
                }
                if length > radius {
                    low = shift;
                } else {
                    high = shift;
                }
                if length < radius && high - low <= SLACK * high {
                    self.shift = shift;
                    let was_extended = is_indefinite && self.add_negative_curvature(model, radius);
                    return if was_extended {
                        Extent::CutShort
                    } else {
                        Extent::Inside
                    };
                }
                // Newton's step on 1/‖p‖, which is nearly linear in λ.
                self.work.copy_from_slice(&self.free);
                self.solve_scaled(model);
                next = shift
                    + (length / radius - 1.0) * length * length
                        / model.product(&self.work, &self.free);
            } else {
                low = shift;
                high = high.max(MARGIN * low);
                is_indefinite = !model.is_convex;
                if shift == 0.0 {
                    next = if model.is_convex {
                        10.0 * negligible
                    } else {
                        self.shift
                    };
                }
            }
            shift = if low < next && next < high {
                next
            } else {
                (low * high).sqrt().max(BLIND_SHIFT * high)
            };
        }
        let length = model.length(&self.free);
        if length > radius {
            vector::scale(&mut self.free, radius / length);
        }
        Extent::CutShort
    }

    /// Solves for p with the present factors, and returns its length.
    fn solve_for_step(&mut self, model: &Quadratic) -> f64 {
        for (i, entry) in self.free.iter_mut().enumerate() {
            let is_free = self.is_held.get(i) == Some(&false);
            *entry = if is_free { -self.gradient[i] } else { 0.0 };
        }
        match &self.orthogonal {
            Some(factors) => factors.solve_normal(&mut self.free),
            None => {
                self.kkt.solve(&mut self.free);
            }
        }
        model.length(&self.free)
    }

    /// The hard case: the gradient misses the direction of negative curvature, so add that
    /// direction up to the radius.
    fn add_negative_curvature(&mut self, model: &Quadratic, radius: f64) -> bool {
        let n = model.scale.len();
        let mut source = SplitMix64(3);
        for i in 0..n {
            self.work[i] = source.signed() / model.scale[i];
        }
        for _ in 0..INVERSE_ITERATIONS {
            self.solve_scaled(model);
            let length = model.length(&self.work);
            vector::scale(&mut self.work, length.recip());
        }
        let along = model.product(&self.work, &self.free);
        let reach = (along * along + radius * radius - model.length(&self.free).powi(2))
            .sqrt()
            .copysign(along)
            - along;
        for i in 0..n {
            self.work[i] = self.free[i] + reach * self.work[i];
        }
        let helps = model.fall(&self.work[..n]) > MARGIN * model.fall(&self.free[..n]).max(0.0);
        if helps {
            self.free.copy_from_slice(&self.work);
        }
        helps
    }
}
