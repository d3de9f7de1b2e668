//! Proposes the next point to judge: Newton's step, with what it drives towards a bound or towards
//! zero put exactly there.
//!
//! A constraint holds in proportion to its multiplier over its slack, as in the affine scaling of
//! Coleman and Li (1996). The share of the slack that the step then removes tells whether it is
//! active, in any units (El-Bakry, Tapia and Zhang, 1994).

use super::kkt_point::KktPoint;
use super::rule::Witness;
use crate::thresholds::check::*;
use crate::thresholds::rule::{FEW, ROUNDING, SHORT_STEP};

/// Σ by variable, then its inverse by row.
pub(super) fn barrier_diagonal(at: &KktPoint) -> Vec<f64> {
    let KktPoint { shape, point, .. } = at;
    let of_variable = |j: usize| match at.residual[j].abs() {
        _ if shape.is_fixed(j) => f64::INFINITY,
        0.0 => 0.0,
        pressure => pressure / at.room(j),
    };
    let of_row = |row: usize| match at.multipliers[row] {
        _ if shape.is_equality(row) || shape.excess(row, point.rows[row]) != 0.0 => 0.0,
        0.0 => f64::INFINITY,
        y => {
            let slack = at.slack(row, y);
            (slack - at.tolerances.rounding[row]).max(0.0) / y.abs()
        }
    };
    let variables = (0..point.x.len()).map(of_variable);
    variables.chain((0..shape.rows()).map(of_row)).collect()
}

/// Drops the multipliers that the step cancels, turns round, or makes of rounding alone.
pub(super) fn clean_multipliers(at: &KktPoint, multipliers: &mut [f64]) {
    let KktPoint { shape, point, .. } = at;
    for (row, new) in multipliers.iter_mut().enumerate() {
        let old = at.multipliers[row];
        let slack = at.slack(row, *new);
        let is_inside = !shape.is_equality(row) && shape.excess(row, point.rows[row]) == 0.0;
        let is_gone = if is_inside && slack > at.tolerances.allowed[row] {
            *new / old < 0.5 || *new == old
        } else if is_inside && slack > FEW * at.tolerances.rounding[row] && *new / old < 0.5 {
            true
        } else if old == 0.0 {
            new.abs() * at.row_size(row) <= ROUNDING * at.objective_size
        } else {
            new.abs() <= FEW * ROUNDING * old.abs()
        };
        if is_gone || slack.is_infinite() {
            *new = 0.0;
        }
    }
}

/// Remembers which variables the last step drove a good part of the way to a bound or to zero.
pub(super) struct Proposer {
    was_drawn: Vec<bool>,
}

impl Proposer {
    pub fn new(variables: usize) -> Self {
        Self {
            was_drawn: vec![false; variables],
        }
    }

    /// The end of the step. A variable lands if the step all but takes it there, or if it has been
    /// drawn twice in a row, as it is where the curvature or the multiplier vanishes too.
    pub fn landed(&mut self, at: &KktPoint, step: &Witness) -> Vec<f64> {
        let KktPoint { shape, point, .. } = at;
        // A step that is all there is to mend a row is no rounding error, however short.
        let length = if at.is_feasible() {
            1.0
        } else {
            at.length(&step.primal).0
        };
        let dust = ROUNDING * (length / PROBE).min(1.0);
        let mut land = |(j, (&x, &change)): (usize, (&f64, &f64))| {
            let bound = shape.bound_ahead(j, change);
            let is_zero_nearer = x * change < 0.0 && x.abs() < (bound - x).abs();
            let is_past_zero = change / -x > 1.0 + SHORT_STEP;
            let target = if is_zero_nearer && !is_past_zero {
                0.0
            } else {
                bound
            };
            let share = change / (target - x);
            let is_drawn = share > DRAWN && (target - x).abs() <= GROWTH * NEAR * at.sizes[j];
            let was_drawn = std::mem::replace(&mut self.was_drawn[j], is_drawn);
            if share >= 1.0 - SHORT_STEP || (is_drawn && was_drawn) {
                target
            } else if x == 0.0 && change.abs() <= dust * at.sizes[j] {
                0.0
            } else {
                (x + change).clamp(shape.lower[j], shape.upper[j])
            }
        };
        let moves = point.x.iter().zip(&step.primal).enumerate();
        moves.map(&mut land).collect()
    }
}

/// The end of the step, for a model that is undefined on its bounds. Each distance to a bound
/// changes as it would by Newton's step in its logarithm, which is exact for x ln x.
pub(super) fn kept_inside(at: &KktPoint, step: &Witness) -> Vec<f64> {
    let end = |(j, (&x, &change)): (usize, (&f64, &f64))| {
        let bound = at.shape.bound_ahead(j, change);
        let share = change / (bound - x);
        if share > SHORT_STEP {
            let left = (-share / (1.0 - share).max(0.0)).exp();
            bound + (x - bound) * left.max(FAINTEST)
        } else {
            (x + change).clamp(at.shape.lower[j], at.shape.upper[j])
        }
    };
    let moves = at.point.x.iter().zip(&step.primal).enumerate();
    moves.map(end).collect()
}
