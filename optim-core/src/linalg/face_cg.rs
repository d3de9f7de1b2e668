//! Convex quadratic programs by conjugate gradients on the faces of a polyhedron (the book's
//! III.1).

use super::vector::{add_multiple, dot, largest, norm, scale};
use super::{Polyhedron, QpSolution};
use crate::Error;

/// A projected gradient or a multiplier this small beside the gradient's terms is rounding error.
const ROUNDING: f64 = 1e-13;
/// A row with less than this share outside the span of the others depends on them.
const DEPENDENT: f64 = 1e-10;
/// Curvature below this share of the matrix's largest entry is none.
const FLAT: f64 = 1e-14;

pub(crate) enum FaceOutcome {
    Solved(QpSolution),
    /// A feasible point, and a direction from it along which the objective falls without end.
    Unbounded(Vec<f64>, Vec<f64>),
    /// Rounding or degeneracy kept it from ending; this is its last point.
    Unfinished(Vec<f64>),
}

/// The active constraints, and the projector on the face that they define.
struct Face<'a> {
    region: &'a Polyhedron<'a>,
    /// By constraint: 1 at its upper limit, −1 at its lower one, else 0.
    sides: Vec<f64>,
    /// The independent active rows: each constraint, its orthonormalised normal, and its column of
    /// the triangle.
    basis: Vec<(usize, Vec<f64>, Vec<f64>)>,
}

impl Face<'_> {
    /// Projects on the face, and returns the coordinates that were removed. With bounds alone this
    /// zeroes components.
    fn project(&self, vector: &mut [f64]) -> Vec<f64> {
        for (value, _) in vector
            .iter_mut()
            .zip(&self.sides)
            .filter(|(_, side)| **side != 0.0)
        {
            *value = 0.0;
        }
        let mut removed = vec![0.0; self.basis.len()];
        // Twice, since once leaves the rounding error of what was taken out.
        for _ in 0..2 {
            for ((_, normal, _), total) in self.basis.iter().zip(&mut removed) {
                let share = dot(normal, vector);
                add_multiple(vector, -share, normal);
                *total += share;
            }
        }
        removed
    }

    fn rebuild(&mut self) {
        let n = self.region.variables();
        self.basis.clear();
        let mut rows: Vec<usize> = (n..self.sides.len())
            .filter(|&row| self.sides[row] != 0.0)
            .collect();
        rows.sort_by_key(|&row| !self.region.is_equality(row));
        for row in rows
            .into_iter()
            .take_while(|_| !crate::deadline::must_stop())
        {
            let mut normal = vec![0.0; n];
            self.region.add_normal(row, 1.0, &mut normal);
            let mut column = self.project(&mut normal);
            let length = norm(&normal);
            // A dependent row holds by itself on the face.
            if length > DEPENDENT * self.region.normal_length(row) {
                scale(&mut normal, length.recip());
                column.push(length);
                self.basis.push((row, normal, column));
            }
        }
    }

    fn multipliers(&self, gradient: &[f64]) -> Vec<f64> {
        let mut shares = self.project(&mut gradient.to_vec());
        let mut rest = gradient.to_vec();
        let mut multipliers = vec![0.0; self.sides.len()];
        for (k, (row, _, column)) in self.basis.iter().enumerate().rev() {
            multipliers[*row] = -shares[k] / column[k];
            add_multiple(&mut shares[..k], multipliers[*row], column);
            self.region.add_normal(*row, multipliers[*row], &mut rest);
        }
        for (i, component) in rest
            .iter()
            .enumerate()
            .filter(|(i, _)| self.sides[*i] != 0.0)
        {
            multipliers[i] = -component;
        }
        multipliers
    }

    /// The active inequality whose multiplier has the wrong sign by most.
    fn most_wrong(&self, multipliers: &[f64], negligible: f64) -> Option<usize> {
        let pull = |constraint: usize| {
            self.sides[constraint] * multipliers[constraint] * self.region.normal_length(constraint)
        };
        let is_wrong = |&constraint: &usize| {
            !self.region.is_equality(constraint) && pull(constraint) < -negligible
        };
        (0..multipliers.len())
            .filter(is_wrong)
            .min_by(|&a, &b| pull(a).total_cmp(&pull(b)))
    }

    /// The first constraint that a move along `direction` meets: the step to it, the constraint and
    /// its side.
    fn blocking(&self, x: &[f64], direction: &[f64]) -> Option<(f64, usize, f64)> {
        let least_rate = ROUNDING * largest(direction);
        let meets = |constraint: usize| {
            let rate = self.region.product(constraint, direction);
            let limit = self.region.limit(constraint, rate);
            let is_real = limit.is_finite()
                && rate.abs() > least_rate * self.region.normal_length(constraint);
            is_real.then(|| {
                (
                    ((limit - self.region.product(constraint, x)) / rate).max(0.0),
                    constraint,
                    rate.signum(),
                )
            })
        };
        (0..self.sides.len())
            .filter(|&constraint| self.sides[constraint] == 0.0)
            .filter_map(meets)
            .min_by(|a, b| a.0.total_cmp(&b.0))
    }
}

