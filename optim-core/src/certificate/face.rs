//! The Newton system on the face of the active constraints, in units that are read off the point
//! itself.
//!
//! A constraint holds in proportion to its multiplier over its slack (as in Coleman and Li's affine
//! scaling), so none has to be called active or not.

use super::site::Site;
use crate::linalg::vector::{Scrambler, add_multiple, dot, larger, largest, scale};
use crate::linalg::{Blocks, Inertia, Kkt};

/// Curvature below this share of a variable's own is rounding error: with pivoting, and without.
const FLAT: f64 = 1e-11;
const FLAT_SPARSE: f64 = 1e-7;
/// A variable with no curvature counts as having this share of the objective over its size squared.
const LEAST_CURVATURE: f64 = 1e-2;
/// The shifts that are tried rise by hundreds this many times, and are then bisected this many.
const MOST_RISES: i32 = 8;
const BISECTIONS: usize = 4;
/// What parts a row of unit length from rows that it depends on.
const SEPARATION: f64 = 1e-10;

/// How the Lagrangian curves on the face.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Curvature {
    Positive,
    /// Not negative, and perhaps zero.
    Flat,
    /// By this share of the variables' own.
    Negative(f64),
}

pub(super) struct Face<'k> {
    kkt: &'k mut Kkt,
    hessian: Vec<f64>,
    jacobian: Vec<f64>,
    /// By variable, the stiffness that its bound adds; by row, its compliance. Infinite for what is
    /// out of the system.
    holds: Vec<f64>,
    /// By variable: the scale of its curvature, which a shift multiplies.
    metric: Vec<f64>,
    /// The units of the variables and the multipliers, and of the objective.
    units: Vec<f64>,
    objective: f64,
    has_dependent_rows: bool,
    diagonal: Vec<f64>,
}

impl<'k> Face<'k> {
    pub fn new(kkt: &'k mut Kkt) -> Self {
        Self {
            kkt,
            hessian: Vec::new(),
            jacobian: Vec::new(),
            holds: Vec::new(),
            metric: Vec::new(),
            units: Vec::new(),
            objective: 1.0,
            has_dependent_rows: false,
            diagonal: Vec::new(),
        }
    }

    pub fn kkt(&self) -> &Kkt {
        self.kkt
    }

    /// Fills in the system for the site's multipliers and this Hessian.
    pub fn assemble(&mut self, site: &Site<'_>, hessian: Vec<f64>) {
        let n = site.sizes.len();
        self.choose_units(site);
        self.hessian = hessian;
        self.metric.clear();
        self.metric
            .extend((0..n).map(|i| LEAST_CURVATURE * (self.units[i] / site.sizes[i]).powi(2)));
        let pattern = self.kkt.hessian_pattern();
        for ((row, column), entry) in pattern.entries().zip(&mut self.hessian) {
            *entry = *entry * self.units[row] / self.objective * self.units[column];
            self.metric[row] += entry.abs();
            if column != row {
                self.metric[column] += entry.abs();
            }
        }

        self.holds.clear();
        self.holds.extend(
            (0..n).map(|i| stiffness(site, i) * self.units[i] / self.objective * self.units[i]),
        );
        self.jacobian.clone_from(&site.point.jacobian);
        let rows = &site.shape.jacobian;
        for row in 0..rows.rows() {
            let entries = &mut self.jacobian[rows.range(row)];
            for (entry, &i) in entries.iter_mut().zip(rows.row(row)) {
                let is_held = self.holds[i as usize].is_infinite() || !entry.is_finite();
                *entry = if is_held {
                    0.0
                } else {
                    *entry * self.units[i as usize]
                };
            }
            let reach =
                |(entry, &i): (&f64, &u32)| entry.abs() / self.metric[i as usize].max(1.0).sqrt();
            let length = entries
                .iter()
                .zip(rows.row(row))
                .map(reach)
                .fold(0.0, larger);
            let factor = Some(length.recip()).filter(|factor| factor.is_finite());
            scale(entries, factor.unwrap_or(0.0));
            self.units.push(self.objective * factor.unwrap_or(0.0));
            let compliance = factor.map(|factor| {
                compliance(site, row, self.kkt.is_dense()) * factor * self.objective * factor
            });
            self.holds.push(compliance.unwrap_or(f64::INFINITY));
        }
    }

    /// Each variable's unit is its size, or less if its curvature moves the objective sooner than
    /// that.
    fn choose_units(&mut self, site: &Site<'_>) {
        let n = site.sizes.len();
        let changes = site
            .point
            .gradient
            .iter()
            .zip(&site.sizes)
            .map(|(slope, size)| slope.abs() * size);
        let steepest = changes
            .filter(|change| change.is_finite())
            .fold(site.margins.objective / n as f64, larger);
        let stiffest = site
            .sensitivities
            .iter()
            .zip(&site.sizes)
            .map(|(change, size)| change * size)
            .fold(0.0, larger);
        let least = f64::EPSILON * stiffest.min(site.standard.objective_unit);
        self.objective = Some(steepest.max(least))
            .filter(|unit| unit.is_normal())
            .unwrap_or(site.standard.objective_unit);
        self.units.clear();
        for (size, bend) in site.sizes.iter().zip(&site.bends) {
            self.units.push(size.min((self.objective / bend).sqrt()));
        }
    }

    pub fn is_held(&self, variable: usize) -> bool {
        self.holds[variable].is_infinite()
    }

    /// Whether a row is in the system at all, and whether it is there as an equality.
    pub fn has_row(&self, row: usize) -> bool {
        self.holds[self.metric.len() + row].is_finite()
    }

    pub fn is_tight(&self, row: usize) -> bool {
        self.holds[self.metric.len() + row] == 0.0
    }

