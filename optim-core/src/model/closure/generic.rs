//! Derivatives of a function that is generic over its numbers, a block of variables at a time.

use super::Function;
use crate::BoxError;
use nalgebra::{Const, SMatrix};
use num_dual::{Derivative, DualSVec64, HyperDualSVec64};

/// Variables per pass of a generic function.
const BLOCK: usize = 4;

pub(super) trait Differentiate {
    fn plain(&self, x: &[f64]) -> Result<f64, BoxError>;
    fn gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<(), BoxError>;
    /// The lower triangle, row by row.
    fn hessian(&self, x: &[f64], hessian: &mut [f64]) -> Result<(), BoxError>;
}

/// The unit part for `variable`, if it is in the block that starts at `first`.
fn seed<const R: usize, const C: usize>(
    variable: usize,
    first: usize,
) -> Derivative<f64, Const<R>, Const<C>> {
    let unit = |offset: usize| SMatrix::from_fn(|row, column| f64::from(row + column == offset));
    Derivative::new(
        variable
            .checked_sub(first)
            .filter(|&offset| offset < BLOCK)
            .map(unit),
    )
}

impl<F: Function> Differentiate for F {
    fn plain(&self, x: &[f64]) -> Result<f64, BoxError> {
        self.value(x)
    }

    fn gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<(), BoxError> {
        for (block, parts) in gradient.chunks_mut(BLOCK).enumerate() {
            let duals: Vec<_> = x
                .iter()
                .enumerate()
                .map(|(i, &value)| DualSVec64::<BLOCK>::new(value, seed(i, block * BLOCK)))
                .collect();
            parts.copy_from_slice(
                &self
                    .value(&duals)?
                    .eps
                    .unwrap_generic(Const, Const)
                    .as_slice()[..parts.len()],
            );
        }
        Ok(())
    }

    fn hessian(&self, x: &[f64], hessian: &mut [f64]) -> Result<(), BoxError> {
        for rows in (0..x.len()).step_by(BLOCK) {
            for columns in (0..=rows).step_by(BLOCK) {
                let dual = |(i, &value)| {
                    HyperDualSVec64::<BLOCK, BLOCK>::new(
                        value,
                        seed(i, rows),
                        seed(i, columns),
                        Derivative::none(),
                    )
                };
                let duals: Vec<_> = x.iter().enumerate().map(dual).collect();
                let block = self.value(&duals)?.eps1eps2.unwrap_generic(Const, Const);
                for i in rows..x.len().min(rows + BLOCK) {
                    for j in columns..(columns + BLOCK).min(i + 1) {
                        hessian[i * (i + 1) / 2 + j] = block[(i - rows, j - columns)];
                    }
                }
            }
        }
        Ok(())
    }
}