/// Minimises `linearᵀx + ½xᵀAx` over `region` from the feasible point `x`. `product` applies A,
/// whose entries are at most `size`; `visit` hears of each iterate.
pub(crate) fn minimise_on_faces(
    (linear, size): (&[f64], f64),
    product: &dyn Fn(&[f64]) -> Vec<f64>,
    region: &Polyhedron<'_>,
    mut x: Vec<f64>,
    visit: &mut dyn FnMut(&[f64]) -> Result<(), Error>,
) -> Result<FaceOutcome, Error> {
    let n = x.len();
    let side = |constraint: usize| {
        let is_on_bound = constraint < n && x[constraint] <= region.lower[constraint];
        if region.is_equality(constraint) || is_on_bound {
            -1.0
        } else {
            0.0
        }
    };
    let mut face = Face {
        region,
        sides: (0..region.lower.len()).map(side).collect(),
        basis: Vec::new(),
    };
    // Both loops are finite in exact arithmetic, and these limits leave room for rounding.
    let most_faces = 50 + 20 * region.lower.len();
    let most_steps = 2 * n + 5;
    'faces: for _ in 0..most_faces {
        face.rebuild();
        let mut gradient = product(&x);
        let negligible = ROUNDING * (largest(linear) + size * largest(&x));
        add_multiple(&mut gradient, 1.0, linear);
        let mut direction = vec![0.0; n];
        let mut old_square = f64::INFINITY;
        for step in 0..=most_steps {
            if crate::deadline::must_stop() {
                break 'faces;
            }
            let mut projected = gradient.clone();
            face.project(&mut projected);
            if largest(&projected) <= negligible {
                // The face's minimum counts only with a fresh gradient. There, drop a constraint or
                // stop.
                if step > 0 {
                    continue 'faces;
                }
                let multipliers = face.multipliers(&gradient);
                match face.most_wrong(&multipliers, negligible) {
                    Some(constraint) => face.sides[constraint] = 0.0,
                    None => {
                        return Ok(FaceOutcome::Solved(QpSolution {
                            step: x,
                            multipliers,
                        }));
                    }
                }
                continue 'faces;
            }
            // A conjugate direction on the face, followed to its minimum or to a constraint, which
            // is then added.
            let square = dot(&projected, &projected);
            scale(&mut direction, square / old_square);
            old_square = square;
            add_multiple(&mut direction, -1.0, &projected);
            let image = product(&direction);
            let curvature = dot(&direction, &image);
            let to_minimum = if curvature > FLAT * size * dot(&direction, &direction) {
                -dot(&projected, &direction) / curvature
            } else {
                f64::INFINITY
            };
            let blocking = face
                .blocking(&x, &direction)
                .filter(|found| found.0 < to_minimum);
            let length = blocking.map_or(to_minimum, |found| found.0);
            if !length.is_finite() {
                return Ok(FaceOutcome::Unbounded(x, direction));
            }
            add_multiple(&mut x, length, &direction);
            add_multiple(&mut gradient, length, &image);
            if let Some((_, constraint, side)) = blocking {
                face.sides[constraint] = side;
                if constraint < n {
                    x[constraint] = region.limit(constraint, side);
                }
            }
            visit(&x)?;
            if blocking.is_some() {
                continue 'faces;
            }
        }
    }
    Ok(FaceOutcome::Unfinished(x))
}