    pub fn hold_variable(&mut self, variable: usize) {
        self.holds[variable] = f64::INFINITY;
    }

    pub fn hold_row(&mut self, row: usize) {
        self.holds[self.metric.len() + row] = 0.0;
    }

    fn is_convex(&mut self, shift: f64) -> bool {
        let separation = if self.has_dependent_rows {
            SEPARATION
        } else {
            0.0
        };
        self.diagonal.clone_from(&self.holds);
        for (index, entry) in self.diagonal.iter_mut().enumerate() {
            *entry += self
                .metric
                .get(index)
                .map_or(separation, |scale| shift * scale);
        }
        let blocks = Blocks {
            hessian: &self.hessian,
            jacobian: &self.jacobian,
            diagonal: &self.diagonal,
        };
        match self.kkt.factor(blocks) {
            Inertia::Singular if !self.has_dependent_rows && !self.jacobian.is_empty() => {
                self.has_dependent_rows = true;
                self.is_convex(shift)
            }
            inertia => inertia == Inertia::Convex,
        }
    }

    /// Factors the system, with nearly the least shift that makes it convex. `None` if none does.
    pub fn factor(&mut self) -> Option<Curvature> {
        let flat = if self.kkt.is_dense() {
            FLAT
        } else {
            FLAT_SPARSE
        };
        // A second sparse factorisation would cost as much as an iteration, so large problems all
        // count as flat.
        if self.kkt.is_dense() && self.is_convex(-flat) {
            return Some(Curvature::Positive);
        }
        let mut shifts = (0..MOST_RISES).map(|rises| flat * 100.0_f64.powi(rises));
        let mut enough = shifts.find(|&shift| self.is_convex(shift))?;
        if enough == flat {
            return Some(Curvature::Flat);
        }
        let mut too_little = enough / 100.0;
        for _ in 0..BISECTIONS {
            let between = (enough * too_little).sqrt();
            if self.is_convex(between) {
                enough = between;
            } else {
                too_little = between;
            }
        }
        self.is_convex(enough);
        Some(Curvature::Negative(enough))
    }

    /// Turns forces on the variables and changes in the rows into the step and the change in the
    /// multipliers.
    pub fn solve(&mut self, right_side: &mut [f64], accuracy: f64) {
        for (entry, unit) in right_side.iter_mut().zip(&self.units) {
            *entry = *entry * unit / self.objective;
        }
        self.kkt.solve_to(right_side, accuracy);
        for (entry, unit) in right_side.iter_mut().zip(&self.units) {
            *entry *= unit;
        }
    }

    /// Newton's step under these forces, but with no move along the flat direction.
    pub fn step_across(&mut self, forces: &[f64], flat: &[f64]) -> Vec<f64> {
        let resistance: Vec<f64> = (0..flat.len())
            .map(|i| self.metric[i] * flat[i] / self.units[i].powi(2))
            .collect();
        let mut step = forces.to_vec();
        add_multiple(
            &mut step,
            -dot(forces, flat) / dot(&resistance, flat),
            &resistance,
        );
        step.resize(self.holds.len(), 0.0);
        self.solve(&mut step, 1.0);
        step.truncate(flat.len());
        let along = dot(&resistance, &step) / dot(&resistance, flat);
        add_multiple(&mut step, -along, flat);
        step
    }

    /// `dᵀHd`.
    pub fn bend(&self, direction: &[f64]) -> f64 {
        let own: Vec<f64> = direction
            .iter()
            .zip(&self.units)
            .map(|(change, unit)| change / unit)
            .collect();
        self.objective
            * self
                .kkt
                .hessian_pattern()
                .quadratic_form(&self.hessian, &own)
    }

    /// A direction of nearly the least curvature and of length 1, by inverse iteration.
    pub fn flattest(
        &mut self,
        site: &Site<'_>,
        source: &mut Scrambler,
        iterations: usize,
    ) -> Vec<f64> {
        let n = self.metric.len();
        let mut direction: Vec<f64> = (0..n)
            .map(|i| source.signed() * site.sizes[i] / self.units[i])
            .collect();
        for _ in 0..iterations {
            for (value, scale) in direction.iter_mut().zip(&self.metric) {
                *value *= scale;
            }
            direction.resize(self.holds.len(), 0.0);
            self.kkt.solve_to(&mut direction, 1.0);
            direction.truncate(n);
            let length = largest(&direction).max(f64::MIN_POSITIVE);
            scale(&mut direction, length.recip());
        }
        for (value, unit) in direction.iter_mut().zip(&self.units) {
            *value *= unit;
        }
        let length = site.length(&direction).0.max(f64::MIN_POSITIVE);
        scale(&mut direction, length.recip());
        direction
    }
}

/// The slope over the room that is left, which makes Newton's step end at the bound.
fn stiffness(site: &Site<'_>, variable: usize) -> f64 {
    let slope = site.slopes[variable].abs();
    let is_weak = slope.is_finite()
        && (slope - site.slope_noise(variable)) * site.sizes[variable] <= site.weak_change();
    if site.shape.is_fixed(variable) {
        f64::INFINITY
    } else if is_weak {
        0.0
    } else {
        slope / site.room(variable)
    }
}

/// The slack over the multiplier. Without pivoting, a weak row stays in, as taking it out could
/// make the system singular.
fn compliance(site: &Site<'_>, row: usize, is_pivoted: bool) -> f64 {
    let price = site.multipliers[row];
    if site.shape.is_equality(row) {
        return 0.0;
    }
    let is_weak = price.abs() * site.row_size(row) <= site.weak_change();
    if price == 0.0 || (is_weak && is_pivoted) {
        return f64::INFINITY;
    }
    ((site.limit(row, price) - site.point.rows[row]) / price).max(0.0)
}
