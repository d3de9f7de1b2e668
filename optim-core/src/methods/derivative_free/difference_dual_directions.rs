use super::pauses::{Next, Pauses};
use crate::error::require;
use crate::limits::require_dense;
use crate::linalg::vector::{advance, difference, dot, norm, scaled, unit};
use crate::methods::unconstrained::dual_basis::DualBasis;
use crate::problem::Point;
use crate::run::Values;
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::Unconstrained;
use crate::search::ARMIJO;
use crate::{Answer, Error, Run};

/// Relative increments stay between these: the first for a gradient, the second for a difference of
/// two gradients, which loses twice the digits.
const GRADIENT_INCREMENTS: (f64, f64) = (1e-8, 1e-6);
const PAIR_INCREMENTS: (f64, f64) = (1e-5, 1e-3);
/// The book's γ, which is large because the pairs are only differences.
const INDEPENDENCE: f64 = 1e-3;
/// Relative lengths: the step that stands for the one before the first, the longest probe, and the
/// shortest step.
const FIRST_STEP: f64 = 0.1;
const LONGEST_PROBE: f64 = 0.01;
const SHORTEST_STEP: f64 = 1e-14;
/// Below this share of a direction, a failing step shrinks by eighths and not by halves.
const SHORT_SHARE: f64 = 0.1;

/// Dual directions without derivatives (II.6.2–3): each e is a difference of two forward-difference
/// gradients.
///
/// The increments shrink faster than the steps, down to the floor that rounding sets. Both signs of
/// a direction are tried. If neither helps, the memory is emptied, and the method stops once a
/// whole new memory gains nothing.
///
/// The book takes each r from the last step. Here it is a probe along each coordinate in turn, as
/// II.3 allows, since steps soon depend on one another to within the error of the differences.
///
/// See [the example](crate::methods).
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
    describe!(
        DifferenceDualDirections,
        Unconstrained,
        Superlinear,
        Profile::VALUES_ONLY
            .scaled(Sizing::Plausible)
            .iterations(20_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require(self.exponent > 1.0, "`exponent` must be above 1")?;
        let run = &mut run.values_only();
        let mut point = run.start();
        let n = point.x.len();
        require_dense(n)?;
        let mut basis = DualBasis::new(n);
        let mut pauses = Pauses::new();
        let mut last_step = FIRST_STEP;
        loop {
            let reach: Vec<f64> = (0..n).map(|i| run.scaling().size(i, &point.x)).collect();
            let increments = |(least, most): (f64, f64), power: f64| {
                scaled(last_step.powf(power).clamp(least, most), &reach)
            };

            // New pairs (r, e), from differences of gradients.
            let probes = scaled(last_step.clamp(PAIR_INCREMENTS.0, LONGEST_PROBE), &reach);
            renew(
                run,
                &mut basis,
                &point,
                &probes,
                &increments(PAIR_INCREMENTS, self.exponent),
            )?;

            // p = −Σ (sᵢ, g) rᵢ, or failing that the steepest descent.
            let gradient = forward_gradient(
                run,
                &point.x,
                point.f,
                &increments(GRADIENT_INCREMENTS, 2.0),
            )?;
            let steepest = scaled(-norm(&reach) / norm(&gradient), &gradient);
            let before = point.f;
            for direction in basis.direction(&gradient).into_iter().chain([steepest]) {
                let slope = dot(&gradient, &direction);
                if let Some((better, value)) =
                    search_both_signs(run, &point.x, point.f, &direction, slope)?
                {
                    let step = difference(&better, &point.x);
                    last_step = step
                        .iter()
                        .zip(&reach)
                        .map(|(change, size)| change.abs() / size)
                        .fold(0.0, f64::max);
                    point.x = better;
                    point.f = value;
                    run.iterate(&point.x)?;
                    break;
                }
            }

            match pauses.after_step(run, before, point.f) {
                Next::Continue => {}
                Next::Restart => {
                    basis = DualBasis::new(n);
                    last_step = 0.0;
                }
                Next::Stop => return Ok(Answer::converged(point.x)),
            }
        }
    }
}

/// Takes in one pair, or all n if the basis is new. Each comes from a probe along a coordinate, of
/// the length in `probes`.
fn renew(
    run: &mut Values<'_, '_>,
    basis: &mut DualBasis,
    point: &Point,
    probes: &[f64],
    increments: &[f64],
) -> Result<(), Error> {
    let n = point.x.len();
    let base = forward_gradient(run, &point.x, point.f, increments)?;
    let mut take = |basis: &mut DualBasis, probe: &[f64], independence: f64| {
        let mut end = vec![0.0; n];
        advance(&point.x, 1.0, probe, &mut end);
        let value = run.value(&end)?;
        if !value.is_finite() {
            return Ok(false);
        }
        let change = difference(&forward_gradient(run, &end, value, increments)?, &base);
        Ok::<_, Error>(basis.replace(probe, &change, independence))
    };
    let count = if basis.is_complete() { 1 } else { n };
    for _ in 0..count {
        let coordinate = scaled(probes[basis.oldest()], &unit(n, basis.oldest()));
        let safe = basis.safe_probe(norm(&coordinate));
        if !take(basis, &coordinate, INDEPENDENCE)? && !take(basis, &safe, f64::EPSILON)? {
            basis.replace_flat(&safe);
        }
    }
    Ok(())
}

/// Backward where a forward value is undefined.
fn forward_gradient(
    run: &mut Values<'_, '_>,
    x: &[f64],
    f: f64,
    increments: &[f64],
) -> Result<Vec<f64>, Error> {
    let mut moved = x.to_vec();
    let mut gradient = vec![0.0; x.len()];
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

/// Halves the step until one of its two signs lowers the value, trying first the one that the slope
/// favours.
fn search_both_signs(
    run: &mut Values<'_, '_>,
    x: &[f64],
    f: f64,
    direction: &[f64],
    slope: f64,
) -> Result<Option<(Vec<f64>, f64)>, Error> {
    let mut trial = x.to_vec();
    let mut step = -slope.signum();
    let length = run.scaling().relative_length(direction, x);
    while step.abs() * length > SHORTEST_STEP && length.is_finite() {
        for signed in [step, -step] {
            advance(x, signed, direction, &mut trial);
            let value = run.value(&trial)?;
            if value < f - ARMIJO * (step * slope).abs() {
                return Ok(Some((trial, value)));
            }
        }
        step /= if step.abs() > SHORT_SHARE { 2.0 } else { 8.0 };
    }
    Ok(None)
}
