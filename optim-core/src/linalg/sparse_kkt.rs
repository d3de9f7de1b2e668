//! The KKT matrix in a fill-reducing order, and the regularisation that lets it be factored without pivoting.

use super::sparse::{SparseFactor, fill_reducing_positions};
use super::vector::is_finite;
use super::{Blocks, Pattern};
use crate::Error;

const PRIMAL_REGULARISATION: f64 = 1e-10;
/// The rows' regularisation δ starts at the middle value and stays between the others. Too large, it holds the
/// multipliers back; too small, its inverse drowns the Hessian in rounding.
const DUAL_REGULARISATION: [f64; 3] = [1e-18, 1e-9, 1e-7];
/// A relative error in a solution that is worth changing δ for.
const NOTICEABLE_ERROR: f64 = 1e-4;

pub(super) struct SparseKkt {
    pub factor: SparseFactor,
    /// Each variable's and row's position.
    pub order: Vec<u32>,
    variables: usize,
    lower: Pattern,
    /// The row of each entry of `lower`. Flat loops over entries are several times faster than loops over short rows.
    rows: Vec<u32>,
    values: Vec<f64>,
    /// Where the entries of H and then J land in `values`, and where the diagonal does.
    targets: Vec<u32>,
    diagonal_targets: Vec<u32>,
    /// By position: the regularisation, negative for a row.
    shifts: Vec<f64>,
    /// By position: a weight that keeps the equations with huge diagonals from hiding the errors of the rest.
    pub weights: Vec<f64>,
    delta: f64,
    next_delta: f64,
}

impl SparseKkt {
    pub fn new(hessian: &Pattern, jacobian: &Pattern) -> Result<Self, Error> {
        let (n, side) = (hessian.rows(), hessian.rows() + jacobian.rows());
        let stacked = Pattern::from_rows(
            (0..side).map(|index| if index < n { hessian.row(index) } else { jacobian.row(index - n) }.iter().copied()),
        );
        let order = fill_reducing_positions(&stacked)?;
        let mut entries = Vec::with_capacity(stacked.len() + side);
        for (row, &a) in order.iter().enumerate() {
            entries.extend(stacked.row(row).iter().map(|&column| order[column as usize]).map(|b| (a.max(b), a.min(b))));
        }
        entries.extend(order.iter().map(|&position| (position, position)));
        let (lower, mut targets) = Pattern::assemble(side, &entries);
        let diagonal_targets = targets.split_off(stacked.len());
        drop((entries, stacked));
        let mut rows = Vec::with_capacity(lower.len());
        (0..side).for_each(|row| rows.resize(lower.range(row).end, row as u32));
        let (factor, values) = (SparseFactor::new(&lower)?, vec![0.0; lower.len()]);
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
            next_delta: DUAL_REGULARISATION[1],
        })
    }

    /// Returns the number of negative pivots.
    pub fn factor(&mut self, blocks: Blocks<'_>) -> Option<usize> {
        self.diagonal_targets.iter().for_each(|&target| self.values[target as usize] = 0.0);
        let (of_hessian, of_jacobian) = self.targets.split_at(blocks.hessian.len());
        for (targets, values) in [(of_hessian, blocks.hessian), (of_jacobian, blocks.jacobian)] {
            targets.iter().zip(values).for_each(|(&target, &value)| self.values[target as usize] = value);
        }
        if !is_finite(blocks.diagonal) {
            let mut is_out = vec![false; self.order.len()];
            self.order
                .iter()
                .zip(blocks.diagonal)
                .for_each(|(&position, entry)| is_out[position as usize] = !entry.is_finite());
            for ((value, &row), &column) in self.values.iter_mut().zip(&self.rows).zip(&self.lower.indices) {
                *value = if is_out[row as usize] | is_out[column as usize] { 0.0 } else { *value };
            }
        }
        for (index, (&target, &entry)) in self.diagonal_targets.iter().zip(blocks.diagonal).enumerate() {
            self.values[target as usize] +=
                if entry.is_finite() { entry } else { 1.0 } * if index < self.variables { 1.0 } else { -1.0 };
        }
        self.diagonal_targets.iter().zip(&self.order).for_each(|(&target, &position)| {
            self.weights[position as usize] = self.values[target as usize].abs().max(1.0).sqrt().recip()
        });
        if self.order.len() == self.variables {
            self.regularise_in_proportion();
        }
        self.factor_regularised()
    }

    /// Without rows a small pivot does no harm, and a fixed shift would drown a Hessian in tiny units.
    fn regularise_in_proportion(&mut self) {
        self.delta = self.next_delta;
        for (&target, &position) in self.diagonal_targets.iter().zip(&self.order) {
            let entry = self.values[target as usize].abs();
            self.shifts[position as usize] = PRIMAL_REGULARISATION * if entry > 0.0 { entry.min(1.0) } else { 1.0 };
        }
    }

    fn factor_regularised(&mut self) -> Option<usize> {
        loop {
            if self.delta != self.next_delta {
                self.delta = self.next_delta;
                self.order.iter().enumerate().for_each(|(index, &position)| {
                    self.shifts[position as usize] =
                        if index < self.variables { PRIMAL_REGULARISATION } else { -self.delta }
                });
            }
            // In exact arithmetic there is a negative pivot for every row, so a shortfall is rounding.
            let (negatives, rows) = (self.factor.factor(&self.values, &self.shifts), self.order.len() - self.variables);
            if negatives.is_some_and(|count| count >= rows) || rows == 0 || self.delta >= DUAL_REGULARISATION[2] {
                return negatives;
            }
            self.next_delta = 100.0 * self.delta;
        }
    }

    /// After a useless solution: factors again with the tuned δ, or failing that with pivoting. Returns whether there
    /// was anything left to try.
    pub fn improve(&mut self) -> bool {
        (self.delta != self.next_delta && self.factor_regularised().is_some())
            || self.factor.pivot(&self.lower, &self.values)
    }

    /// `residual −= K · solution`, without the regularisation.
    pub fn subtract_product(&self, solution: &[f64], residual: &mut [f64]) {
        for ((&row, &column), &value) in self.rows.iter().zip(&self.lower.indices).zip(&self.values) {
            let (row, column) = (row as usize, column as usize);
            residual[row] -= value * solution[column];
            residual[column] -= value * solution[row] * f64::from(row != column);
        }
    }

    /// Moves the next δ towards where its own error and the rounding that it causes are equal.
    pub fn tune(&mut self, target: &[f64], solution: &[f64], residual: &[f64]) {
        let mut largest = [[0.0_f64; 3]; 2];
        for ((((&shift, target), solution), residual), weight) in
            self.shifts.iter().zip(target).zip(solution).zip(residual).zip(&self.weights)
        {
            let sizes = &mut largest[usize::from(shift < 0.0)];
            sizes
                .iter_mut()
                .zip([*target, shift * solution, residual - shift * solution])
                .for_each(|(size, value)| *size = super::vector::larger(*size, weight * value.abs()));
        }
        let [[primal_target, _, primal_rounding], [dual_target, held_back, _]] = largest;
        let (own, rounding) = (held_back / dual_target.max(1e-9), primal_rounding / primal_target.max(1e-9));
        if own.max(rounding) > NOTICEABLE_ERROR && (own + rounding).is_finite() {
            let balanced = self.delta * (rounding / own).sqrt().clamp(0.01, 10.0);
            self.next_delta = balanced.clamp(DUAL_REGULARISATION[0], DUAL_REGULARISATION[2]);
        }
    }
}
