//! An ellipsoid that learns the function's shape, and the lowest point of a quadratic in it.

use crate::linalg::{Pattern, Polyhedron, solve_qp};
use crate::problem::Shape;
use crate::run::Values;
use nalgebra::{DMatrix, DVector, Dyn, SymmetricEigen};

/// Each model moves the axes this share of the way, in logarithms, to making its curvature round.
/// The share is for three variables, and falls with the root of their number.
const LEARNING_RATE: f64 = 0.05;
/// A curvature below this share of the largest is taken for that, as it may be only error.
const FLATTEST: f64 = 1e-3;
const BISECTIONS: usize = 50;
/// In a box, the shift that fills the ball is sought in this many halvings.
const SHIFTS_IN_BOX: usize = 12;
/// The least shift, as a share of the largest curvature, which keeps the matrix definite.
const LEAST_SHIFT: f64 = 1e-10;
const MOST_ROTATIONS: usize = 1_000;

/// A variable that starts below 1 is sized by this many times its start, unless that is the remnant
/// of a zero.
const SMALL_REACH: f64 = 3.0;
const REMNANT: f64 = 1e-8;

/// Each variable's size, for a search from `x`.
pub(super) fn sizes_at(run: &Values<'_, '_>, x: &[f64]) -> Vec<f64> {
    let shape = run.shape();
    let start = run.start().x;
    let size = |i: usize| {
        let hints = [start[i].abs(), shape.upper[i] - shape.lower[i]];
        let typical = hints
            .into_iter()
            .filter(|&hint| hint > 0.0)
            .fold(1.0, f64::min);
        let least = match typical > REMNANT {
            true => (SMALL_REACH * typical).min(1.0),
            false => run.scaling().size(i, x),
        };
        least.max(x[i].abs())
    };
    (0..x.len()).map(size).collect()
}

/// `gᵀs + ½sᵀHs`
pub(super) struct Quadratic {
    pub gradient: DVector<f64>,
    pub hessian: DMatrix<f64>,
}

fn eigen(matrix: &DMatrix<f64>) -> Option<SymmetricEigen<f64, Dyn>> {
    matrix
        .clone()
        .try_symmetric_eigen(f64::EPSILON, MOST_ROTATIONS)
}

impl Quadratic {
    pub fn at(&self, step: &DVector<f64>) -> f64 {
        self.gradient.dot(step) + 0.5 * step.dot(&(&self.hessian * step))
    }

    pub fn negated(&self) -> Self {
        Self {
            gradient: -&self.gradient,
            hessian: -&self.hessian,
        }
    }

    /// The minimum within `radius`, by bisection on the shift of the Hessian.
    pub fn lowest_in_ball(&self, radius: f64) -> Option<DVector<f64>> {
        let SymmetricEigen {
            eigenvectors,
            eigenvalues,
        } = eigen(&self.hessian)?;
        let gradient = eigenvectors.tr_mul(&self.gradient);
        let shifted = |shift: f64| {
            gradient.zip_map(&eigenvalues, |component, curvature| {
                if curvature + shift > 0.0 {
                    -component / (curvature + shift)
                } else {
                    0.0
                }
            })
        };
        let least = eigenvalues.min();
        if least > 0.0 && shifted(0.0).norm() <= radius {
            return Some(eigenvectors * shifted(0.0));
        }
        let mut low = (-least).max(0.0);
        let mut high = low + gradient.norm() / radius;
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            if shifted(middle).norm() > radius {
                low = middle
            } else {
                high = middle
            }
        }
        let mut step = shifted(high);
        // Negative curvature that the gradient misses takes up the rest of the radius.
        if least < 0.0 {
            let steepest = eigenvalues.imin();
            let spare = (radius * radius - step.norm_squared()).max(0.0);
            step[steepest] = (step[steepest].powi(2) + spare)
                .sqrt()
                .copysign(step[steepest]);
        }
        Some(eigenvectors * step).filter(|step| step.norm().is_finite())
    }
}

