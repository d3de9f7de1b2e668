//! The order of convergence that a run shows.

use crate::linalg::vector::{difference, norm};

/// An error below this share of the first one and of the point is rounding, and shows no order.
const ROUNDING: f64 = 1e-12;
/// The final rate is taken to hold once the error is down to this share of the first.
const SETTLED: f64 = 0.1;

/// Compares the digits gained in two equal spans of iterations, with the last iterate standing for
/// the solution. Linear convergence gains as many in each and gives 1; doubling them at every step
/// gives 2.
pub(super) fn observed_order(iterates: &[Vec<f64>], iterations: usize) -> Option<f64> {
    let (last, earlier) = iterates
        .split_last()
        .filter(|_| iterates.len() > iterations)?;
    let mut errors: Vec<f64> = earlier.iter().map(|x| norm(&difference(x, last))).collect();
    // The error counts as reached only once it is never exceeded again.
    for k in (1..errors.len()).rev() {
        errors[k - 1] = errors[k - 1].max(errors[k]);
    }
    let end = errors
        .iter()
        .rposition(|&error| error > ROUNDING * (errors[0] + norm(last)))?;
    let settled = errors
        .iter()
        .position(|&error| error <= SETTLED * errors[0])?;
    let span = (end.saturating_sub(settled) / 2).max(1);
    let [first, middle, end] =
        [end.checked_sub(2 * span)?, end - span, end].map(|k| errors[k].ln());
    Some(((end - middle) / (middle - first)).powf((span as f64).recip()))
        .filter(|order| order.is_finite() && *order > 0.0)
}

#[cfg(test)]
mod tests {
    use super::observed_order;

    fn order_of(next: impl Fn(f64) -> f64) -> f64 {
        let errors = std::iter::successors(Some(0.5), |&error| {
            Some(next(error)).filter(|error| *error > 1e-14)
        });
        let iterates: Vec<_> = errors.chain([0.0]).map(|error| vec![error]).collect();
        observed_order(&iterates, iterates.len() - 1).unwrap()
    }

    #[test]
    fn sequences_of_known_order_show_it() {
        assert!((order_of(|error| 0.7 * error) - 1.0).abs() < 1e-6);
        assert!((order_of(|error| error.powf(1.5)) - 1.5).abs() < 1e-6);
        assert!((order_of(|error| error * error) - 2.0).abs() < 1e-6);
    }
}
