//! A problem's rows as linear constraints at a point.

use super::{Point, Shape};
use crate::linalg::{LinearProgram, Polyhedron};

impl<'a> Polyhedron<'a> {
    /// The steps from `point` that keep the bounds and the linearised rows.
    pub fn linearised(shape: &'a Shape, point: &'a Point) -> Self {
        let room = |bounds: &[f64], row_bounds: &[f64]| {
            bounds
                .iter()
                .zip(&point.x)
                .chain(row_bounds.iter().zip(&point.rows))
                .map(|(bound, value)| bound - value)
                .collect()
        };
        Self {
            pattern: &shape.jacobian,
            jacobian: &point.jacobian,
            lower: room(&shape.lower, &shape.row_lower),
            upper: room(&shape.upper, &shape.row_upper),
        }
    }

    /// The same with each variable counted in its size. `jacobian` is room for the entries in those units.
    pub fn counted_in(self, sizes: &[f64], jacobian: &'a mut Vec<f64>) -> Self {
        let entries = self.jacobian.iter().zip(&self.pattern.indices);
        *jacobian = entries
            .map(|(entry, &j)| entry * sizes[j as usize])
            .collect();
        let mut region = Self { jacobian, ..self };
        for (j, size) in sizes.iter().enumerate() {
            region.lower[j] /= size;
            region.upper[j] /= size;
        }
        region
    }
}

impl LinearProgram {
    /// Adds a problem's row as linearised at `point`.
    pub fn add_linearised(&mut self, shape: &Shape, point: &Point, row: usize) {
        let constant = point.rows[row] - shape.jacobian.row_dot(row, &point.jacobian, &point.x);
        self.add_row(
            shape.jacobian.terms(row, &point.jacobian),
            shape.row_lower[row] - constant,
            shape.row_upper[row] - constant,
        );
    }
}
