//! The dual simplex method, with Devex pricing and the bound-flipping form of Harris's ratio test.

use super::{
    DUAL_TOLERANCE, Ending, LEAST_PIVOT, Limits, MOST_UPDATES, PRIMAL_TOLERANCE, Place, Simplex,
};
use crate::linalg::vector::{SplitMix64, dot, excess};

/// After this many steps of no length the costs are perturbed, by about this much.
const MOST_DEGENERATE: usize = 12;
const PERTURBATION: f64 = 1e-7;
/// A pivot whose row and column differ by this share shows that the factors have decayed.
const DISAGREEMENT: f64 = 1e-7;
/// A longer step is not worth a pivot that is smaller by this factor.
const SMALLER_PIVOT: f64 = 1e-3;

/// A variable that could enter.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    variable: usize,
    /// The magnitudes of its entry in the pivot row, and of its reduced cost.
    entry: f64,
    cost: f64,
}

impl Simplex {
    /// Makes the basis dual feasible: each nonbasic variable goes to the bound that its reduced
    /// cost asks for, and where there is none, its cost is shifted.
    pub(super) fn restart_dual(&mut self) {
        self.compute_reduced_costs();
        for j in 0..self.x.len() {
            let cost = self.reduced_costs[j];
            let [has_lower, has_upper] = [self.lower[j], self.upper[j]].map(f64::is_finite);
            self.places[j] = match self.places[j] {
                Place::Basic => continue,
                _ if has_lower && cost > DUAL_TOLERANCE => Place::Lower,
                _ if has_upper && cost < -DUAL_TOLERANCE => Place::Upper,
                Place::Upper if has_upper => Place::Upper,
                Place::Between if has_upper && self.upper[j].abs() < self.lower[j].abs() => {
                    Place::Upper
                }
                _ if has_lower => Place::Lower,
                _ if has_upper => Place::Upper,
                _ => Place::Between,
            };
            if self.is_attractive(j) {
                self.shift(j, -cost);
            }
        }
        self.compute_point();
    }

    /// Whether moving a nonbasic variable would lower the objective.
    pub(super) fn is_attractive(&self, j: usize) -> bool {
        let cost = self.reduced_costs[j];
        cost.abs() > DUAL_TOLERANCE && self.can_move(j, -cost) && self.lower[j] < self.upper[j]
    }

    fn can_move(&self, j: usize, direction: f64) -> bool {
        match self.places[j] {
            Place::Basic => false,
            Place::Lower => direction > 0.0,
            Place::Upper => direction < 0.0,
            Place::Between => true,
        }
    }

    fn shift(&mut self, j: usize, change: f64) {
        self.shifts[j] += change;
        self.reduced_costs[j] += change;
    }

    pub(super) fn dual(&mut self, limits: Limits) -> Ending {
        let mut degenerate = 0;
        let mut is_point_fresh = true;
        let can_cut_off =
            limits.cutoff.is_finite() && self.shifts.iter().all(|&shift| shift == 0.0);
        loop {
            let Some((position, violation)) = self.leaving() else {
                if std::mem::replace(&mut is_point_fresh, true) {
                    return Ending::Optimal;
                }
                self.compute_point();
                continue;
            };
            let is_cut_off = can_cut_off && dot(&self.costs, &self.x) > limits.cutoff;
            if is_cut_off || !self.may_iterate(limits) {
                return Ending::Stopped;
            }
            self.compute_pivot_row(position);
            let Some((entering, flips)) = self.entering(violation) else {
                if std::mem::replace(&mut is_point_fresh, true) {
                    self.conflict = (position, violation);
                    return Ending::Infeasible;
                }
                self.compute_point();
                continue;
            };
            self.flip(flips);
            self.compute_pivot_column(entering.variable);
            is_point_fresh = false;
            let pivot = self.pivot_column[position];
            let agrees = (pivot.abs() - entering.entry).abs() <= DISAGREEMENT * entering.entry;
            if agrees || (self.factors.updates() == 0 && pivot.abs() > LEAST_PIVOT) {
                self.exchange(entering, position, violation);
            }
            if !agrees || self.factors.updates() > MOST_UPDATES {
                self.factor();
                self.restart_dual();
            }
            degenerate += usize::from(entering.cost <= DUAL_TOLERANCE);
            if degenerate > MOST_DEGENERATE {
                degenerate = 0;
                self.perturb();
            }
        }
    }

