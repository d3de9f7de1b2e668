//! The bounded simplex method, for linear programs that change a little between solves.
//!
//! It minimises c·x over a box, with each row of Ax between limits. Each row has a slack, so that
//! Ax + s = 0. The dual method starts from any basis, with costs shifted to make that basis dual
//! feasible, and the primal method then takes the shifts out (Koberstein, 2005). The caller scales
//! the program, since the tolerances are absolute.

mod dual;
mod factors;
mod matrix;
mod primal;

use factors::Factors;
pub(crate) use matrix::Lines;
use std::time::Instant;

/// How far a variable may lie outside its bounds, and a reduced cost on the wrong side of zero.
const PRIMAL_TOLERANCE: f64 = 1e-9;
const DUAL_TOLERANCE: f64 = 1e-9;
/// A smaller entry of the tableau is not pivoted on.
const LEAST_PIVOT: f64 = 1e-9;
/// After this many pivots, solves cost more than a new factorisation.
const MOST_UPDATES: usize = 40;
/// The clock is read once in this many iterations.
const CLOCK_PERIOD: usize = 16;

/// Where a variable stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Basic,
    Lower,
    Upper,
    /// Nonbasic, and on neither bound.
    Between,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Optimal,
    /// [`Simplex::ray`] gives the evidence.
    Infeasible,
    /// The point has been moved some way along the ray.
    Unbounded,
    /// At the cutoff or a limit.
    Stopped,
}

/// When a solve stops early.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub iterations: usize,
    /// A value that the optimum need not be found above.
    pub cutoff: f64,
    pub deadline: Option<Instant>,
}

/// The vectors hold the structural variables, and then the slacks.
#[derive(Default)]
pub(crate) struct Simplex {
    rows: Lines,
    columns: Lines,
    lower: Vec<f64>,
    upper: Vec<f64>,
    costs: Vec<f64>,
    pub places: Vec<Place>,
    pub x: Vec<f64>,
    /// Those of the costs as they have been shifted.
    reduced_costs: Vec<f64>,
    shifts: Vec<f64>,
    /// By position: the basic variable, and its Devex weight.
    pub basic: Vec<usize>,
    weights: Vec<f64>,
    factors: Factors,
    /// The pivot's row of the inverse, its row of the tableau, and its column.
    inverse_row: Vec<f64>,
    pivot_row: Vec<(usize, f64)>,
    pivot_column: Vec<f64>,
    accumulator: Vec<f64>,
    candidates: Vec<dual::Candidate>,
    /// The position of a variable that could not be brought within its bounds, and its violation.
    conflict: (usize, f64),
    iterations: usize,
    /// About the operations so far.
    pub work: usize,
}

impl Simplex {
    pub fn clear(&mut self) {
        self.rows.clear();
        for all in [
            &mut self.lower,
            &mut self.upper,
            &mut self.costs,
            &mut self.x,
        ] {
            all.clear();
        }
        self.places.clear();
    }

    /// All variables come before any row. `value` counts if the variable is on neither bound.
    pub fn add_variable(&mut self, [lower, upper]: [f64; 2], place: Place, value: f64) {
        self.lower.push(lower);
        self.upper.push(upper);
        self.costs.push(0.0);
        self.places.push(place);
        self.x.push(value);
    }

    /// `place` is that of the row's slack.
    pub fn add_row(
        &mut self,
        terms: impl Iterator<Item = (usize, f64)>,
        [lower, upper]: [f64; 2],
        place: Place,
    ) {
        terms.for_each(|(j, value)| self.rows.push(j, value));
        self.rows.end_line();
        self.add_variable([-upper, -lower], place, 0.0);
    }

    pub fn set_costs(&mut self, costs: impl Iterator<Item = (usize, f64)>) {
        self.costs.fill(0.0);
        costs.for_each(|(j, cost)| self.costs[j] = cost);
    }

    fn variables(&self) -> usize {
        self.x.len() - self.rows.len()
    }

