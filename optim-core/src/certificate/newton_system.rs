//! Newton's system at a point, equilibrated by its own entries.

use super::kkt_point::KktPoint;
use super::matrix_free::MatrixFree;
use super::rule::Witness;
use crate::linalg::vector::{
    SplitMix64, add_multiple, dot, is_finite, larger, largest, scale, scaled,
};
use crate::linalg::{Blocks, Inertia, Kkt, Pattern};
use crate::problem::exponent;
use crate::thresholds::check::*;
use crate::{Error, Run};
use std::sync::Arc;

/// How the system is solved. This changes the cost, and not the test.
pub(super) enum Solver {
    Factors(Box<Kkt>),
    /// For a problem without rows.
    Products(MatrixFree),
}

pub(super) struct NewtonSystem {
    pub solver: Solver,
    pub pattern: Arc<Pattern>,
    /// 0 if only feasibility is asked about, and otherwise 1.
    objective_weight: f64,
    /// The unit of each variable and then of each multiplier, and the objective's.
    units: Vec<f64>,
    objective: f64,
    /// In those units.
    hessian: Vec<f64>,
    jacobian: Vec<f64>,
    /// Σ by variable, then its inverse by row. Infinite for what is out of the system.
    barrier: Vec<f64>,
    diagonal: Vec<f64>,
    /// By row: whether it was left out as inactive, so that its multiplier must go.
    is_released: Vec<bool>,
}

impl NewtonSystem {
    pub fn new(solver: Solver, variables: usize, objective_weight: f64) -> Self {
        let pattern = match &solver {
            Solver::Factors(kkt) => kkt.hessian_pattern(),
            Solver::Products(_) => Arc::new(Pattern::diagonal_of(variables)),
        };
        Self {
            solver,
            objective_weight,
            pattern,
            units: Vec::new(),
            objective: 1.0,
            hessian: Vec::new(),
            jacobian: Vec::new(),
            barrier: Vec::new(),
            diagonal: Vec::new(),
            is_released: Vec::new(),
        }
    }

    /// Gives the point its Hessian, and returns whether its derivatives are defined.
    pub fn differentiate(&mut self, run: &mut Run<'_>, at: &mut KktPoint) -> Result<bool, Error> {
        let mut hessian = vec![0.0; self.pattern.len()];
        match &mut self.solver {
            Solver::Factors(_) => run.problem.hessian(
                &at.point.x,
                self.objective_weight,
                &at.multipliers,
                &mut hessian,
            )?,
            Solver::Products(_) => MatrixFree::estimate_diagonal(run, at, &mut hessian)?,
        }
        let is_defined = at.set_hessian(&self.pattern, hessian);

        // Where the gradient vanishes, the typical curvature gives the objective its size.
        let changes = at.curvatures.iter().zip(&at.sizes);
        let exponents = changes.map(|(curvature, size)| exponent(curvature * size * size));
        let known = exponents.filter(|power| power.is_finite());
        let (sum, count) = known.fold((0.0, 0.0), |(sum, count), power| (sum + power, count + 1.0));
        at.objective_size = larger(at.objective_size, f64::exp2(sum / count));
        if !at.objective_size.is_normal() {
            at.objective_size = 1.0;
        }
        Ok(is_defined)
    }

    /// Fills in the system, with one sweep of equilibration from the guessed sizes.
    pub fn assemble(&mut self, at: &KktPoint, barrier: Vec<f64>) {
        let n = at.sizes.len();
        self.is_released = barrier[n..]
            .iter()
            .map(|entry| entry.is_infinite())
            .collect();
        self.barrier = barrier;
        self.objective = at.objective_size;
        self.units.clone_from(&at.sizes);
        self.units.resize(self.barrier.len(), 0.0);
        self.scale_entries(at);

        // An entry counts only as far as the other variable's own curvature does not explain it, so
        // a convex Hessian gets a diagonal of ones, however poor the guess.
        let diagonal: Vec<f64> = (0..n)
            .map(|j| self.pattern.diagonal(j, &self.hessian).abs())
            .collect();
        let mut steepest = diagonal.clone();
        for ((row, column), entry) in self.pattern.entries().zip(&self.hessian) {
            for (own, other) in [(row, column), (column, row)] {
                let unexplained = entry.abs() * (entry.abs() / diagonal[other]).min(1.0);
                steepest[own] = larger(steepest[own], unexplained);
            }
        }
        for (&column, entry) in at.shape.jacobian.indices.iter().zip(&self.jacobian) {
            steepest[column as usize] = larger(steepest[column as usize], entry * entry);
        }
        for (unit, square) in self.units.iter_mut().zip(steepest) {
            if square > FAINTEST {
                *unit /= square.sqrt();
            }
        }
        self.scale_entries(at);
        for (entry, unit) in self.barrier.iter_mut().zip(&self.units) {
            *entry = match unit.is_normal() {
                true => *entry * unit / self.objective * unit,
                false => f64::INFINITY,
            };
        }
    }

