//! Presolve of the linear rows, and the postsolve of their multipliers (Andersen and Andersen, 1995).
//!
//! It only changes bounds and limits: a variable that goes is fixed, and a row that goes has no
//! limits. So points need no postsolve, and every pattern and analysis still serves. A row that it
//! finds impossible stays, for the search that explains conflicts.

use super::{Point, Shape};
use crate::thresholds::rule::{FEW, ROUNDING};
use crate::thresholds::run::DUST;
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::Hasher;

/// Each pass reads every row, so a long chain of reductions is left unfinished.
const MOST_PASSES: usize = 20;
/// Proportional rows are looked for by their entries without this many of the last bits.
const IGNORED_BITS: u32 = 20;

pub(crate) struct Presolve {
    pub shape: Shape,
    reductions: Vec<Reduction>,
}

enum Reduction {
    /// A row in one variable gave it these of its bounds, the lower and the upper.
    Singleton {
        row: usize,
        variable: usize,
        entry: f64,
        gave: [bool; 2],
    },
    /// A row can hold only with all these variables on their bounds. `sign` is its multiplier's.
    Forcing {
        row: usize,
        sign: f64,
        entries: Vec<(usize, f64)>,
    },
    /// A row that is `ratio` times the one kept gave it these of its limits.
    Duplicate {
        row: usize,
        kept: usize,
        ratio: f64,
        gave: [bool; 2],
    },
}

/// A linear row in the variables that can still move.
#[derive(Default)]
struct LinearRow {
    entries: Vec<(usize, f64)>,
    /// The rest of its value, and that number's rounding error.
    constant: f64,
    rounding: f64,
}

impl Presolve {
    /// `at` has its values and derivatives. The problem is scaled, so that dust can be told.
    pub fn new(shape: &Shape, at: &Point) -> Self {
        let mut presolve = Self {
            shape: shape.clone(),
            reductions: Vec::new(),
        };
        let mut own = LinearRow::default();
        for _ in 0..MOST_PASSES {
            let before = presolve.reductions.len();
            for row in 0..shape.rows() {
                if presolve.read(row, at, &mut own) {
                    presolve.reduce(row, &own);
                }
            }
            if presolve.reductions.len() == before {
                break;
            }
        }
        presolve.merge_duplicates(at);
        presolve
    }

    /// The same, if some row can hold only with variables on their bounds.
    pub fn if_forcing(shape: &Shape, at: &Point) -> Option<Self> {
        let forces = |reduction: &Reduction| matches!(reduction, Reduction::Forcing { entries, .. } if !entries.is_empty());
        let may_force = shape.linear_rows.contains(&true) && shape.has_bounds();
        may_force
            .then(|| Self::new(shape, at))
            .filter(|presolve| presolve.reductions.iter().any(forces))
    }

    /// Returns whether the row is linear and still has a limit.
    fn read(&self, row: usize, at: &Point, own: &mut LinearRow) -> bool {
        let shape = &self.shape;
        if !shape.linear_rows[row] || shape.is_free_row(row) {
            return false;
        }
        own.entries.clear();
        own.constant = shape.row_constants.get(row).copied().unwrap_or(0.0);
        let mut terms = own.constant.abs();
        for (j, entry) in shape.jacobian.terms(row, &at.jacobian) {
            if shape.is_fixed(j) {
                own.constant += entry * shape.lower[j];
                terms += (entry * shape.lower[j]).abs();
            } else if entry != 0.0 {
                own.entries.push((j, entry));
            }
        }
        own.rounding = FEW * ROUNDING * terms + DUST;
        true
    }

    fn reduce(&mut self, row: usize, own: &LinearRow) {
        let shape = &mut self.shape;
        let limits = [shape.row_lower[row], shape.row_upper[row]].map(|limit| limit - own.constant);
        for (sign, limit) in [(-1.0, limits[0]), (1.0, limits[1])] {
            let best = |&(j, entry): &(usize, f64)| entry * shape.bound_ahead(j, -sign * entry);
            let activity: f64 = own.entries.iter().map(best).sum();
            let terms: f64 = own.entries.iter().map(|entry| best(entry).abs()).sum();
            if terms.is_finite()
                && (activity - limit).abs() <= own.rounding + FEW * ROUNDING * terms
            {
                for &(j, entry) in &own.entries {
                    shape.lower[j] = shape.bound_ahead(j, -sign * entry);
                    shape.upper[j] = shape.lower[j];
                }
                let entries = own.entries.clone();
                self.reductions
                    .push(Reduction::Forcing { row, sign, entries });
                return shape.free_row(row);
            }
        }
        if let [(variable, entry)] = own.entries[..]
            && let Some(gave) = narrow(
                [&mut shape.lower[variable], &mut shape.upper[variable]],
                limits,
                entry,
            )
        {
            self.reductions.push(Reduction::Singleton {
                row,
                variable,
                entry,
                gave,
            });
            shape.free_row(row);
        }
    }

