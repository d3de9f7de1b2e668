//! Radau collocation (Hairer and Wanner, *Solving Ordinary Differential Equations II*, IV.5).

use super::spline::axis_fault;
use crate::Error;
use crate::limits::MAX_VARIABLES;

const HIGHEST_DEGREE: usize = 5;
/// A time this share of the span outside it is an end, off by rounding.
const ROUNDING_OF_TIME: f64 = 1e-12;

/// The points at which a model holds a differential equation, and the weights that tie its values there.
///
/// On each interval the solution is a polynomial of the mesh's degree s, through the value at the
/// interval's start and at s Radau points, the last of which is its end. The error at the ends falls
/// as the width to the power 2s − 1, and between them to the power s + 1 (1 if s is 1), and stiff
/// equations stay stable.
///
/// A point or a time outside the mesh gives NaN, which a model reports as an error.
///
/// ```
/// # use optim_core::functions::Mesh;
/// let mesh = Mesh::radau(&[0.0, 1.0, 3.0], 2)?;
/// let y: Vec<f64> = (0..mesh.len()).map(|k| mesh.time(k).powi(2)).collect();
/// let total = |pairs: Vec<(usize, f64)>| pairs.iter().map(|&(j, w)| w * y[j]).sum::<f64>();
/// assert!((total(mesh.derivative(4)) - 6.0).abs() < 1e-12);
/// assert!((total(mesh.at(2.0)) - 4.0).abs() < 1e-12);
/// assert!((total(mesh.integral()) - 9.0).abs() < 1e-12);
/// # Ok::<(), optim_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    times: Vec<f64>,
    /// On an interval from 0 to 1: its start, and then the Radau points.
    nodes: Vec<f64>,
}

impl Mesh {
    /// Puts `degree` points in each interval between the given times. Point 0 is the first time.
    ///
    /// # Errors
    /// `InvalidModel` unless there are two or more finite times that rise strictly, and the degree is
    /// from 1 to 5. `TooLarge` if there are more points than a model may have variables.
    pub fn radau(times: &[f64], degree: usize) -> Result<Self, Error> {
        if let Some(fault) = axis_fault("time", times) {
            return Err(Error::invalid(format!("the mesh {fault}")));
        }
        if !(1..=HIGHEST_DEGREE).contains(&degree) {
            return Err(Error::invalid(format!(
                "a mesh's degree is from 1 to {HIGHEST_DEGREE}, not {degree}"
            )));
        }
        if (times.len() - 1) * degree >= MAX_VARIABLES {
            return Err(Error::too_large(format!(
                "a mesh has at most {MAX_VARIABLES} points"
            )));
        }
        Ok(Self {
            times: times.to_vec(),
            nodes: [vec![0.0], radau_points(degree)].concat(),
        })
    }

    /// The number of points.
    #[must_use]
    #[expect(clippy::len_without_is_empty, reason = "a mesh is never empty")]
    pub fn len(&self) -> usize {
        1 + self.intervals() * self.degree()
    }

    /// The number of intervals.
    #[must_use]
    pub fn intervals(&self) -> usize {
        self.times.len() - 1
    }

    /// The interval that point `k` lies in or ends, for a control that is constant on each.
    #[must_use]
    pub fn interval(&self, k: usize) -> usize {
        k.saturating_sub(1) / self.degree()
    }

    /// The time of point `k`.
    #[must_use]
    pub fn time(&self, k: usize) -> f64 {
        let interval = self.interval(k);
        match k - interval * self.degree() {
            _ if k >= self.len() => f64::NAN,
            last if last == self.degree() => self.times[interval + 1],
            node => self.times[interval] + self.nodes[node] * self.width(interval),
        }
    }

    /// Pairs `(j, weight)` whose weighted sum of `y[j]` is the slope at point `k`. The equation is held at
    /// every point but the first.
    #[must_use]
    pub fn derivative(&self, k: usize) -> Vec<(usize, f64)> {
        if k >= self.len() {
            return vec![(0, f64::NAN)];
        }
        let interval = self.interval(k);
        let node = k - interval * self.degree();
        self.pairs(interval, |j| {
            basis_slope(&self.nodes, j, node) / self.width(interval)
        })
    }

