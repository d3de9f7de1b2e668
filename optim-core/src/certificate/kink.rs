//! Whether a derivative jumps at the answer, so that what was evaluated there is only one branch's.

use super::site::Site;
use crate::linalg::vector::Scrambler;
use crate::{Error, Run};

/// The distances at which slopes are compared, as shares of the variables' sizes.
const NEAR: f64 = 1e-7;
const NEARER: f64 = 1e-8;

/// A smooth function's slopes on two sides of a point draw together as the sides do. Across a kink
/// they stay apart.
pub(super) fn is_here(run: &mut Run<'_>, site: &Site<'_>) -> Result<bool, Error> {
    let wide = jump(run, site, NEAR)?;
    Ok(wide > site.allowed_gain() && jump(run, site, NEARER)? > 0.5 * wide)
}

/// The change in the Lagrangian's slopes across the point, each times its variable's size.
fn jump(run: &mut Run<'_>, site: &Site<'_>, distance: f64) -> Result<f64, Error> {
    let mut source = Scrambler(5);
    let is_free = |i: usize| site.room(i) > NEAR * site.sizes[i] || site.slopes[i] == 0.0;
    let free_sizes: Vec<f64> = (0..site.sizes.len())
        .map(|i| if is_free(i) { site.sizes[i] } else { 0.0 })
        .collect();
    let direction: Vec<f64> = free_sizes
        .iter()
        .map(|size| size * source.signed())
        .collect();
    let mut slopes_at = |step: f64| {
        let mut point = site.point.clone();
        site.shape
            .advance(&site.point.x, step, &direction, &mut point.x);
        run.differentiate(&mut point)?;
        site.shape
            .jacobian
            .add_transposed(&point.jacobian, &site.multipliers, &mut point.gradient);
        Ok::<_, Error>(point.gradient)
    };
    let ahead = slopes_at(distance)?;
    let behind = slopes_at(-distance)?;
    let changes = free_sizes
        .iter()
        .enumerate()
        .map(|(i, size)| (ahead[i] - behind[i]).abs() * size);
    Ok(changes.filter(|change| change.is_finite()).sum())
}
