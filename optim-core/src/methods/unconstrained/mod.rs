//! The book's chapter II, and its descendants.

mod conjugate_directions;
mod conjugate_gradient;
pub(super) mod dual_basis;
mod dual_directions;
mod gradient_descent;
mod lbfgs;
mod levenberg_marquardt;
mod newton;
mod trust_region;

pub use crate::search::StepRule;
pub use conjugate_directions::{ConjugateDirections, Update};
pub use conjugate_gradient::{Beta, ConjugateGradient};
pub use dual_directions::{DualDirections, Probes};
pub use gradient_descent::GradientDescent;
pub use lbfgs::Lbfgs;
pub use levenberg_marquardt::LevenbergMarquardt;
pub use newton::{Newton, Refresh};
pub use trust_region::TrustRegion;

use crate::Error;
use nalgebra::{Cholesky, DMatrix, Dyn};

/// A matrix counts as symmetric if it differs from its transpose by this share of its largest
/// entry.
const SYMMETRIC: f64 = 1e-10;

/// Factors a matrix that the user gave as a setting.
fn positive_definite(
    matrix: &DMatrix<f64>,
    variables: usize,
    setting: &str,
) -> Result<Cholesky<f64, Dyn>, Error> {
    let fits = matrix.shape() == (variables, variables)
        && (matrix - matrix.transpose()).amax() <= SYMMETRIC * matrix.amax();
    let factor = fits.then(|| matrix.clone().cholesky()).flatten();
    factor.ok_or_else(|| {
        Error::invalid(format!(
            "`{setting}` must be symmetric, positive definite and {variables} by {variables}"
        ))
    })
}
