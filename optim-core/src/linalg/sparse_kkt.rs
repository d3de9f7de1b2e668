//! The KKT matrix in a fill-reducing order, and the regularisation that lets it be factored without
//! pivoting.

use super::sparse::{SparseFactor, fill_reducing_positions};
use super::vector::{is_finite, larger};
use super::{Blocks, Pattern};
use crate::Error;

/// Keeps a variable's pivot off zero; refinement takes its effect out again.
const PRIMAL_REGULARISATION: f64 = 1e-10;
/// It shrinks by the first factor, down to the second, while it takes up most of the right-hand side:
/// the Hessian is then fainter still.
const PRIMAL_FALL: f64 = 1e-3;
const LEAST_PRIMAL: f64 = 1e-22;
/// The rows' regularisation δ, and its range. Too large, it holds the multipliers back; too small,
/// its inverse drowns the Hessian in rounding.
const FIRST_DELTA: f64 = 1e-9;
const LEAST_DELTA: f64 = 1e-18;
const MOST_DELTA: f64 = 1e-7;
/// Errors are relative to the right-hand side, or to this if that is smaller.
const LEAST_TARGET: f64 = 1e-9;
/// A relative error in a solution that is worth changing δ for.
const NOTICEABLE_ERROR: f64 = 1e-4;
/// In twice the precision δ need not be tuned.
const PRECISE_DELTA: f64 = 1e-24;
/// An entry below this is rounding.
const FAINTEST: f64 = 1e-16;

pub(super) struct SparseKkt {
    pub factor: SparseFactor,
    /// Each variable's and row's position.
    pub order: Vec<u32>,
    variables: usize,
    lower: Pattern,
    /// The row of each entry of `lower`. Flat loops over entries are several times faster than
    /// loops over short rows.
    rows: Vec<u32>,
    values: Vec<f64>,
    /// Where the entries of H and then J land in `values`, and where the diagonal does.
    targets: Vec<u32>,
    diagonal_targets: Vec<u32>,
    /// By position: the regularisation, negative for a row.
    shifts: Vec<f64>,
    /// By position: a weight that keeps the equations with huge diagonals from hiding the errors of
    /// the rest.
    pub weights: Vec<f64>,
    delta: f64,
    next_delta: f64,
    primal: f64,
}

impl SparseKkt {
    pub fn new(hessian: &Pattern, jacobian: &Pattern, most_entries: usize) -> Result<Self, Error> {
        let n = hessian.rows();
        let side = hessian.rows() + jacobian.rows();
        let stacked = Pattern::from_rows((0..side).map(|index| {
            if index < n {
                hessian.row(index)
            } else {
                jacobian.row(index - n)
            }
            .iter()
            .copied()
        }));
        let order = if side == n && is_full_band(hessian) {
            (0..n as u32).collect()
        } else {
            fill_reducing_positions(&stacked)?
        };
        let mut entries = Vec::with_capacity(stacked.len() + side);
        for (row, &a) in order.iter().enumerate() {
            entries.extend(
                stacked
                    .row(row)
                    .iter()
                    .map(|&column| order[column as usize])
                    .map(|b| (a.max(b), a.min(b))),
            );
        }
        entries.extend(order.iter().map(|&position| (position, position)));
        let (lower, mut targets) = Pattern::assemble(side, &entries);
        let diagonal_targets = targets.split_off(stacked.len());
        drop((entries, stacked));
        let mut rows = Vec::with_capacity(lower.len());
        for row in 0..side {
            rows.resize(lower.range(row).end, row as u32);
        }
        let factor = SparseFactor::new(&lower, most_entries)?;
        let values = vec![0.0; lower.len()];
        Ok(Self {
            factor,
            order,
            variables: n,
            lower,
            rows,
            values,
            targets,
            diagonal_targets,
            shifts: vec![0.0; side],
            weights: vec![1.0; side],
            delta: 0.0,
            next_delta: FIRST_DELTA,
            primal: PRIMAL_REGULARISATION,
        })
    }