    /// Solves a program that has just been stated.
    pub fn solve(&mut self, limits: Limits) -> Ending {
        self.columns
            .transpose(&self.rows, self.x.len() - self.rows.len());
        self.work += 6 * self.rows.nonzeros() + 10 * self.x.len();
        self.iterations = 0;
        self.accumulator.clear();
        self.accumulator.resize(self.variables(), 0.0);
        self.shifts.clear();
        self.shifts.resize(self.x.len(), 0.0);
        self.factor();
        self.restart_dual();
        match self.dual(limits) {
            Ending::Optimal if self.shifts.iter().any(|&shift| shift != 0.0) => self.resume(limits),
            ending => ending,
        }
    }

    /// Goes on from a feasible point, after the costs have changed.
    pub fn resume(&mut self, limits: Limits) -> Ending {
        self.iterations = 0;
        self.shifts.fill(0.0);
        self.compute_reduced_costs();
        self.primal(limits)
    }

    /// By row: y, for which the reduced costs are c − Aᵀy. One step of refinement makes those of
    /// the basic variables vanish beside their own terms.
    pub fn duals(&mut self, y: &mut Vec<f64>) {
        y.clear();
        y.extend(self.basic.iter().map(|&j| self.costs[j]));
        self.solve_refined(y);
    }

    /// After an infeasible ending, the weights of the rows that cannot hold together.
    pub fn ray(&mut self, y: &mut Vec<f64>) {
        let (position, violation) = self.conflict;
        self.tableau_weights(position, y);
        super::vector::scale(y, violation.signum());
    }

    /// Whether the latest solve kept within the limits on iterations and time.
    pub fn is_within(&self, limits: Limits) -> bool {
        self.iterations <= limits.iterations && !crate::deadline::has_passed(limits.deadline)
    }

    /// The weights of the rows that add up to one row of the tableau.
    pub fn tableau_weights(&mut self, position: usize, y: &mut Vec<f64>) {
        y.clear();
        y.resize(self.rows.len(), 0.0);
        y[position] = 1.0;
        self.solve_refined(y);
    }

    fn solve_refined(&mut self, y: &mut [f64]) {
        let mut residual = std::mem::take(&mut self.pivot_column);
        y.clone_into(&mut residual);
        self.factors.solve_transposed(y);
        for (residual, &j) in residual.iter_mut().zip(&self.basic) {
            *residual -= self.column_dot(j, y);
        }
        self.factors.solve_transposed(&mut residual);
        super::vector::add_multiple(y, 1.0, &residual);
        self.pivot_column = residual;
        self.work += 2 * self.factors.work() + self.rows.nonzeros();
    }

    fn column_dot(&self, j: usize, y: &[f64]) -> f64 {
        match j.checked_sub(self.variables()) {
            Some(row) => y[row],
            None => self
                .columns
                .line(j)
                .map(|(row, value)| value * y[row])
                .sum(),
        }
    }

    fn add_column(&self, j: usize, factor: f64, sum: &mut [f64]) {
        match j.checked_sub(self.variables()) {
            Some(row) => sum[row] += factor,
            None => self
                .columns
                .line(j)
                .for_each(|(row, value)| sum[row] += factor * value),
        }
    }

    fn factor(&mut self) {
        self.factors.factor(
            [&self.rows, &self.columns],
            &mut self.places,
            &mut self.basic,
        );
        self.weights.clear();
        self.weights.resize(self.basic.len(), 1.0);
        self.work += 3 * self.rows.nonzeros() + 12 * self.factors.work();
    }

    fn compute_reduced_costs(&mut self) {
        let mut y = std::mem::take(&mut self.pivot_column);
        y.clear();
        y.extend(self.basic.iter().map(|&j| self.costs[j] + self.shifts[j]));
        self.factors.solve_transposed(&mut y);
        self.reduced_costs.resize(self.x.len(), 0.0);
        for j in 0..self.x.len() {
            self.reduced_costs[j] = match self.places[j] {
                Place::Basic => 0.0,
                _ => self.costs[j] + self.shifts[j] - self.column_dot(j, &y),
            };
        }
        self.pivot_column = y;
        self.work += self.rows.nonzeros() + self.x.len();
    }

