//! The subproblem of the linearization methods: minimise `(g, p) + ½‖p‖²` under the linearised
//! constraints that are within δ of the largest violation.

use crate::linalg::vector::{add_multiple, dot, largest, scaled};
use crate::linalg::{FaceOutcome, Pattern, Polyhedron, QpSolution, minimise_on_faces, solve_qp};
use crate::problem::{Point, Shape};

/// A bound this many times further off than the step can go cannot bind.
const OUT_OF_REACH: f64 = 1e3;
/// The constraints must hold to this share of the step.
const ACCURACY: f64 = 1e-9;
/// Their error, at its multiplier, must also stay below this share of ‖p‖², which is about what the
/// merit falls by.
const SHARE_OF_FALL: f64 = 1e-3;

/// Keeps the last dual solution, from which the next takes few steps.
pub(in crate::methods) struct Linearised {
    delta: f64,
    multipliers: Vec<f64>,
}

impl Linearised {
    pub fn new(delta: f64) -> Self {
        Self {
            delta,
            multipliers: Vec::new(),
        }
    }

    /// Halves δ until the constraints are consistent. `None` if even the most violated alone are
    /// not.
    pub fn solve(&mut self, shape: &Shape, point: &Point, gradient: &[f64]) -> Option<QpSolution> {
        let n = shape.variables();
        let violation = shape.violation(&point.rows);
        let depth = |row: usize| {
            violation
                - (point.rows[row] - shape.row_upper[row])
                    .max(shape.row_lower[row] - point.rows[row])
        };
        let mut region = Polyhedron::linearised(shape, point);
        let mut delta = self.delta;
        loop {
            for row in (0..shape.rows()).filter(|&row| depth(row) > delta) {
                region.release(n + row);
            }
            // Conjugate gradients square the condition number, so an orthogonal method checks what
            // they cannot finish.
            let found = self
                .through_dual(&region, gradient)
                .or_else(|| solve_qp(None, gradient, &region));
            if let Some(solution) = found {
                self.multipliers.clone_from(&solution.multipliers);
                return Some(solution);
            }
            let included = (0..shape.rows())
                .map(depth)
                .filter(|&depth| depth <= delta && depth.is_finite());
            let deepest = included.fold(0.0, f64::max);
            if deepest == 0.0 {
                return None;
            }
            delta = deepest / 2.0;
        }
    }

    /// The dual has one variable per side, with a sign constraint only: minimise
    /// `½‖g + Σ uᵢaᵢ‖² + Σ uᵢbᵢ`.
    fn through_dual(&self, region: &Polyhedron<'_>, gradient: &[f64]) -> Option<QpSolution> {
        let sides = UnitSide::all(region);
        // Σ uᵢaᵢ, and the products (aᵢ, v).
        let combine = |weights: &[f64]| {
            let mut sum = vec![0.0; gradient.len()];
            for (side, weight) in sides
                .iter()
                .zip(weights)
                .filter(|(_, weight)| **weight != 0.0)
            {
                region.add_normal(side.constraint, side.factor * weight, &mut sum);
            }
            sum
        };
        let products = |vector: &[f64]| -> Vec<f64> {
            sides
                .iter()
                .map(|side| side.factor * region.product(side.constraint, vector))
                .collect()
        };

        // A distant bound would set the scale of rounding for all, so it is drawn in to where it
        // still cannot bind.
        let violation = sides.iter().map(UnitSide::violation).fold(0.0, f64::max);
        let farthest = OUT_OF_REACH * (largest(gradient) + violation);
        let mut linear = products(gradient);
        for (entry, side) in linear.iter_mut().zip(&sides) {
            *entry += side.room.min(farthest);
        }

        let signs = Polyhedron {
            pattern: &Pattern::default(),
            jacobian: &[],
            lower: sides.iter().map(UnitSide::least_weight).collect(),
            upper: vec![f64::INFINITY; sides.len()],
        };
        let resumed = |side: &UnitSide| {
            self.multipliers
                .get(side.constraint)
                .map_or(0.0, |earlier| {
                    (earlier / side.factor).max(side.least_weight())
                })
        };
        let start = sides.iter().map(resumed).collect();
        let outcome = minimise_on_faces(
            (&linear, 1.0),
            &|weights| products(&combine(weights)),
            &signs,
            start,
            &mut |_| Ok(()),
        );
        let Ok(FaceOutcome::Solved(QpSolution { step: weights, .. })) = outcome else {
            return None;
        };

        // p = −g − Σ uᵢaᵢ
        let mut step = scaled(-1.0, gradient);
        add_multiple(&mut step, -1.0, &combine(&weights));
        let mut multipliers = vec![0.0; region.lower.len()];
        for (side, weight) in sides.iter().zip(&weights) {
            multipliers[side.constraint] += side.factor * weight;
        }
        Some(QpSolution { step, multipliers })
            .filter(|solution| is_accurate(region, solution, largest(&weights)))
    }
}

fn is_accurate(region: &Polyhedron<'_>, solution: &QpSolution, largest_weight: f64) -> bool {
    let step = &solution.step;
    let error = |constraint: usize| match solution.multipliers[constraint] {
        0.0 => region.excess(constraint, step),
        multiplier => region.product(constraint, step) - region.limit(constraint, multiplier),
    };
    let affordable = SHARE_OF_FALL * dot(step, step) / largest_weight.max(f64::MIN_POSITIVE);
    let allowed = (ACCURACY * largest(step)).min(affordable);
    (0..region.lower.len())
        .all(|constraint| error(constraint).abs() <= allowed * region.normal_length(constraint))
}

/// One side of a constraint, as `(a, p) ≤ b` with a of unit length.
struct UnitSide {
    constraint: usize,
    /// What turns the constraint's normal into a.
    factor: f64,
    /// b.
    room: f64,
    is_equality: bool,
}

impl UnitSide {
    fn all(region: &Polyhedron<'_>) -> Vec<Self> {
        let mut sides = Vec::new();
        for constraint in 0..region.lower.len() {
            let length = region.normal_length(constraint);
            let is_equality = region.is_equality(constraint);
            let signs: &[f64] = if is_equality { &[1.0] } else { &[1.0, -1.0] };
            for &sign in signs {
                let bound = region.limit(constraint, sign);
                if length > 0.0 && bound.is_finite() {
                    let factor = sign / length;
                    sides.push(Self {
                        constraint,
                        factor,
                        room: factor * bound,
                        is_equality,
                    });
                }
            }
        }
        sides
    }

    /// At p = 0; negative where the side holds.
    fn violation(&self) -> f64 {
        if self.is_equality {
            self.room.abs()
        } else {
            -self.room
        }
    }

    fn least_weight(&self) -> f64 {
        if self.is_equality {
            f64::NEG_INFINITY
        } else {
            0.0
        }
    }
}