    /// Such pairs for the value at any time within the mesh.
    #[must_use]
    pub fn at(&self, time: f64) -> Vec<(usize, f64)> {
        let (first, last) = (self.times[0], self.times[self.intervals()]);
        let slack = ROUNDING_OF_TIME * first.abs().max(last.abs());
        if !(first - slack..=last + slack).contains(&time) {
            return vec![(0, f64::NAN)];
        }
        let interval = self.times[1..self.intervals()].partition_point(|&end| end < time);
        let share = (time - self.times[interval]) / self.width(interval);
        let mut pairs = self.pairs(interval, |j| basis(&self.nodes, j, share));
        pairs.retain(|&(_, weight)| weight != 0.0);
        pairs
    }

    /// Such pairs for the integral over the whole span. The weights are positive, and point 0 has none.
    #[must_use]
    pub fn integral(&self) -> Vec<(usize, f64)> {
        let degree = self.degree();
        // Radau's formula for the weights, from the Legendre polynomial of one degree less.
        let weight =
            |&node: &f64| node / (degree as f64 * legendre(degree - 1, 2.0 * node - 1.0)).powi(2);
        let weights: Vec<f64> = self.nodes[1..].iter().map(weight).collect();
        let pair = |k: usize| (k, weights[(k - 1) % degree] * self.width(self.interval(k)));
        (1..self.len()).map(pair).collect()
    }

    fn degree(&self) -> usize {
        self.nodes.len() - 1
    }

    fn width(&self, interval: usize) -> f64 {
        self.times[interval + 1] - self.times[interval]
    }

    fn pairs(&self, interval: usize, weight: impl Fn(usize) -> f64) -> Vec<(usize, f64)> {
        let first = interval * self.degree();
        (0..=self.degree())
            .map(|j| (first + j, weight(j)))
            .collect()
    }
}

fn legendre(degree: usize, x: f64) -> f64 {
    let step = |(before, own): (f64, f64), n: usize| {
        let n = n as f64;
        (own, ((2.0 * n + 1.0) * x * own - n * before) / (n + 1.0))
    };
    (0..degree).fold((0.0, 1.0), step).1
}

/// The zeros of Pₛ − Pₛ₋₁, moved to the interval from 0 to 1. The last is 1.
fn radau_points(degree: usize) -> Vec<f64> {
    /// No two zeros are as near as one of this many cells.
    const CELLS: usize = 64;
    let is_positive =
        |share: f64| legendre(degree, 2.0 * share - 1.0) > legendre(degree - 1, 2.0 * share - 1.0);
    let cells = (1..CELLS).map(|cell| [cell - 1, cell].map(|end| end as f64 / CELLS as f64));
    let bisected = |[mut low, mut high]: [f64; 2]| {
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = low.midpoint(high);
            *(if is_positive(middle) == is_positive(low) {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        high
    };
    cells
        .filter(|&[low, high]| is_positive(low) != is_positive(high))
        .map(bisected)
        .chain([1.0])
        .collect()
}

/// Lagrange's polynomial that is 1 at node `j` and 0 at the others.
fn basis(nodes: &[f64], j: usize, share: f64) -> f64 {
    let others = (0..nodes.len()).filter(|&m| m != j);
    others
        .map(|m| (share - nodes[m]) / (nodes[j] - nodes[m]))
        .product()
}

/// Its slope at node `i`.
fn basis_slope(nodes: &[f64], j: usize, i: usize) -> f64 {
    let others = (0..nodes.len()).filter(|&m| m != j && m != i);
    if i == j {
        return others.map(|m| 1.0 / (nodes[j] - nodes[m])).sum();
    }
    others
        .map(|m| (nodes[i] - nodes[m]) / (nodes[j] - nodes[m]))
        .product::<f64>()
        / (nodes[j] - nodes[i])
}
