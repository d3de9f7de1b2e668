//! A table as a smooth function.

use crate::formula::{Cubics, spline_of};
use crate::{Error, Scalar};
use std::sync::Arc;

/// The natural cubic spline through a table. It has two continuous derivatives everywhere, and
/// goes on in a straight line past each end.
///
/// ```
/// # use optim::prelude::*;
/// let table = optim::functions::Spline::new(&[0.0, 1.0, 2.0], &[0.0, 3.0, 0.0])?;
/// assert!((table.at(1.0) - 3.0_f64).abs() < 1e-12);
/// # Ok::<(), optim::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Spline {
    cubics: Arc<Cubics>,
}

impl Spline {
    /// The spline through the points (`xs[i]`, `ys[i]`).
    ///
    /// # Errors
    /// `InvalidModel` unless there are two or more finite points, with `xs` rising strictly.
    pub fn new(xs: &[f64], ys: &[f64]) -> Result<Self, Error> {
        check(xs, ys)?;
        Ok(Self {
            cubics: Arc::new(natural_cubics(xs, ys)),
        })
    }

    /// The value at `x`.
    pub fn at<D: Scalar>(&self, x: D) -> D {
        spline_of(&self.cubics, x)
    }
}

/// `xs` are two or more, and rise.
pub(super) fn natural_cubics(xs: &[f64], ys: &[f64]) -> Cubics {
    let widths: Vec<f64> = xs.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let chord = |(pair, width): (&[f64], &f64)| (pair[1] - pair[0]) / width;
    let chords: Vec<f64> = ys.windows(2).zip(&widths).map(chord).collect();
    let moments = curvatures(&widths, &chords);
    let mut pieces = Vec::with_capacity(xs.len() + 1);
    for (i, width) in widths.iter().enumerate() {
        let slope = chords[i] - width * (2.0 * moments[i] + moments[i + 1]) / 6.0;
        let cubic = (moments[i + 1] - moments[i]) / (6.0 * width);
        pieces.push([ys[i], slope, moments[i] / 2.0, cubic]);
    }
    let last = widths.len() - 1;
    let final_slope = chords[last] + widths[last] * moments[last] / 6.0;
    pieces.insert(0, [ys[0], pieces[0][1], 0.0, 0.0]);
    pieces.push([ys[last + 1], final_slope, 0.0, 0.0]);
    Cubics {
        knots: xs.to_vec(),
        pieces,
    }
}

/// What keeps some numbers from being the knots of an axis.
pub(super) fn axis_fault(name: &str, knots: &[f64]) -> Option<String> {
    let rises = |pair: &[f64]| pair[0] < pair[1] && (pair[1] - pair[0]).is_finite();
    if knots.len() < 2 {
        Some(format!(
            "needs at least 2 values of {name}, not {}",
            knots.len()
        ))
    } else if let Some(i) = knots.iter().position(|knot| !knot.is_finite()) {
        Some(format!(
            "needs {name} to be finite, and it is {} at position {i}",
            knots[i]
        ))
    } else {
        let i = knots.windows(2).position(|pair| !rises(pair))?;
        Some(format!(
            "needs {name} to rise, and {} at position {} follows {}",
            knots[i + 1],
            i + 1,
            knots[i]
        ))
    }
}

fn check(xs: &[f64], ys: &[f64]) -> Result<(), Error> {
    let is_undefined = |(x, y): (&f64, &f64)| !(x.is_finite() && y.is_finite());
    let fault = if xs.len() != ys.len() {
        format!("has {} values of x and {} of y", xs.len(), ys.len())
    } else if xs.len() < 2 {
        format!("needs at least 2 points, not {}", xs.len())
    } else if let Some(i) = xs.iter().zip(ys).position(is_undefined) {
        format!(
            "needs finite points, and point {i} is ({}, {})",
            xs[i], ys[i]
        )
    } else if let Some(fault) = axis_fault("x", xs) {
        fault
    } else {
        return Ok(());
    };
    Err(Error::invalid(format!("the spline's table {fault}")))
}

/// The second derivative at each knot, zero at the ends, from the tridiagonal system that makes the
/// slopes meet.
fn curvatures(widths: &[f64], chords: &[f64]) -> Vec<f64> {
    let mut moments = vec![0.0; widths.len() + 1];
    let mut ratios = vec![0.0; widths.len()];
    for i in 1..widths.len() {
        let pivot = 2.0 * (widths[i - 1] + widths[i]) - widths[i - 1] * ratios[i - 1];
        ratios[i] = widths[i] / pivot;
        moments[i] = (6.0 * (chords[i] - chords[i - 1]) - widths[i - 1] * moments[i - 1]) / pivot;
    }
    for i in (1..widths.len()).rev() {
        moments[i] -= ratios[i] * moments[i + 1];
    }
    moments
}
