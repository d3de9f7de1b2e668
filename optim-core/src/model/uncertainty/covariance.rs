//! A covariance matrix that is worked out column by column.

use crate::Error;
use crate::insight::Estimates;
use crate::limits::MAX_DENSE;
use nalgebra::DMatrix;
use std::fmt;
use std::ops::Index;
use std::sync::OnceLock;

/// A covariance matrix of any size, indexed by `(row, column)`. A column is worked out when it is
/// first read. Covariances with an undetermined variable are NaN.
///
/// See [the example](crate::Uncertainty).
#[derive(Clone)]
pub struct Covariance {
    pub(super) estimates: Estimates,
    columns: Vec<OnceLock<Vec<f64>>>,
}

impl Covariance {
    pub(super) fn new(estimates: Estimates) -> Self {
        Self {
            columns: vec![OnceLock::new(); estimates.errors.len()],
            estimates,
        }
    }

    /// The whole matrix.
    ///
    /// # Errors
    /// `TooLarge` past 5,000 variables.
    pub fn to_matrix(&self) -> Result<DMatrix<f64>, Error> {
        let side = self.columns.len();
        if side > MAX_DENSE {
            return Err(Error::too_large(format!(
                "a full covariance matrix has at most {MAX_DENSE} variables, not {side}; \
                 its entries can be read one by one"
            )));
        }
        let entries = (0..side).flat_map(|column| self.estimates.covariances(column));
        Ok(DMatrix::from_vec(side, side, entries.collect()))
    }
}

impl Index<(usize, usize)> for Covariance {
    type Output = f64;

    /// # Panics
    /// Outside the matrix.
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.columns[column].get_or_init(|| self.estimates.covariances(column))[row]
    }
}

impl fmt::Debug for Covariance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Covariance")
            .field("side", &self.columns.len())
            .finish_non_exhaustive()
    }
}
