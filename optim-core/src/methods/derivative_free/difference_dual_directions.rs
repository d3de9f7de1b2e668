use crate::error::require;
use crate::limits::require_dense;
use crate::linalg::vector::{advance, difference, dot, norm, scaled};
use crate::methods::unconstrained::dual_basis::DualBasis;
use crate::methods::{Method, Profile, describe};
use crate::run::Values;
use crate::scope::Unconstrained;
use crate::search::rounding;
use crate::{Answer, Error, Run};

/// Relative increments stay between these: the first for a gradient, the second for a difference of two gradients,
/// which loses twice the digits.
const GRADIENT_INCREMENTS: (f64, f64) = (1e-8, 1e-6);
const PAIR_INCREMENTS: (f64, f64) = (1e-5, 1e-3);
const INDEPENDENCE: f64 = 1e-3;

/// Dual directions without derivatives (II.6.2–3): each e is a difference of two forward-difference gradients.
///
/// The increments shrink faster than the steps, down to the floor that rounding sets. Both signs of a direction are
/// tried. If neither helps, the memory is emptied, and the method stops once a whole new memory gains nothing.
#[derive(Clone, Debug)]
pub struct DifferenceDualDirections {
    exponent: f64,
}

impl Default for DifferenceDualDirections {
    fn default() -> Self {
        Self { exponent: 2.0 }
    }
}

impl DifferenceDualDirections {
    /// Sets t > 1, for increments of at most ‖r‖ᵗ; the default is 2.
    #[must_use]
    pub fn exponent(self, exponent: f64) -> Self {
        Self { exponent }
    }
}

impl Method for DifferenceDualDirections {
    describe!(DifferenceDualDirections, Unconstrained, Superlinear, Profile::VALUES_ONLY.iterations(20_000));

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require(self.exponent > 1.0, "`exponent` must be above 1")?;
        let run = &mut run.values_only();
        let (mut x, mut f, _) = run.start();
        let n = x.len();
        require_dense(n)?;
        let (mut basis, mut last_step, mut at_last_pause) = (DualBasis::new(n), 0.1, f64::INFINITY);
        loop {
            let reach: Vec<f64> = (0..n).map(|i| run.units().reach(i, &x)).collect();
            let increments =
                |(least, most): (f64, f64), power: f64| scaled(f64::powf(last_step, power).clamp(least, most), &reach);
            // One new pair per step; all n at the start and after a pause.
            let pair_increments = increments(PAIR_INCREMENTS, self.exponent);
            let base = forward_gradient(run, &x, f, &pair_increments)?;
            for _ in 0..if basis.is_complete() { 1 } else { n } {
                let length = last_step.clamp(PAIR_INCREMENTS.0, 0.01);
                let coordinate: Vec<f64> =
                    (0..n).map(|i| if i == basis.oldest() { length * reach[i] } else { 0.0 }).collect();
                let safe = basis.safe_probe(norm(&coordinate));
                let mut take = |probe: &[f64], independence: f64| {
                    let end = difference(&x, &scaled(-1.0, probe));
                    let value = run.value(&end)?;
                    Ok::<_, Error>(
                        value.is_finite()
                            && basis.replace(
                                probe,
                                &difference(&forward_gradient(run, &end, value, &pair_increments)?, &base),
                                independence,
                            ),
                    )
                };
                if !take(&coordinate, INDEPENDENCE)? && !take(&safe, f64::EPSILON)? {
                    basis.replace_flat(&safe);
                }
            }

            let gradient = forward_gradient(run, &x, f, &increments(GRADIENT_INCREMENTS, 2.0))?;
            let (before, steepest) = (f, scaled(-norm(&reach) / norm(&gradient), &gradient));
            for direction in basis.direction(&gradient).into_iter().chain([steepest]) {
                if let Some((better, value)) = search_both_signs(run, &x, f, &direction, dot(&gradient, &direction))? {
                    last_step = difference(&better, &x)
                        .iter()
                        .zip(&reach)
                        .fold(0.0, |most, (change, size)| f64::max(most, change.abs() / size));
                    (x, f) = (better, value);
                    run.iterate(&x)?;
                    break;
                }
            }
            let negligible = rounding(f) + run.tolerance().powi(2) * run.units().objective(f);
            if before - f <= negligible {
                if std::mem::replace(&mut at_last_pause, f) - f <= 100.0 * negligible {
                    return Ok(Answer::converged(x));
                }
                (basis, last_step) = (DualBasis::new(n), 0.0);
            }
        }
    }
}

/// Backward where a forward value is undefined.
fn forward_gradient(run: &mut Values<'_, '_>, x: &[f64], f: f64, increments: &[f64]) -> Result<Vec<f64>, Error> {
    let (mut moved, mut gradient) = (x.to_vec(), vec![0.0; x.len()]);
    for (i, &increment) in increments.iter().enumerate() {
        for signed in [increment, -increment] {
            moved[i] = x[i] + signed;
            let slope = (run.value(&moved)? - f) / (moved[i] - x[i]);
            if slope.is_finite() {
                gradient[i] = slope;
                break;
            }
        }
        moved[i] = x[i];
    }
    Ok(gradient)
}

/// Halves the step until one of its two signs lowers the value, trying first the one that the slope favours.
fn search_both_signs(
    run: &mut Values<'_, '_>,
    x: &[f64],
    f: f64,
    direction: &[f64],
    slope: f64,
) -> Result<Option<(Vec<f64>, f64)>, Error> {
    let (mut trial, mut step, length) = (x.to_vec(), -slope.signum(), run.units().relative_length(direction, x));
    while step.abs() * length > 1e-14 && length.is_finite() {
        for signed in [step, -step] {
            advance(x, signed, direction, &mut trial);
            let value = run.value(&trial)?;
            if value < f - 1e-4 * (step * slope).abs() {
                return Ok(Some((trial, value)));
            }
        }
        step /= if step.abs() > 0.1 { 2.0 } else { 8.0 };
    }
    Ok(None)
}
