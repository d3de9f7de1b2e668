//! The subproblem of the linearization methods: minimise `(g, p) + ½‖p‖²` under the linearised constraints that are
//! within δ of the largest violation.

use crate::linalg::vector::{add_multiple, difference, dot, largest, scaled};
use crate::linalg::{FaceOutcome, Pattern, Polyhedron, QpSolution, minimise_on_faces, solve_qp};
use crate::problem::{Point, Shape};

/// Keeps the last dual solution, from which the next takes few steps.
pub(in crate::methods) struct Linearised {
    delta: f64,
    multipliers: Vec<f64>,
}

impl Linearised {
    pub fn new(delta: f64) -> Self {
        Self { delta, multipliers: Vec::new() }
    }

    /// Halves δ until the constraints are consistent. `None` if even the most violated alone are not.
    pub fn solve(&mut self, shape: &Shape, point: &Point, gradient: &[f64]) -> Option<QpSolution> {
        let (n, violation) = (shape.variables(), shape.violation(&point.rows));
        let depth = |row: usize| {
            violation - (point.rows[row] - shape.row_upper[row]).max(shape.row_lower[row] - point.rows[row])
        };
        let (mut region, mut delta) = (Polyhedron::linearised(shape, point), self.delta);
        loop {
            (0..shape.rows()).filter(|&row| depth(row) > delta).for_each(|row| region.release(n + row));
            // Conjugate gradients square the condition number, so an orthogonal method checks what they cannot finish.
            if let Some(solution) = self.through_dual(&region, gradient).or_else(|| solve_qp(None, gradient, &region)) {
                self.multipliers.clone_from(&solution.multipliers);
                return Some(solution);
            }
            let deepest =
                (0..shape.rows()).map(depth).filter(|&depth| depth <= delta && depth.is_finite()).fold(0.0, f64::max);
            if deepest == 0.0 {
                return None;
            }
            delta = deepest / 2.0;
        }
    }

    /// The dual has one variable per side, with a sign constraint only: minimise `½‖g + Σ uᵢaᵢ‖² + Σ uᵢbᵢ`.
    fn through_dual(&self, region: &Polyhedron<'_>, gradient: &[f64]) -> Option<QpSolution> {
        let is_equality = |constraint: usize| region.lower[constraint] == region.upper[constraint];
        // Each side: its constraint, the signed factor that gives its normal unit length, and its bound.
        let mut sides = Vec::new();
        for constraint in (0..region.lower.len()).filter(|&constraint| region.normal_length(constraint) > 0.0) {
            let both = [(1.0, region.upper[constraint]), (-1.0, region.lower[constraint])];
            let finite =
                both.into_iter().take(if is_equality(constraint) { 1 } else { 2 }).filter(|side| side.1.is_finite());
            sides.extend(finite.map(|(sign, bound)| (constraint, sign / region.normal_length(constraint), bound)));
        }
        let combine = |weights: &[f64]| {
            let mut sum = vec![0.0; gradient.len()];
            sides
                .iter()
                .zip(weights)
                .filter(|(_, weight)| **weight != 0.0)
                .for_each(|(side, weight)| region.add_normal(side.0, side.1 * weight, &mut sum));
            sum
        };
        let products =
            |vector: &[f64]| sides.iter().map(|side| side.1 * region.product(side.0, vector)).collect::<Vec<_>>();
        let mut linear = products(gradient);
        // A distant bound would set the scale of rounding for all, so it is drawn in to where it still cannot bind.
        let farthest = 1e3
            * (largest(gradient)
                + sides
                    .iter()
                    .map(|side| if is_equality(side.0) { (side.1 * side.2).abs() } else { -side.1 * side.2 })
                    .fold(0.0, f64::max));
        linear.iter_mut().zip(&sides).for_each(|(entry, side)| *entry += (side.1 * side.2).min(farthest));

        let (no_rows, lower) = (
            Pattern::default(),
            sides.iter().map(|side| if is_equality(side.0) { f64::NEG_INFINITY } else { 0.0 }).collect::<Vec<_>>(),
        );
        let start = sides
            .iter()
            .zip(&lower)
            .map(|(side, &least)| self.multipliers.get(side.0).map_or(0.0, |earlier| (earlier / side.1).max(least)))
            .collect();
        let signs = Polyhedron { pattern: &no_rows, jacobian: &[], lower, upper: vec![f64::INFINITY; sides.len()] };
        let outcome =
            minimise_on_faces((&linear, 1.0), &|weights| products(&combine(weights)), &signs, start, &mut |_| Ok(()));
        let Ok(FaceOutcome::Solved(QpSolution { step: weights, .. })) = outcome else { return None };

        let (mut step, mut multipliers) = (scaled(-1.0, gradient), vec![0.0; region.lower.len()]);
        add_multiple(&mut step, -1.0, &combine(&weights));
        sides.iter().zip(&weights).for_each(|(side, weight)| multipliers[side.0] += side.1 * weight);
        let error = |constraint: usize| match multipliers[constraint] {
            0.0 => region.excess(constraint, &step),
            multiplier => {
                region.product(constraint, &step)
                    - if multiplier > 0.0 { region.upper[constraint] } else { region.lower[constraint] }
            }
        };
        // The fall in the merit is of the order of ‖p‖², so the constraints must hold more closely than that.
        let allowed = (1e-9 * largest(&step)).min(1e-3 * dot(&step, &step) / largest(&weights).max(f64::MIN_POSITIVE));
        let is_accurate = (0..multipliers.len())
            .all(|constraint| error(constraint).abs() <= allowed * region.normal_length(constraint));
        is_accurate.then_some(QpSolution { step, multipliers })
    }
}

/// The factor γ on the gradient that makes the unit metric fit the Lagrangian's curvature along the last step
/// (Barzilai and Borwein).
pub(in crate::methods) struct SpectralScale {
    pub factor: f64,
    adapts: bool,
}

impl SpectralScale {
    pub fn new(adapts: bool, start: &Point) -> Self {
        let natural = largest(&start.x).max(1.0) / largest(&start.gradient);
        Self { factor: if adapts && natural.is_finite() { natural } else { 1.0 }, adapts }
    }

    pub fn learn(&mut self, shape: &Shape, from: &Point, to: &Point, multipliers: &[f64]) {
        let (step, mut change) = (difference(&to.x, &from.x), difference(&to.gradient, &from.gradient));
        shape.jacobian.add_transposed(&difference(&to.jacobian, &from.jacobian), multipliers, &mut change);
        let fitted = dot(&step, &step) / dot(&step, &change);
        if self.adapts {
            self.factor =
                if fitted > 0.0 && fitted.is_finite() { fitted.min(1e4 * self.factor) } else { 4.0 * self.factor }
                    .clamp(1e-100, 1e100);
        }
    }
}