    /// Puts the nonbasic variables in their places, and solves for the rest.
    fn compute_point(&mut self) {
        let mut rest = std::mem::take(&mut self.pivot_column);
        rest.clear();
        rest.resize(self.rows.len(), 0.0);
        for j in 0..self.x.len() {
            self.x[j] = match self.places[j] {
                Place::Basic => continue,
                Place::Lower => self.lower[j],
                Place::Upper => self.upper[j],
                Place::Between => self.x[j].max(self.lower[j]).min(self.upper[j]),
            };
            if self.x[j] != 0.0 {
                self.add_column(j, -self.x[j], &mut rest);
            }
        }
        self.factors.solve(&mut rest);
        for (&j, &value) in self.basic.iter().zip(&rest) {
            self.x[j] = value;
        }
        self.pivot_column = rest;
        self.work += self.rows.nonzeros() + self.x.len();
    }

    /// The tableau's row at this position, over the variables that could enter.
    fn compute_pivot_row(&mut self, position: usize) {
        let n = self.variables();
        self.inverse_row.clear();
        self.inverse_row.resize(self.rows.len(), 0.0);
        self.inverse_row[position] = 1.0;
        self.factors.solve_transposed(&mut self.inverse_row);
        self.pivot_row.clear();
        let can_enter = |j: usize| self.places[j] != Place::Basic && self.lower[j] < self.upper[j];
        for (row, &weight) in self
            .inverse_row
            .iter()
            .enumerate()
            .filter(|(_, weight)| **weight != 0.0)
        {
            for (j, value) in self.rows.line(row) {
                self.accumulator[j] += weight * value;
                self.work += 1;
            }
            if can_enter(n + row) {
                self.pivot_row.push((n + row, weight));
            }
        }
        for (j, sum) in self
            .accumulator
            .iter_mut()
            .enumerate()
            .filter(|(_, sum)| **sum != 0.0)
        {
            if can_enter(j) {
                self.pivot_row.push((j, *sum));
            }
            *sum = 0.0;
        }
    }

    fn compute_pivot_column(&mut self, entering: usize) {
        let mut column = std::mem::take(&mut self.pivot_column);
        column.clear();
        column.resize(self.rows.len(), 0.0);
        self.add_column(entering, 1.0, &mut column);
        self.factors.solve(&mut column);
        self.pivot_column = column;
    }

    /// Moves the entering variable, and the basic ones with it.
    fn advance(&mut self, entering: usize, step: f64) {
        self.x[entering] += step;
        for (&j, &entry) in self.basic.iter().zip(&self.pivot_column) {
            self.x[j] -= step * entry;
        }
    }

    /// Exchanges the entering variable for the one at `position`, which goes to `place`.
    fn pivot(&mut self, entering: usize, position: usize, place: Place) {
        let leaving = std::mem::replace(&mut self.basic[position], entering);
        let step = self.reduced_costs[entering] / self.pivot_column[position];
        for &(j, entry) in &self.pivot_row {
            self.reduced_costs[j] -= step * entry;
        }
        self.reduced_costs[leaving] = -step;
        self.reduced_costs[entering] = 0.0;
        self.places[leaving] = place;
        self.places[entering] = Place::Basic;
        self.factors.update(position, &self.pivot_column);
    }

    /// Counts an iteration, unless a limit has been reached.
    fn may_iterate(&mut self, limits: Limits) -> bool {
        self.iterations += 1;
        self.work += 2 * self.factors.work()
            + 4 * self.rows.len()
            + self.accumulator.len()
            + 6 * self.pivot_row.len();
        let is_late = self.iterations.is_multiple_of(CLOCK_PERIOD)
            && crate::deadline::has_passed(limits.deadline);
        self.iterations <= limits.iterations && !is_late
    }
}