/// The points `centre + axes · s` with `‖s‖ ≤ 1` that lie in the box.
pub(super) struct Region<'a> {
    pub shape: &'a Shape,
    /// The variables that can move.
    pub free: &'a [usize],
    pub centre: &'a [f64],
    pub axes: DMatrix<f64>,
    pub inverse: DMatrix<f64>,
}

impl Region<'_> {
    pub fn point(&self, step: &DVector<f64>) -> Vec<f64> {
        let mut x = self.unclamped(step);
        self.shape.clamp(&mut x);
        x
    }

    fn unclamped(&self, step: &DVector<f64>) -> Vec<f64> {
        let mut x = self.centre.to_vec();
        for (&i, change) in self.free.iter().zip(&(&self.axes * step)) {
            x[i] += change;
        }
        x
    }

    pub fn step_to(&self, x: &[f64]) -> DVector<f64> {
        &self.inverse
            * DVector::from_iterator(
                self.free.len(),
                self.free.iter().map(|&i| x[i] - self.centre[i]),
            )
    }

    /// The step moved into the box, and back within `radius` if that took it out.
    pub fn confined(&self, step: &DVector<f64>, radius: f64) -> DVector<f64> {
        self.step_to(&self.point(step)).cap_magnitude(radius)
    }

    /// The model's minimum in the region.
    pub fn lowest(&self, model: &Quadratic) -> Option<DVector<f64>> {
        let step = model.lowest_in_ball(1.0)?;
        if self.shape.contains(&self.unclamped(&step)) {
            return Some(step);
        }
        let n = self.free.len();
        let room = |bounds: &[f64], open: f64| {
            let of_variables = self.free.iter().map(|&i| bounds[i] - self.centre[i]);
            std::iter::repeat_n(open, n).chain(of_variables).collect()
        };
        let by_rows = self.axes.transpose();
        let bounds = Polyhedron {
            pattern: &Pattern::dense(n, n),
            jacobian: by_rows.as_slice(),
            lower: room(&self.shape.lower, f64::NEG_INFINITY),
            upper: room(&self.shape.upper, f64::INFINITY),
        };
        // A larger shift gives a shorter step, and the largest of these one within the ball.
        let curvatures = eigen(&model.hessian)?.eigenvalues;
        let convexity = (-curvatures.min()).max(0.0);
        let mut high = 2.0 * model.gradient.norm();
        let mut low = LEAST_SHIFT * curvatures.amax().max(high);
        let mut best = self.confined(&step, 1.0);
        for trial in 0..SHIFTS_IN_BOX {
            let shift = if trial == 0 { low } else { (low * high).sqrt() };
            let matrix = &model.hessian + DMatrix::from_diagonal_element(n, n, convexity + shift);
            let solution = matrix.cholesky().and_then(|root| {
                solve_qp(Some(&root.unpack()), model.gradient.as_slice(), &bounds)
            });
            let step = solution.map(|solution| DVector::from(solution.step));
            let fits = step.as_ref().is_some_and(|step| step.norm() <= 1.0);
            if let Some(step) = step
                .map(|step| step.cap_magnitude(1.0))
                .filter(|step| model.at(step) < model.at(&best))
            {
                best = step;
            }
            match (fits, trial) {
                (true, 0) => break,
                (true, _) => high = shift,
                (false, _) => low = shift,
            }
        }
        Some(best)
    }
}

/// A stretch of the axes, and its inverse, that makes this Hessian rounder and keeps their volume.
pub(super) fn stretch(hessian: &DMatrix<f64>) -> Option<[DMatrix<f64>; 2]> {
    let SymmetricEigen {
        eigenvectors,
        eigenvalues,
    } = eigen(hessian)?;
    let steepest = Some(eigenvalues.amax()).filter(|steepest| steepest.is_normal())?;
    let logarithms = eigenvalues.map(|curvature| (curvature.abs() / steepest).max(FLATTEST).ln());
    let rate = LEARNING_RATE * (3.0 / eigenvalues.len() as f64).sqrt();
    let excess = logarithms.add_scalar(-logarithms.mean());
    Some([-0.5, 0.5].map(|power| {
        let factors = excess.map(|excess| (power * rate * excess).exp());
        &eigenvectors * DMatrix::from_diagonal(&factors) * eigenvectors.transpose()
    }))
}