    /// The position of the variable that is to leave, and how far it lies above or below its bounds.
    fn leaving(&self) -> Option<(usize, f64)> {
        let mut best = None;
        let mut best_merit = 0.0;
        for (position, (&j, &weight)) in self.basic.iter().zip(&self.weights).enumerate() {
            let violation = excess(self.x[j], self.lower[j], self.upper[j]);
            if violation.abs() > PRIMAL_TOLERANCE && violation * violation > best_merit * weight {
                best_merit = violation * violation / weight;
                best = Some((position, violation));
            }
        }
        best
    }

    /// The variable that is to enter, and how many candidates go to their other bounds first.
    fn entering(&mut self, violation: f64) -> Option<(Candidate, usize)> {
        self.candidates.clear();
        for &(variable, entry) in &self.pivot_row {
            let direction = entry * violation;
            if entry.abs() > LEAST_PIVOT && self.can_move(variable, direction) {
                let cost = (self.reduced_costs[variable] * direction.signum()).max(0.0);
                self.candidates.push(Candidate {
                    variable,
                    entry: entry.abs(),
                    cost,
                });
            }
        }
        let mut slope = violation.abs();
        let mut passed = 0;
        let mut chosen: Option<(Candidate, usize)> = None;
        while passed < self.candidates.len() {
            let ratios = self.candidates[passed..]
                .iter()
                .map(|own| (own.cost + DUAL_TOLERANCE) / own.entry);
            let reach = ratios.fold(f64::INFINITY, f64::min);
            let first = passed;
            let mut best = self.candidates[first];
            for place in first..self.candidates.len() {
                let own = self.candidates[place];
                if own.cost <= reach * own.entry {
                    if passed == first || own.entry > best.entry {
                        best = own;
                    }
                    slope -= own.entry * (self.upper[own.variable] - self.lower[own.variable]);
                    self.candidates.swap(place, passed);
                    passed += 1;
                }
            }
            if chosen.is_none_or(|(earlier, _)| best.entry > SMALLER_PIVOT * earlier.entry.min(1.0))
            {
                chosen = Some((best, first));
            }
            if slope <= PRIMAL_TOLERANCE || passed == first {
                return chosen;
            }
        }
        None
    }

    fn flip(&mut self, count: usize) {
        if count == 0 {
            return;
        }
        let mut change = std::mem::take(&mut self.pivot_column);
        change.clear();
        change.resize(self.rows.len(), 0.0);
        for candidate in 0..count {
            let j = self.candidates[candidate].variable;
            let (place, value) = match self.places[j] {
                Place::Lower => (Place::Upper, self.upper[j]),
                _ => (Place::Lower, self.lower[j]),
            };
            self.add_column(j, value - self.x[j], &mut change);
            self.places[j] = place;
            self.x[j] = value;
        }
        self.factors.solve(&mut change);
        for (&j, &entry) in self.basic.iter().zip(&change) {
            self.x[j] -= entry;
        }
        self.pivot_column = change;
    }

    fn exchange(&mut self, entering: Candidate, position: usize, violation: f64) {
        let leaving = self.basic[position];
        let (place, bound) = match violation > 0.0 {
            true => (Place::Upper, self.upper[leaving]),
            false => (Place::Lower, self.lower[leaving]),
        };
        // Harris's test may choose a reduced cost that is slightly on the wrong side.
        if entering.cost == 0.0 {
            self.shift(entering.variable, -self.reduced_costs[entering.variable]);
        }
        let pivot = self.pivot_column[position];
        self.advance(entering.variable, (self.x[leaving] - bound) / pivot);
        self.x[leaving] = bound;
        let weight = dot(&self.inverse_row, &self.inverse_row) / (pivot * pivot);
        for (own, entry) in self.weights.iter_mut().zip(&self.pivot_column) {
            *own = own.max(entry * entry * weight);
        }
        self.weights[position] = weight;
        self.pivot(entering.variable, position, place);
    }

    /// Breaks the ties among the reduced costs that are zero.
    fn perturb(&mut self) {
        let mut random = SplitMix64(self.iterations as u64);
        for j in 0..self.x.len() {
            let size = PERTURBATION * (1.0 + random.uniform());
            match self.places[j] {
                _ if self.reduced_costs[j].abs() > DUAL_TOLERANCE => {}
                Place::Lower => self.shift(j, size),
                Place::Upper => self.shift(j, -size),
                Place::Basic | Place::Between => {}
            }
        }
    }
}