    /// Forgets the tuning of δ. Factors in twice the precision cannot go back.
    pub fn restart(&mut self) -> bool {
        self.delta = 0.0;
        self.next_delta = FIRST_DELTA;
        self.primal = PRIMAL_REGULARISATION;
        !self.factor.is_precise()
    }

    /// Returns the number of negative pivots.
    pub fn factor(&mut self, blocks: Blocks<'_>) -> Option<usize> {
        for &target in self.diagonal_targets.iter() {
            self.values[target as usize] = 0.0;
        }
        let (of_hessian, of_jacobian) = self.targets.split_at(blocks.hessian.len());
        for (targets, values) in [(of_hessian, blocks.hessian), (of_jacobian, blocks.jacobian)] {
            for (&target, &value) in targets.iter().zip(values) {
                self.values[target as usize] = value;
            }
        }
        if !is_finite(blocks.diagonal) {
            let mut is_out = vec![false; self.order.len()];
            for (&position, entry) in self.order.iter().zip(blocks.diagonal) {
                is_out[position as usize] = !entry.is_finite();
            }
            for ((value, &row), &column) in self
                .values
                .iter_mut()
                .zip(&self.rows)
                .zip(&self.lower.indices)
            {
                *value = if is_out[row as usize] | is_out[column as usize] {
                    0.0
                } else {
                    *value
                };
            }
        }
        for (index, (&target, &entry)) in self
            .diagonal_targets
            .iter()
            .zip(blocks.diagonal)
            .enumerate()
        {
            let sign = if index < self.variables { 1.0 } else { -1.0 };
            self.values[target as usize] += sign * if entry.is_finite() { entry } else { 1.0 };
        }
        for (&target, &position) in self.diagonal_targets.iter().zip(&self.order) {
            self.weights[position as usize] =
                rough_inverse_root(larger(1.0, self.values[target as usize].abs()));
        }
        if self.order.len() == self.variables {
            self.regularise_in_proportion();
        }
        self.factor_regularised()
    }

    /// Without rows a small pivot does no harm, and a fixed shift would drown a Hessian in tiny
    /// units.
    fn regularise_in_proportion(&mut self) {
        self.delta = self.next_delta;
        for (&target, &position) in self.diagonal_targets.iter().zip(&self.order) {
            let entry = self.values[target as usize].abs();
            self.shifts[position as usize] =
                PRIMAL_REGULARISATION * if entry > 0.0 { entry.min(1.0) } else { 1.0 };
        }
    }

    fn factor_regularised(&mut self) -> Option<usize> {
        loop {
            if self.delta != self.next_delta {
                self.delta = self.next_delta;
                for (index, &position) in self.order.iter().enumerate() {
                    self.shifts[position as usize] = if index < self.variables {
                        self.primal
                    } else {
                        -self.delta
                    };
                }
            }
            if self.factor.is_precise() {
                self.spare_faint_rows();
            }
            // In exact arithmetic there is a negative pivot for every row, so a shortfall is
            // rounding.
            let negatives = self.factor.factor(&self.lower, &self.values, &self.shifts);
            let rows = self.order.len() - self.variables;
            if negatives.is_some_and(|count| count >= rows) || rows == 0 || self.delta >= MOST_DELTA
            {
                return negatives;
            }
            self.next_delta = 100.0 * self.delta;
        }
    }

    /// A row whose gradients vanish at the answer, as those of `e^2 == 0` do, would be swamped by any
    /// fixed δ. So each gets δ in proportion to its largest entry squared.
    fn spare_faint_rows(&mut self) {
        let mut steepest = vec![0.0; self.order.len()];
        for ((row, column), value) in self.lower.entries().zip(&self.values) {
            if row != column {
                steepest[row] = larger(steepest[row], value.abs());
                steepest[column] = larger(steepest[column], value.abs());
            }
        }
        for &position in &self.order[self.variables..] {
            let entry = steepest[position as usize];
            let share = if entry > 0.0 {
                entry.clamp(FAINTEST, 1.0)
            } else {
                1.0
            };
            self.shifts[position as usize] = -self.delta * share * share;
        }
    }

