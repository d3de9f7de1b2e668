//! The point under examination, and the sizes that its errors are measured against.

use super::{Certificate, Next, Standard, Verdict};
use crate::linalg::Pattern;
use crate::linalg::vector::larger;
use crate::problem::{Point, Shape};
use crate::run::Margins;
use std::rc::Rc;

use crate::class::Mark;

/// The error to expect in a number, per unit of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Beyond 1, the objective's size counts for this share in what may be left to gain.
const SHARE_OF_VALUE: f64 = 0.1;
/// A constraint holds nothing if moving it by its own size changes the objective by this share of
/// the objective's.
const WEAK: f64 = 1e-7;
/// Beyond this many variables, they have to share that.
const FEW: f64 = 100.0;
/// Where the objective's terms cancel, its size is at least this share of them.
const SHARE_OF_TERMS: f64 = 1e-3;
/// A slope below this share of the terms that cancel in it is rounding error.
const SLOPE_NOISE: f64 = 1e-13;
/// Multipliers whose terms are this many times the objective's slope have drowned it.
const DROWNED: f64 = 1e8;

/// A variable has fled once it is this many times its unit, and is still fleeing if a step moves it
/// by the second share.
pub(crate) const FLED: f64 = 1e5;
const FLEEING: f64 = 0.1;
/// This many units out, whatever drew a variable there is lost in rounding.
const LOST: f64 = 1e11;

pub(super) struct Site<'a> {
    pub shape: Rc<Shape>,
    pub standard: Standard<'a>,
    /// With its values and first derivatives.
    pub point: Point,
    pub margins: Margins,
    pub is_feasible: bool,
    /// By variable: its magnitude, but at least the smallest change that matters to the model.
    pub sizes: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// The gradient of the Lagrangian.
    pub slopes: Vec<f64>,
    /// By variable: the size of its own second derivative, and how far its slope moves as all move
    /// by their sizes.
    pub bends: Vec<f64>,
    pub sensitivities: Vec<f64>,
    /// The rounding error in a value of the objective, and what rounding the point alone costs.
    pub value_noise: f64,
    point_noise: f64,
}

impl<'a> Site<'a> {
    pub fn new(shape: Rc<Shape>, standard: Standard<'a>, point: Point, margins: Margins) -> Self {
        // A variable that is weighed against a small constant matters on a small scale.
        let mut sizes = standard.scales.variables.clone();
        for row in (0..shape.rows()).filter(|&row| shape.right_side(row, point.rows[row]) > 0.0) {
            for (i, slope) in shape.jacobian.terms(row, &point.jacobian) {
                if slope.is_finite() && slope.abs() * sizes[i] > margins.terms[row] {
                    sizes[i] = margins.terms[row] / slope.abs();
                }
            }
        }
        for (size, value) in sizes.iter_mut().zip(&point.x) {
            *size = larger(*size, value.abs());
        }
        let zeros = vec![0.0; sizes.len()];
        Self {
            is_feasible: margins.are_kept(&shape, &point.rows),
            multipliers: vec![0.0; shape.rows()],
            slopes: zeros.clone(),
            bends: zeros.clone(),
            sensitivities: zeros,
            value_noise: 0.0,
            point_noise: 0.0,
            shape,
            standard,
            point,
            margins,
            sizes,
        }
    }

    /// Takes the multipliers, less those that press a row against a limit that it does not have.
    pub fn set_multipliers(&mut self, mut multipliers: Vec<f64>) {
        multipliers.resize(self.shape.rows(), 0.0);
        for (row, multiplier) in multipliers.iter_mut().enumerate() {
            if !self.limit(row, *multiplier).is_finite() {
                *multiplier = 0.0;
            }
        }
        self.slopes.copy_from_slice(&self.point.gradient);
        self.shape
            .jacobian
            .add_transposed(&self.point.jacobian, &multipliers, &mut self.slopes);
        self.multipliers = multipliers;
    }

    /// Takes in the Lagrangian's Hessian, and works out the noise.
    pub fn weigh(&mut self, pattern: &Pattern, hessian: &[f64]) {
        self.sensitivities.fill(0.0);
        for row in 0..pattern.rows() {
            self.bends[row] = pattern.diagonal(row, hessian).abs();
            for (column, value) in pattern.terms(row, hessian) {
                self.sensitivities[row] += value.abs() * self.sizes[column];
                if column != row {
                    self.sensitivities[column] += value.abs() * self.sizes[row];
                }
            }
        }
        self.point_noise = self
            .multipliers
            .iter()
            .zip(&self.margins.rounding)
            .map(|(price, error)| price.abs() * error)
            .sum();
        self.value_noise = ROUNDING * (self.margins.objective + self.point.f.abs());
        for (i, value) in self
            .point
            .x
            .iter()
            .enumerate()
            .filter(|(_, value)| **value != 0.0)
        {
            let error = ROUNDING * value.abs();
            let slope = self.point.gradient[i].abs();
            self.point_noise +=
                error * (error * self.bends[i] + if slope.is_finite() { slope } else { 0.0 });
            // The error inside a square is multiplied by what is squared.
            self.value_noise += error * self.bends[i].sqrt() * self.margins.objective.sqrt();
        }
        self.value_noise += self.point_noise;
    }

