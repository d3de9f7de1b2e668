//! Whether a derivative that the user's code gave agrees with that code's values.

/// The shares of the way at which the derivative is checked. They are off the point itself, which may
/// lie on a kink.
const PLACES: [f64; 2] = [1e-3, 3e-2];
/// The step of a difference, as a share of the way.
const STEP: f64 = 1e-6;
/// Derivatives agree if they differ by less than this share.
const AGREEMENT: f64 = 1e-3;
/// A disagreement counts only if it stands this far above the rounding of the values.
const NOISE: f64 = 1e-12;

/// `along` gives the function's value and its claimed derivative, at a share between 0 and 1 of the way
/// along some direction.
///
/// The claim is wrong if, at two places, the differences on both sides agree with each other and
/// not with it. So a kink or noise convicts nobody.
pub(crate) fn is_derivative_wrong<E>(
    mut along: impl FnMut(f64) -> Result<(f64, f64), E>,
) -> Result<bool, E> {
    let agree = |a: f64, b: f64| (a - b).abs() <= AGREEMENT * a.abs().max(b.abs());
    for place in PLACES {
        let (value, claimed) = along(place)?;
        let forward = (along(place + STEP)?.0 - value) / STEP;
        let is_visible = (forward - claimed).abs() * STEP > NOISE * value.abs();
        if agree(forward, claimed) || !is_visible {
            return Ok(false);
        }
        let backward = (value - along(place - STEP)?.0) / STEP;
        let lies_between = (forward - claimed) * (claimed - backward) >= 0.0;
        if !agree(forward, backward) || agree(backward, claimed) || lies_between {
            return Ok(false);
        }
    }
    Ok(true)
}