    fn merge_duplicates(&mut self, at: &Point) {
        let mut first_with = FxHashMap::default();
        let mut own = LinearRow::default();
        let mut other = LinearRow::default();
        for row in 0..self.shape.rows() {
            if !self.read(row, at, &mut own) || own.entries.is_empty() {
                continue;
            }
            let kept = *first_with.entry(own.fingerprint()).or_insert(row);
            if kept == row || !self.read(kept, at, &mut other) {
                continue;
            }
            let Some(ratio) = own.ratio_to(&other) else {
                continue;
            };
            let shape = &mut self.shape;
            let offset = ratio * other.constant - own.constant;
            let limits = [shape.row_lower[row] + offset, shape.row_upper[row] + offset];
            if let Some(gave) = narrow(
                [&mut shape.row_lower[kept], &mut shape.row_upper[kept]],
                limits,
                ratio,
            ) {
                self.reductions.push(Reduction::Duplicate {
                    row,
                    kept,
                    ratio,
                    gave,
                });
                shape.free_row(row);
            }
        }
    }

    /// Gives the rows that went their multipliers, at a point that has its derivatives.
    pub fn postsolve(&self, at: &Point, multipliers: &mut [f64]) {
        let jacobian = &self.shape.jacobian;
        self.shape.drop_unfounded(multipliers);
        let mut gradient = at.gradient.clone();
        jacobian.add_transposed(&at.jacobian, multipliers, &mut gradient);
        for reduction in self.reductions.iter().rev() {
            let (row, multiplier) = match *reduction {
                Reduction::Singleton {
                    row,
                    variable,
                    entry,
                    gave,
                } => {
                    let is_own = gave[usize::from(gradient[variable] < 0.0)];
                    (row, f64::from(is_own) * -gradient[variable] / entry)
                }
                Reduction::Forcing {
                    row,
                    sign,
                    ref entries,
                } => {
                    let needed = |&(j, entry): &(usize, f64)| -sign * gradient[j] / entry;
                    (row, sign * entries.iter().map(needed).fold(0.0, f64::max))
                }
                Reduction::Duplicate {
                    row,
                    kept,
                    ratio,
                    gave,
                } => {
                    let moved =
                        f64::from(gave[usize::from(multipliers[kept] > 0.0)]) * multipliers[kept];
                    multipliers[kept] -= moved;
                    jacobian.add_row(kept, &at.jacobian, -moved, &mut gradient);
                    (row, moved / ratio)
                }
            };
            multipliers[row] = multiplier;
            jacobian.add_row(row, &at.jacobian, multiplier, &mut gradient);
        }
    }
}

/// Narrows a range to the values that `factor` takes within `limits`, and says which ends moved.
/// `None`, and no change, if they miss it by more than rounding.
fn narrow([lower, upper]: [&mut f64; 2], limits: [f64; 2], factor: f64) -> Option<[bool; 2]> {
    let ends = limits.map(|limit| limit / factor);
    let [low, high] = if factor > 0.0 {
        ends
    } else {
        [ends[1], ends[0]]
    };
    let is_beyond = |end: f64, other: f64| end - other > FEW * ROUNDING * end.abs() + DUST;
    if is_beyond(low, *upper)
        || is_beyond(*lower, high)
        || low == f64::INFINITY
        || high == f64::NEG_INFINITY
    {
        return None;
    }
    let gave = [low > *lower, high < *upper];
    *lower = low.clamp(*lower, *upper);
    *upper = high.clamp(*lower, *upper);
    if lower.is_finite() && upper.is_finite() && !is_beyond(*upper, *lower) {
        let value = if gave[0] { *upper } else { *lower };
        [*lower, *upper] = [value; 2];
    }
    Some(gave)
}

impl LinearRow {
    fn fingerprint(&self) -> u64 {
        let mut hasher = FxHasher::default();
        for &(j, entry) in &self.entries {
            let bits = (entry / self.entries[0].1).to_bits();
            hasher.write_usize(j);
            hasher.write_u64(bits.wrapping_add(1 << (IGNORED_BITS - 1)) >> IGNORED_BITS);
        }
        hasher.finish()
    }

    fn ratio_to(&self, other: &Self) -> Option<f64> {
        let ratio = self.entries[0].1 / other.entries[0].1;
        let agree = |(a, b): (&(usize, f64), &(usize, f64))| {
            a.0 == b.0 && (a.1 - ratio * b.1).abs() <= ROUNDING * a.1.abs()
        };
        let is_multiple = self.entries.len() == other.entries.len()
            && self.entries.iter().zip(&other.entries).all(agree);
        is_multiple.then_some(ratio)
    }
}