    /// Raises Σ so that no variable moves by much more than its size, or its unit, along a flat
    /// direction.
    pub fn damp(&mut self, at: &KktPoint) {
        for (j, entry) in self.barrier.iter_mut().enumerate().take(at.sizes.len()) {
            let unit = self.units[j];
            let damping =
                at.residual[j].abs() / at.sizes[j].max(unit) * unit / self.objective * unit;
            *entry = larger(*entry, damping);
        }
    }

    /// Scales by the variables' units, and gives each row a largest entry of 1.
    fn scale_entries(&mut self, at: &KktPoint) {
        let n = at.sizes.len();
        let (units, row_units) = self.units.split_at_mut(n);
        let barrier = &self.barrier;
        let unit = |j: usize| {
            if barrier[j].is_finite() {
                units[j]
            } else {
                0.0
            }
        };
        self.hessian.clear();
        for row in 0..n {
            let own = unit(row) / self.objective;
            let entries = self.pattern.terms(row, &at.hessian);
            self.hessian
                .extend(entries.map(|(column, entry)| entry * own * unit(column)));
        }
        self.jacobian.clear();
        for (row, row_unit) in row_units.iter_mut().enumerate() {
            let first = self.jacobian.len();
            let entries = at.shape.jacobian.terms(row, &at.point.jacobian);
            self.jacobian
                .extend(entries.map(|(j, entry)| entry * unit(j)));
            let entries = &mut self.jacobian[first..];
            let factor = largest(entries).recip();
            let is_in = factor.is_finite() && barrier[n + row].is_finite();
            let factor = if is_in { factor } else { 0.0 };
            scale(entries, factor);
            *row_unit = self.objective * factor;
        }
    }

    /// Whether a variable can move, or, counting on from the variables, a row is in the system.
    pub fn contains(&self, index: usize) -> bool {
        self.barrier[index].is_finite()
    }

    /// A curvature of one variable in the system's units.
    pub fn scaled_curvature(&self, variable: usize, curvature: f64) -> f64 {
        let unit = self.units[variable];
        curvature * unit / self.objective * unit
    }

    /// A step in the system's units.
    pub fn scaled_step(&self, step: &[f64]) -> Vec<f64> {
        let changes = step.iter().zip(&self.units);
        changes.map(|(change, unit)| change / unit).collect()
    }

    /// Factors with δw added for each variable, and returns whether the Hessian is then positive
    /// definite where the rows allow movement.
    pub fn is_convex(
        &mut self,
        run: &mut Run<'_>,
        at: &KktPoint,
        regularisation: impl Fn(usize) -> f64,
    ) -> Result<bool, Error> {
        let n = at.sizes.len();
        let added = |index: usize| match index < n {
            true => regularisation(index),
            false => DELTA_C,
        };
        self.diagonal.clear();
        let entries = self.barrier.iter().enumerate();
        self.diagonal
            .extend(entries.map(|(index, entry)| entry + added(index)));
        match &mut self.solver {
            Solver::Factors(kkt) => {
                let inertia = kkt.factor(Blocks {
                    hessian: &self.hessian,
                    jacobian: &self.jacobian,
                    diagonal: &self.diagonal,
                });
                Ok(inertia == Inertia::Convex)
            }
            Solver::Products(products) => {
                products.set(&self.units, self.objective, &self.diagonal);
                products.is_convex(run, at)
            }
        }
    }

    /// Factors with nearly the least δw that makes the system convex, and returns that.
    pub fn convexify(&mut self, run: &mut Run<'_>, at: &KktPoint) -> Result<Option<f64>, Error> {
        let mut delta_w = LEAST_DELTA_W;
        while delta_w <= LEAST_DELTA_W.recip() {
            if self.is_convex(run, at, |_| delta_w)? {
                return Ok(Some(delta_w));
            }
            let is_far_below = delta_w * GROWTH * GROWTH < FLAT;
            delta_w *= if is_far_below {
                GROWTH * GROWTH
            } else {
                GROWTH
            };
        }
        Ok(None)
    }

