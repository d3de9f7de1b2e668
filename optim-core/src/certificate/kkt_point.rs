//! A point with its multipliers, and all that the model says there.

use super::rule::Tolerances;
use super::{Subject, measure};
use crate::linalg::Pattern;
use crate::linalg::vector::{is_finite, larger, products};
use crate::problem::{Point, Shape};
use crate::thresholds::check::NEAR;
use crate::thresholds::run::FAR;
use crate::{Error, Run};
use std::rc::Rc;

pub(super) struct KktPoint {
    pub shape: Rc<Shape>,
    /// With its values and first derivatives. An infinite derivative stands here as zero.
    pub point: Point,
    /// The point with those derivatives as they are, if there are any.
    singular: Option<Point>,
    pub multipliers: Vec<f64>,
    pub tolerances: Tolerances,
    /// The gradient of the Lagrangian.
    pub residual: Vec<f64>,
    /// The Lagrangian's Hessian, and by variable |Hⱼⱼ| and Σ|Hⱼₖxₖ|.
    pub hessian: Vec<f64>,
    pub curvatures: Vec<f64>,
    pub hessian_terms: Vec<f64>,
    /// Guesses that steer the searches: each variable's size, and the objective's.
    pub sizes: Vec<f64>,
    pub objective_size: f64,
    /// A variable that has run far beyond its guessed size, with nothing to stop it.
    pub runaway: Option<usize>,
}

impl KktPoint {
    /// Adds the first derivatives and the tolerances to a point's values. It has no Hessian yet.
    pub fn new(
        run: &mut Run<'_>,
        subject: Subject,
        mut point: Point,
        multipliers: Vec<f64>,
    ) -> Result<Self, Error> {
        let tolerances = measure(run, subject, &mut point)?;
        if !subject.has_objective() {
            point.gradient.fill(0.0);
        }
        let scaling = &run.scaling;
        let n = point.x.len();
        let is_regular = is_finite(&point.gradient) && is_finite(&point.jacobian);
        let singular = (!is_regular).then(|| point.clone());
        zero_undefined(&mut point.gradient);
        zero_undefined(&mut point.jacobian);
        let sizes: Vec<f64> = (0..n).map(|j| scaling.size(j, &point.x)).collect();
        let changes = point.gradient.iter().zip(&sizes);
        let steepest = changes.fold(0.0, |most, (g, size)| larger(most, g.abs() * size));
        let mut at = Self {
            runaway: None,
            objective_size: steepest,
            multipliers: Vec::new(),
            residual: Vec::new(),
            hessian: Vec::new(),
            curvatures: vec![0.0; n],
            hessian_terms: vec![0.0; n],
            shape: run.shape.clone(),
            point,
            singular,
            tolerances,
            sizes,
        };
        let is_far = |j: usize| at.sizes[j] > FAR * scaling.variables[j];
        at.runaway = (0..n).find(|&j| is_far(j) && at.is_open(j, at.point.x[j]));
        at.set_multipliers(multipliers);
        Ok(at)
    }

    /// Takes the multipliers, less any that press a row against a limit that it does not have.
    pub fn set_multipliers(&mut self, mut multipliers: Vec<f64>) {
        multipliers.resize(self.shape.rows(), 0.0);
        self.shape.drop_unfounded(&mut multipliers);
        self.residual = self.gradient_with(&multipliers);
        self.multipliers = multipliers;
    }

    /// Takes in the Hessian. Returns whether every derivative is defined, but for those by a
    /// variable on its bound, which the probe has to vouch for.
    pub fn set_hessian(&mut self, pattern: &Pattern, mut hessian: Vec<f64>) -> bool {
        let x = &self.point.x;
        let is_excused = |((row, column), entry): ((usize, usize), &f64)| {
            entry.is_finite() || self.is_on_bound(row) || self.is_on_bound(column)
        };
        let is_pressed = |(j, &component): (usize, &f64)| {
            component.is_finite() || self.shape.is_blocked(j, x[j], component)
        };
        let is_defined = (is_finite(&hessian) || pattern.entries().zip(&hessian).all(is_excused))
            && self.residual.iter().enumerate().all(is_pressed);
        zero_undefined(&mut hessian);
        self.hessian_terms.fill(0.0);
        for row in 0..pattern.rows() {
            self.curvatures[row] = pattern.diagonal(row, &hessian).abs();
            for (column, entry) in pattern.terms(row, &hessian) {
                self.hessian_terms[row] += (entry * x[column]).abs();
                if column != row {
                    self.hessian_terms[column] += (entry * x[row]).abs();
                }
            }
        }
        self.hessian = hessian;
        is_defined
    }

    pub fn is_feasible(&self) -> bool {
        self.tolerances.is_feasible(&self.shape, &self.point)
    }

    pub fn is_on_bound(&self, variable: usize) -> bool {
        let value = self.point.x[variable];
        value == self.shape.lower[variable] || value == self.shape.upper[variable]
    }

    /// How far a variable can move against the Lagrangian's gradient.
    pub fn room(&self, variable: usize) -> f64 {
        let bound = self.shape.bound_ahead(variable, -self.residual[variable]);
        (bound - self.point.x[variable]).abs()
    }

    /// Whether no bound stands near a variable that moves this way.
    pub fn is_open(&self, variable: usize, way: f64) -> bool {
        self.shape.bound_ahead(variable, way).abs() > self.sizes[variable] / NEAR
    }

    /// How far a row is from the limit that this multiplier presses it against.
    pub fn slack(&self, row: usize, multiplier: f64) -> f64 {
        (self.shape.limit(row, multiplier) - self.point.rows[row]).abs()
    }

    /// The size of the terms in a component of the objective's gradient.
    pub fn gradient_terms(&self, variable: usize) -> f64 {
        self.point.gradient[variable].abs() + self.hessian_terms[variable]
    }

    /// A gradient with each variable counted in its size.
    pub fn by_size(&self, gradient: &[f64]) -> Vec<f64> {
        products(gradient, &self.sizes)
    }

    /// How far a row moves as every variable moves by its size.
    pub fn row_size(&self, row: usize) -> f64 {
        let jacobian = &self.shape.jacobian;
        jacobian.magnitude(row, &self.point.jacobian, &self.sizes)
    }

    /// The gradient of the Lagrangian with these multipliers.
    pub fn gradient_with(&self, multipliers: &[f64]) -> Vec<f64> {
        let point = self.singular.as_ref().unwrap_or(&self.point);
        let mut gradient = point.gradient.clone();
        let jacobian = &self.shape.jacobian;
        jacobian.add_transposed(&point.jacobian, multipliers, &mut gradient);
        gradient
    }

    /// The largest component of a step beside its variable's size, and that variable.
    pub fn length(&self, step: &[f64]) -> (f64, usize) {
        let shares = step.iter().zip(&self.sizes);
        let shares = shares.map(|(change, size)| change.abs() / size).zip(0..);
        shares
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((0.0, 0))
    }
}

fn zero_undefined(values: &mut [f64]) {
    if !is_finite(values) {
        for value in values.iter_mut().filter(|value| !value.is_finite()) {
            *value = 0.0;
        }
    }
}
