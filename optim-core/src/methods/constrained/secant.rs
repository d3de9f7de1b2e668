use super::shared::require_small;
use crate::error::require_suited;
use crate::linalg::vector::{difference, is_finite, largest, norm, scaled};
use crate::problem::{Point, Shape};

use crate::problem::Scaling;
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{NoInequalities, NoObjective};
use crate::search::Progress;
use crate::{Answer, Error, Run};
use nalgebra::{DMatrix, DVector};

/// An increment stays between these shares of its variable: above rounding, and within the linear
/// range.
const LEAST_INCREMENT: f64 = 1e-8;
const MOST_INCREMENT: f64 = 0.1;
/// The residual is brought to this share of the tolerance, since the last steps cost little.
const OVERSHOOT: f64 = 0.01;
/// This many steps may gain nothing, besides two renewals of every column.
const PATIENCE: usize = 20;
/// After this many halvings a step no longer moves the point.
const MOST_HALVINGS: i32 = 60;

/// A secant method for a square system `P(x) = 0` (III.7.1–2), without derivatives and at two
/// evaluations a step.
///
/// Each step renews one column of a difference Jacobian, with an increment of ‖P(x)‖, and takes the
/// full Newton step. It is a local method. The increment is kept between rounding and a tenth of
/// the variable, and a step to an undefined value is halved.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Secant {}

/// P at a point, or `None` where it is undefined.
type System<'a> = dyn FnMut(&[f64]) -> Result<Option<Vec<f64>>, Error> + 'a;

/// A difference Jacobian whose columns are renewed in turn.
pub(super) struct Columns {
    matrix: DMatrix<f64>,
    renewed: usize,
    /// By variable: the size below which it is not expected to fall.
    typical: Vec<f64>,
}

impl Columns {
    pub fn new(sizes: &Scaling, x: &[f64]) -> Self {
        let n = x.len();
        Self {
            typical: (0..n).map(|i| sizes.size(i, x).min(1.0)).collect(),
            matrix: DMatrix::zeros(n, n),
            renewed: 0,
        }
    }

    /// Renews a column, or the first time all of them, and returns the Newton step if there is one.
    pub fn step(
        &mut self,
        shape: &Shape,
        x: &[f64],
        residual: &[f64],
        system: &mut System<'_>,
    ) -> Result<Option<Vec<f64>>, Error> {
        let n = x.len();
        let count = if self.renewed == 0 { n } else { 1 };
        for _ in 0..count {
            let column = self.renewed % n;
            let mut moved = x.to_vec();
            let size = x[column].abs().max(self.typical[column]);
            let increment = (self.typical[column] * norm(residual))
                .clamp(LEAST_INCREMENT * size, MOST_INCREMENT * size);
            let has_room_above =
                shape.upper[column] - x[column] >= increment.min(x[column] - shape.lower[column]);
            moved[column] += if has_room_above {
                increment
            } else {
                -increment
            };
            shape.clamp(&mut moved);
            let width = moved[column] - x[column];
            if width == 0.0 {
                self.matrix[(column, column)] = 1.0;
            } else if let Some(there) = system(&moved)? {
                self.matrix
                    .column_mut(column)
                    .copy_from_slice(&scaled(width.recip(), &difference(&there, residual)));
            }
            self.renewed += 1;
        }
        let step = self
            .matrix
            .clone()
            .lu()
            .solve(&-DVector::from_column_slice(residual));
        Ok(step
            .map(|step| step.as_slice().to_vec())
            .filter(|step| is_finite(step)))
    }
}

impl Method for Secant {
    describe!(
        Secant,
        NoObjective<NoInequalities>,
        Superlinear,
        Profile::VALUES_ONLY
            .scaled(Sizing::Strict)
            .iterations(3_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let run = &mut run.values_only();
        let shape = run.shape();
        let Point { mut x, rows, .. } = run.start();
        let n = shape.variables();
        let m = shape.rows();
        require_suited(
            n == m,
            &format!(
                "Secant needs a square system, and this has {m} equations in {n} variables; \
                 `SystemLinearization` takes any"
            ),
        )?;
        require_small(&shape)?;
        let mut residual = difference(&rows, &shape.row_lower);
        let mut columns = Columns::new(run.scaling(), &x);
        let mut progress = Progress::new(PATIENCE + 2 * n);
        let target = (run.tolerance() * largest(&residual).min(1.0) * OVERSHOOT)
            .min(run.least_row_tolerance());
        while largest(&residual) > target {
            let mut system = |x: &[f64]| {
                let (objective, rows) = run.values(x)?;
                Ok(objective
                    .is_finite()
                    .then(|| difference(&rows, &shape.row_lower)))
            };
            // Renew one column, and solve for Newton's step.
            let step = columns.step(&shape, &x, &residual, &mut system)?;
            let Some(step) = step.filter(|_| !progress.has_stopped(f64::MAX, norm(&residual)))
            else {
                return Ok(Answer::stalled(x));
            };
            // Take all of it, or as much as has defined values.
            let origin = x.clone();
            for halvings in 0.. {
                shape.advance(&origin, 0.5_f64.powi(halvings), &step, &mut x);
                if let Some(there) = system(&x)? {
                    residual = there;
                    break;
                } else if halvings == MOST_HALVINGS {
                    return Ok(Answer::stalled(origin));
                }
            }
            run.iterate(&x)?;
        }
        Ok(Answer::converged(x))
    }
}
