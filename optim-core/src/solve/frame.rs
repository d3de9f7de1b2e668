//! The units in which a problem is solved: first those that the model suggests, then those that an
//! answer shows.

use crate::linalg::vector::Scrambler;
use crate::problem::{Point, Scales, Shape};
use crate::run::{Margins, Units, expected_allowances};

/// How far scattered points range, in the variables' sizes. Each point takes the next of these.
const SPREADS: [f64; 5] = [1.0, 3.0, 0.1, 10.0, 100.0];
/// A box up to this many sizes wide is sampled evenly.
const WIDEST_BOX: f64 = 1e3;

#[derive(Clone)]
pub(super) struct Frame {
    pub scales: Scales,
    /// What a method is given in place of those, if it needs them fitted strictly.
    pub levelled: Option<Scales>,
    /// By row: the violation that is expected to be allowed at the answer.
    pub allowances: Vec<f64>,
    /// For the problem as written and rescaled. They are read at the first start and kept, so that
    /// a restart is held to the same standard.
    pub units: [Option<Units>; 2],
}

impl Frame {
    pub fn new(shape: &Shape, scales: Scales, feasibility: f64) -> Self {
        Self {
            allowances: expected_allowances(shape, &scales, feasibility),
            scales,
            levelled: None,
            units: [None, None],
        }
    }

    /// The units of a method that takes rescaled problems.
    pub fn working(&self) -> &Scales {
        self.levelled.as_ref().unwrap_or(&self.scales)
    }

    /// The frame for a point that has shown some rows to be smaller than expected, by violating
    /// them.
    pub fn refitted(&self, shape: &Shape, point: &Point, margins: &Margins) -> Self {
        let mut sizes = self.scales.variables.clone();
        let mut allowances = self.allowances.clone();
        for row in (0..shape.rows())
            .filter(|&row| shape.excess(row, point.rows[row]).abs() > margins.allowed[row])
        {
            allowances[row] = allowances[row].min(margins.allowed[row]);
            for (i, slope) in shape.jacobian.terms(row, &point.jacobian) {
                sizes[i] = sizes[i].min(margins.terms[row] / slope.abs());
            }
        }
        for (size, value) in sizes.iter_mut().zip(&point.x) {
            *size = Scales::unit_for(size.max(value.abs()));
        }
        let unit = |change: f64, terms: f64, before: f64| {
            Some(change.max(terms))
                .filter(|size| size.is_normal())
                .map_or(before, Scales::unit_for)
        };
        let of_row = |row: usize| {
            unit(
                shape.jacobian.magnitude(row, &point.jacobian, &sizes),
                margins.terms[row],
                self.scales.rows[row],
            )
        };
        let rows = (0..shape.rows()).map(of_row).collect();
        let change = point
            .gradient
            .iter()
            .zip(&sizes)
            .map(|(slope, size)| slope.abs() * size)
            .sum();
        let objective = unit(change, margins.objective, self.scales.objective);
        Self {
            scales: Scales {
                variables: sizes,
                rows,
                objective,
            },
            levelled: None,
            allowances,
            units: [None, None],
        }
    }

    /// A noticeable change in an objective that now has the value `f`; at most 1.
    pub fn objective_unit(&self, f: f64) -> f64 {
        let seen = match &self.units {
            [_, Some(rescaled)] => {
                let unit = self.working().objective;
                unit * rescaled.objective(f / unit)
            }
            [Some(plain), _] => plain.objective(f),
            _ => 1.0,
        };
        seen.min(self.scales.objective).min(1.0)
    }

    pub fn size(&self, variable: usize, x: &[f64]) -> f64 {
        self.scales.variables[variable].max(x[variable].abs())
    }

    /// A point inside the box, with each variable moved by between half and all of `share` of its
    /// size.
    pub fn shaken(&self, shape: &Shape, x: &[f64], share: f64, seed: u64) -> Vec<f64> {
        let mut source = Scrambler(seed);
        let moved = |i: usize| {
            let change =
                share * source.signed() * self.size(i, x).min(shape.upper[i] - shape.lower[i]);
            let has_room = (shape.bound_ahead(i, change) - x[i]).abs() >= change.abs();
            (if has_room {
                x[i] + change
            } else {
                x[i] - change
            })
            .clamp(shape.lower[i], shape.upper[i])
        };
        (0..x.len()).map(moved).collect()
    }

    /// The point with this number, of a series that fills the box, or where that is open the ranges
    /// around `centre`.
    pub fn scattered(&self, shape: &Shape, centre: &[f64], number: u64) -> Vec<f64> {
        let mut source = Scrambler(number.wrapping_mul(0x1_0000_0001));
        let spread = SPREADS[number as usize % SPREADS.len()];
        let sample = |i: usize| {
            let size = self.size(i, centre);
            let is_boxed = shape.upper[i] - shape.lower[i] <= WIDEST_BOX * size && spread >= 1.0;
            let reach = if is_boxed {
                f64::INFINITY
            } else {
                spread * size
            };
            let low = shape.lower[i].max(centre[i] - reach);
            let high = shape.upper[i].min(centre[i] + reach);
            low + source.uniform() * (high - low)
        };
        (0..centre.len()).map(sample).collect()
    }
}