    /// Turns a right side into the step and the change in the multipliers. Returns whether the
    /// residual shows them to be usable.
    pub fn solve(
        &mut self,
        run: &mut Run<'_>,
        at: &KktPoint,
        right_side: &mut [f64],
        accuracy: f64,
    ) -> Result<bool, Error> {
        for (index, (entry, unit)) in right_side.iter_mut().zip(&self.units).enumerate() {
            let is_in = self.barrier[index].is_finite();
            *entry = if is_in {
                *entry * unit / self.objective
            } else {
                0.0
            };
        }
        let is_usable = match &mut self.solver {
            Solver::Factors(kkt) => kkt.solve_to(right_side, accuracy),
            Solver::Products(products) => products.solve(run, at, right_side)?,
        };
        for (entry, unit) in right_side.iter_mut().zip(&self.units) {
            *entry *= unit;
        }
        Ok(is_usable && is_finite(right_side))
    }

    /// Newton's step towards the conditions with the rows of the system on their limits.
    pub fn step(&mut self, run: &mut Run<'_>, at: &KktPoint) -> Result<Option<Witness>, Error> {
        let KktPoint { shape, point, .. } = at;
        let n = point.x.len();
        let to_limit = |row: usize| {
            let distance = match at.multipliers[row] {
                0.0 => -shape.excess(row, point.rows[row]),
                y => shape.limit(row, y) - point.rows[row],
            };
            // Rounding errors need not be consistent among dependent rows.
            let is_real = distance.abs() > at.tolerances.rounding[row];
            if is_real { distance } else { 0.0 }
        };
        let if_held = |row: usize| f64::from(!self.is_released[row]) * at.multipliers[row];
        let held: Vec<f64> = (0..shape.rows()).map(if_held).collect();
        let mut primal = match held == at.multipliers {
            true => scaled(-1.0, &at.residual),
            false => scaled(-1.0, &at.gradient_with(&held)),
        };
        primal.extend((0..shape.rows()).map(to_limit));
        if !self.solve(run, at, &mut primal, ACCURACY)? {
            return Ok(None);
        }
        let mut multipliers = primal.split_off(n);
        add_multiple(&mut multipliers, 1.0, &held);
        Ok(Some(Witness {
            curved: self.times(run, at, &primal)?,
            primal,
            multipliers,
        }))
    }

    /// The Hessian times a step.
    pub fn times(&self, run: &mut Run<'_>, at: &KktPoint, step: &[f64]) -> Result<Vec<f64>, Error> {
        if let Solver::Products(_) = self.solver {
            return MatrixFree::times(run, at, step);
        }
        let mut product = vec![0.0; step.len()];
        self.pattern
            .add_symmetric(&at.hessian, 1.0, step, &mut product);
        Ok(product)
    }

    /// A random change of the variables that have curvature.
    pub fn random_direction(&self, random: &mut SplitMix64, variables: usize) -> Vec<f64> {
        let mut direction = vec![0.0; variables];
        for (row, column) in self.pattern.entries() {
            direction[row] = self.units[row];
            direction[column] = self.units[column];
        }
        for change in &mut direction {
            *change *= random.signed();
        }
        direction
    }

    /// Turns a direction into one of length 1 and nearly the least curvature, by inverse iteration.
    pub fn flatten(
        &mut self,
        run: &mut Run<'_>,
        at: &KktPoint,
        direction: &mut Vec<f64>,
        iterations: usize,
    ) -> Result<(), Error> {
        let n = direction.len();
        for _ in 0..iterations {
            for (change, unit) in direction.iter_mut().zip(&self.units) {
                *change = *change / unit * self.objective / unit;
            }
            direction.resize(self.units.len(), 0.0);
            self.solve(run, at, direction, 1.0)?;
            direction.truncate(n);
            let length = at.length(direction).0.max(f64::MIN_POSITIVE);
            scale(direction, length.recip());
        }
        Ok(())
    }

    /// Newton's step under this gradient, but with no move along a flat direction.
    pub fn step_across(
        &mut self,
        run: &mut Run<'_>,
        at: &KktPoint,
        gradient: &[f64],
        flat: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let normal = self.scaled_step(&self.scaled_step(flat));
        let length = dot(&normal, flat);
        let mut step = scaled(-1.0, gradient);
        add_multiple(&mut step, dot(gradient, flat) / length, &normal);
        step.resize(self.units.len(), 0.0);
        self.solve(run, at, &mut step, 1.0)?;
        step.truncate(flat.len());
        let along = dot(&normal, &step) / length;
        add_multiple(&mut step, -along, flat);
        Ok(step)
    }
}
