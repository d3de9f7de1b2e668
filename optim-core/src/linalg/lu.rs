//! Sparse LU of a square matrix with Markowitz's threshold pivoting, from the feral crate.

use super::Pattern;
use feral::{LuParams, SparseColMatrix, SparseLu};

/// A pivot below this share of the matrix's largest entry counts as zero. Callers scale their
/// matrices, and judge a solution by what it does.
const ZERO_PIVOT: f64 = 1e-18;

/// feral reads by columns, so it holds the transpose.
pub(crate) struct Lu(SparseLu);

impl Lu {
    /// The columns of a row may come in any order. `None` if the matrix is singular.
    pub fn new(pattern: &Pattern, values: Vec<f64>) -> Option<Self> {
        Self::with_least_pivot(pattern, values, ZERO_PIVOT)
    }

    /// `least` is a share of the largest entry.
    pub fn with_least_pivot(pattern: &Pattern, values: Vec<f64>, least: f64) -> Option<Self> {
        let widened = |all: &[u32]| all.iter().map(|&index| index as usize).collect();
        let transpose = SparseColMatrix {
            m: pattern.rows(),
            col_ptr: widened(&pattern.starts),
            row_idx: widened(&pattern.indices),
            values,
        };
        let settings = LuParams {
            zero_pivot_tol: least,
            ..LuParams::default()
        };
        SparseLu::factor_markowitz(&transpose, settings)
            .ok()
            .map(Self)
    }

    /// Replaces the right side by the solution, which is NaN if there is none.
    pub fn solve(&mut self, x: &mut [f64]) {
        if self.0.btran(x).is_err() {
            x.fill(f64::NAN);
        }
    }

    pub fn solve_transposed(&mut self, x: &mut [f64]) {
        if self.0.ftran(x).is_err() {
            x.fill(f64::NAN);
        }
    }
}
