//! Axes along which a function curves about equally, from second differences.

use crate::Error;
use nalgebra::{DMatrix, DVector};

/// The step of a difference, as a share of its variable's size.
const STEP: f64 = 1e-4;
/// Once the variables curve equally, a direction's curvature below this share of theirs is lost in
/// the error.
const FLATTEST: f64 = 1e-10;
const MOST_ROTATIONS: usize = 10_000;

/// The function, of steps from a point in units of the variables' sizes.
type Function<'a> = dyn Fn(&[f64]) -> Result<f64, Error> + 'a;

/// Half the second difference along the sum of these axes.
fn curvature(function: &Function<'_>, n: usize, centre: f64, axes: &[usize]) -> Result<f64, Error> {
    let mut total = -2.0 * centre;
    for step in [STEP, -STEP] {
        let mut point = vec![0.0; n];
        for &axis in axes {
            point[axis] = step;
        }
        total += function(&point)?;
    }
    Ok(0.5 * total)
}

/// The columns are the axes, each so long that its curvature changes the function by `change`, but
/// no longer than 1. They lie along the variables unless they `may_turn`. It takes 2n values, or
/// n(n + 1) to turn.
pub(super) fn round_axes(
    function: &Function<'_>,
    n: usize,
    change: f64,
    may_turn: bool,
) -> Result<Option<DMatrix<f64>>, Error> {
    let centre = function(&vec![0.0; n])?;
    let curvatures = (0..n)
        .map(|i| curvature(function, n, centre, &[i]))
        .collect::<Result<Vec<_>, _>>()?;
    let curvatures = DVector::from(curvatures);
    let wanted = change * STEP * STEP;
    let lengths = curvatures.map(|own| (wanted / own.abs()).sqrt().min(1.0));
    let mut axes = DMatrix::from_diagonal(&lengths);
    if may_turn {
        let mut hessian = DMatrix::from_diagonal(&curvatures);
        for i in 0..n {
            for j in 0..i {
                hessian[(i, j)] = 0.5
                    * (curvature(function, n, centre, &[i, j])? - curvatures[i] - curvatures[j]);
                hessian[(j, i)] = hessian[(i, j)];
            }
        }
        let Some(eigen) =
            (&axes * hessian * &axes).try_symmetric_eigen(f64::EPSILON, MOST_ROTATIONS)
        else {
            return Ok(None);
        };

        let stretches = eigen
            .eigenvalues
            .map(|own| (own.abs() / wanted).max(FLATTEST).sqrt().recip());
        axes = axes * eigen.eigenvectors * DMatrix::from_diagonal(&stretches);
    }
    for mut axis in axes.column_iter_mut() {
        axis /= axis.norm().max(1.0);
    }
    Ok(Some(axes).filter(|axes| wanted > 0.0 && axes.iter().all(|entry| entry.is_finite())))
}
