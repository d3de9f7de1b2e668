//! An element whose kinks cannot be seen, averaged along a short line.
//!
//! A branch or a user's function is expanded to second order at both ends of the line. If the two
//! expansions cross between the ends, there is a kink, and the average of their maximum (or
//! minimum) has a closed form: Huber's function of their difference. Averaging keeps a convex
//! function convex.

use crate::linalg::vector::{add_multiple, difference, dot};

/// A function's value and derivatives at one point.
#[derive(Clone)]
pub(super) struct Expansion {
    pub value: f64,
    pub gradient: Vec<f64>,
    /// The whole matrix, row by row.
    pub hessian: Vec<f64>,
}

impl Expansion {
    /// From the lower triangle of its Hessian, row by row.
    pub fn new(value: f64, gradient: Vec<f64>, triangle: &[f64]) -> Self {
        let n = gradient.len();
        let entry = |place: usize| {
            let high = (place / n).max(place % n);
            let low = (place / n).min(place % n);
            triangle[high * (high + 1) / 2 + low]
        };
        Self {
            value,
            gradient,
            hessian: (0..n * n).map(entry).collect(),
        }
    }

    pub fn triangle(&self) -> Vec<f64> {
        let rows = self.hessian.chunks(self.gradient.len()).enumerate();
        rows.flat_map(|(i, row)| &row[..=i]).copied().collect()
    }

    /// The same quadratic, about the point that `step` leads to.
    fn moved(mut self, step: &[f64]) -> Self {
        let curved: Vec<f64> = self
            .hessian
            .chunks(step.len())
            .map(|row| dot(row, step))
            .collect();
        self.value += dot(&self.gradient, step) + 0.5 * dot(&curved, step);
        add_multiple(&mut self.gradient, 1.0, &curved);
        self
    }
}

/// The average of `function` over `x ± reach`. `ends` are those two points, or as near to them as
/// the bounds allow.
pub(super) fn smoothed(
    function: &mut dyn FnMut(&[f64]) -> Expansion,
    x: &[f64],
    reach: &[f64],
    ends: [&[f64]; 2],
) -> Expansion {
    let [mut ahead, behind] = ends.map(|end| function(end).moved(&difference(x, end)));
    let exact = function(x);
    let gap = ahead.value - behind.value;
    let jump = difference(&ahead.gradient, &behind.gradient);
    // Positive at a convex kink, and negative at a concave one.
    let width = dot(&jump, reach);
    let is_on_a_piece = (exact.value - ahead.value)
        .abs()
        .min((exact.value - behind.value).abs())
        <= 0.5 * width.abs();
    if !(gap.abs() < width.abs() && is_on_a_piece) {
        return exact;
    }

    // The share of the line that lies behind the kink.
    let share = 0.5 - 0.5 * gap / width;
    ahead.value += share * share * width;
    add_multiple(&mut ahead.gradient, -share, &jump);
    for (entry, other) in ahead.hessian.iter_mut().zip(&behind.hessian) {
        *entry += share * (other - *entry);
    }
    for (row, derivative) in ahead.hessian.chunks_mut(x.len()).zip(&jump) {
        add_multiple(row, 0.5 * derivative / width, &jump);
    }
    ahead
}