    /// After a useless solution: factors again with the tuned δ, or failing that with pivoting.
    /// Returns whether there was anything left to try.
    pub fn improve(&mut self) -> bool {
        (self.delta != self.next_delta && self.factor_regularised().is_some())
            || self.factor.pivot(&self.lower, &self.values)
    }

    /// The largest error in a row's equation.
    pub fn row_error(&self, residual: &[f64]) -> f64 {
        let positions = self.order[self.variables..]
            .iter()
            .map(|&position| position as usize);
        positions
            .map(|position| (residual[position] * self.weights[position]).abs())
            .fold(0.0, larger)
    }

    /// Factors again in twice the precision, and returns whether that was possible.
    pub fn double_precision(&mut self) -> bool {
        if !self.factor.double_precision(&self.lower) {
            return false;
        }
        self.next_delta = PRECISE_DELTA;
        self.factor_regularised().is_some()
    }

    /// `residual −= K · solution`, without the regularisation.
    pub fn subtract_product(&self, solution: &[f64], residual: &mut [f64]) {
        for ((&row, &column), &value) in self.rows.iter().zip(&self.lower.indices).zip(&self.values)
        {
            let row = row as usize;
            let column = column as usize;
            residual[row] -= value * solution[column];
            residual[column] -= value * solution[row] * f64::from(row != column);
        }
    }

    /// Moves the next δ towards where its own error and the rounding that it causes are equal.
    pub fn tune(&mut self, target: &[f64], solution: &[f64], residual: &[f64]) {
        // For the variables and then the rows: the target, the regularisation's error and
        // rounding's.
        let mut largest = [[0.0_f64; 3]; 2];
        for (position, &shift) in self.shifts.iter().enumerate() {
            let held_back = shift * solution[position];
            let values = [target[position], held_back, residual[position] - held_back];
            for (size, value) in largest[usize::from(shift < 0.0)].iter_mut().zip(values) {
                *size = larger(*size, self.weights[position] * value.abs());
            }
        }
        let [
            [primal_target, taken_up, primal_rounding],
            [dual_target, held_back, _],
        ] = largest;
        let is_drowned = primal_target > 0.0 && taken_up > 0.5 * primal_target;
        if is_drowned && self.primal > LEAST_PRIMAL && self.order.len() > self.variables {
            self.primal *= PRIMAL_FALL;
            // So that the shifts are set again.
            self.delta = 0.0;
        }
        if self.factor.is_precise() || self.delta == 0.0 {
            return;
        }
        let own = held_back / dual_target.max(LEAST_TARGET);
        let rounding = primal_rounding / primal_target.max(LEAST_TARGET);
        if own.max(rounding) > NOTICEABLE_ERROR && (own + rounding).is_finite() {
            let balanced = self.delta * (rounding / own).sqrt().clamp(0.01, 10.0);
            self.next_delta = balanced.clamp(LEAST_DELTA, MOST_DELTA);
        }
    }
}

/// Whether no row has a gap between its first entry and the diagonal. Such a matrix does not fill
/// in, so it needs no ordering.
fn is_full_band(lower: &Pattern) -> bool {
    (0..lower.rows()).all(|row| {
        let columns = lower.row(row);
        let below = columns.strip_suffix(&[row as u32]).unwrap_or(columns);
        below
            .first()
            .is_none_or(|&first| row - first as usize == below.len())
    })
}

/// `1 / √value` to within a factor of two, from its exponent alone.
fn rough_inverse_root(value: f64) -> f64 {
    let one = 1.0_f64.to_bits();
    f64::from_bits(one + one / 2 - value.to_bits() / 2)
}