    /// The limit that a multiplier of this sign presses a row against.
    pub fn limit(&self, row: usize, multiplier: f64) -> f64 {
        if multiplier > 0.0 {
            self.shape.row_upper[row]
        } else {
            self.shape.row_lower[row]
        }
    }

    /// How far a variable can move against its slope.
    pub fn room(&self, variable: usize) -> f64 {
        (self.shape.bound_ahead(variable, -self.slopes[variable]) - self.point.x[variable]).abs()
    }

    pub fn is_on_bound(&self, variable: usize) -> bool {
        let value = self.point.x[variable];
        value == self.shape.lower[variable] || value == self.shape.upper[variable]
    }

    /// How far a row moves as every variable moves by its size.
    pub fn row_size(&self, row: usize) -> f64 {
        self.shape
            .jacobian
            .terms(row, &self.point.jacobian)
            .map(|(i, slope)| slope.abs() * self.sizes[i])
            .sum()
    }

    /// The size of the objective here. One whose terms vanish is given the tolerance's share of the
    /// model's.
    pub fn objective_size(&self) -> f64 {
        let terms = self.margins.objective;
        let vanished = self.standard.tolerance * self.standard.objective_unit;
        let value = terms.min(self.point.f.abs());
        value.max(SHARE_OF_TERMS * terms).min(1.0) + SHARE_OF_VALUE * value + vanished
    }

    /// The same, but never less than a change that the model would notice.
    pub fn wider_size(&self) -> f64 {
        self.objective_size() + self.standard.objective_unit
    }

    /// What may be left to gain at a confirmed answer.
    pub fn allowed_gain(&self) -> f64 {
        self.standard.tolerance * self.objective_size() + self.point_noise
    }

    /// A change in the objective that cannot make a constraint count as active.
    pub fn weak_change(&self) -> f64 {
        let crowd = (self.sizes.len() as f64 / FEW).max(1.0);
        WEAK * self.objective_size() / crowd
    }

    /// The rounding error in a variable's slope.
    pub fn slope_noise(&self, variable: usize) -> f64 {
        let of_squares = self.bends[variable].sqrt() * self.margins.objective.sqrt();
        SLOPE_NOISE
            * (self.point.gradient[variable].abs() + self.sensitivities[variable] + of_squares)
    }

    /// Whether the multipliers are so large that they could cancel anything, as on dependent rows
    /// or at a cusp.
    pub fn is_drowned(&self) -> bool {
        let priced = self
            .multipliers
            .iter()
            .enumerate()
            .filter(|(_, price)| **price != 0.0);
        let of_rows: f64 = priced
            .map(|(row, price)| price.abs() * self.row_size(row))
            .filter(|size| size.is_finite())
            .sum();
        let slopes = self
            .point
            .gradient
            .iter()
            .zip(&self.sizes)
            .map(|(slope, size)| slope.abs() * size);
        of_rows > DROWNED * (slopes.sum::<f64>() + self.wider_size())
    }

    /// A variable that has run far beyond its unit, and that the step carries further still.
    pub fn fugitive(&self, step: &[f64]) -> Option<usize> {
        let x = &self.point.x;
        let is_open = |i: usize| self.shape.bound_ahead(i, x[i]).is_infinite();
        (0..x.len()).find(|&i| {
            x[i].abs() > FLED * self.standard.scales.variables[i]
                && step[i] / x[i] > FLEEING
                && is_open(i)
        })
    }

    /// A variable of a nonlinear problem that lies so far out that only curvature could show it to
    /// be at rest.
    pub fn lost_variable(&self) -> Option<usize> {
        let x = &self.point.x;
        let is_linear = self.standard.class.objective != Mark::Nonlinear
            && !self.shape.linear_rows.contains(&false);
        let is_lost = |&i: &usize| {
            x[i].abs() > LOST * self.standard.scales.variables[i]
                && self.shape.bound_ahead(i, x[i]).is_infinite()
        };
        (0..x.len()).filter(|_| !is_linear).find(is_lost)
    }

    /// The largest component of a step beside its variable's size, and that variable.
    pub fn length(&self, step: &[f64]) -> (f64, usize) {
        let shares = step
            .iter()
            .zip(&self.sizes)
            .map(|(change, size)| change.abs() / size)
            .zip(0..);
        shares
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((0.0, 0))
    }

    pub fn certificate(self, verdict: Verdict, next: Option<Next>) -> Certificate {
        let of_bound = |(i, &slope): (usize, &f64)| {
            // Near a bound, a slope that the variable's own curvature does not explain is the
            // bound's.
            let is_near = self.room(i) <= self.standard.tolerance.sqrt() * self.sizes[i];
            let is_held =
                self.shape.is_fixed(i) || (is_near && self.room(i) * self.bends[i] <= slope.abs());
            if is_held && !slope.is_nan() {
                slope.clamp(f64::MIN, f64::MAX)
            } else {
                0.0
            }
        };
        let bound_multipliers = self.slopes.iter().enumerate().map(of_bound).collect();
        Certificate {
            allowed_gain: self.allowed_gain() + self.value_noise,
            verdict,
            bound_multipliers,
            next,
            point: self.point,
            margins: self.margins,
            multipliers: self.multipliers,
        }
    }
}
