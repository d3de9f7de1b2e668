use super::shared::{require_small, strictly_feasible_start};
use crate::error::{require, require_suited};
use crate::linalg::LinearProgram;
use crate::linalg::vector::{largest, norm, unit};
use crate::problem::{Point, Shape};
use crate::run::{Method, Profile, Sizing, Termination, describe};
use crate::scope::{LinearEqualities, NeedsGradients};
use crate::search::{Decrease, backtrack};
use crate::{Answer, Error, Run};

/// Below this δ the linear program's own tolerance decides its answer.
const SMALLEST_DELTA: f64 = 1e-9;
/// The method also stops when this many steps together gain nothing.
const WINDOW: usize = 100;
/// A gain below this share of the tolerance is nothing.
const NO_GAIN: f64 = 0.01;
/// The first δ. After a step, δ is also raised to this share of |η|.
const FIRST_DELTA: f64 = 0.1;
/// A linear row may be missed by the linear program's tolerance, and by the rounding of the largest
/// variable.
const LINEAR_SLACK: f64 = 1e-8;
const ROUNDING: f64 = 1e-14;

/// Zoutendijk's method of feasible directions (III.2), for inequalities and linear equalities.
///
/// A linear program finds the direction that best lowers the objective and all the constraints
/// within δ of their limits. Every iterate is feasible and the objective never rises. Gradients
/// enter at unit length, linear rows and bounds are kept exactly, the box on the direction shrinks
/// to the steps that succeed, and δ may grow again.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct FeasibleDirections {
    push_off: f64,
}

impl Default for FeasibleDirections {
    fn default() -> Self {
        Self { push_off: 1.0 }
    }
}

impl FeasibleDirections {
    /// Sets ξ, how steeply a direction leaves a nonlinear constraint beside its descent; the
    /// default is 1.
    #[must_use]
    pub fn push_off(self, push_off: f64) -> Self {
        Self { push_off }
    }

    /// Descends from a feasible `start`, by default the run's own, until the objective falls to
    /// `enough`. `settle` may improve each new point.
    pub(super) fn descend(
        &self,
        run: &mut Run<'_>,
        start: Option<Point>,
        enough: f64,
        settle: &dyn Fn(&mut Point),
    ) -> Result<Answer, Error> {
        let shape = run.shape.clone();
        let mut point = start.unwrap_or_else(|| run.first.clone());
        let mut trial = point.clone();
        let mut delta = FIRST_DELTA;
        // The box on the direction, as a share of the variables' reach.
        let mut share = 1.0_f64;
        let mut steps = 0;
        let mut window_start = point.f;
        let least_delta = SMALLEST_DELTA.max(0.1 * run.tolerance);
        while point.f > enough && delta >= least_delta && largest(&point.gradient) > 0.0 {
            // The linear program gives p and η. Unless η < −δ, halve δ.
            let reach = share
                * (0..point.x.len())
                    .map(|i| run.scaling.size(i, &point.x))
                    .fold(0.0, f64::max);
            let (direction, eta) = self.direction(&shape, &point, delta / share, reach)?;
            if eta >= -delta {
                delta /= 2.0;
                continue;
            }

            // Halve α until the point is feasible and f falls by ½α|η|.
            let test = Decrease::from_one(point.f, -0.5 * eta * reach * norm(&point.gradient));
            let is_better =
                |trial: &Point| stays_feasible(&shape, &point, trial) && trial.f < point.f;
            let merit = |trial: &Point| {
                if is_better(trial) {
                    trial.f
                } else {
                    f64::INFINITY
                }
            };
            let Some(step) = backtrack(run, &point.x, &direction, test, &mut trial, merit)? else {
                // Values cannot place a minimum more finely than the root of their accuracy.
                let ending = Termination::converged_if(share <= run.tolerance.sqrt());
                return Ok(Answer::new(point.x, ending));
            };
            std::mem::swap(&mut point, &mut trial);
            settle(&mut point);
            share = (2.0 * step * share).min(1.0);
            delta = delta.max(-FIRST_DELTA * eta);
            run.iterate(&point.x)?;

            // Where the gradient nearly vanishes on a face, η stays large however close the point
            // is.
            steps += 1;
            if steps % WINDOW == 0 {
                if window_start - point.f
                    <= NO_GAIN * run.tolerance * run.scaling.objective_size(point.f)
                {
                    break;
                }
                window_start = point.f;
            }
        }
        Ok(Answer::converged(point.x))
    }

    /// Minimises η over directions no longer than `reach`, in whose units the program is posed.
    fn direction(
        &self,
        shape: &Shape,
        point: &Point,
        delta: f64,
        reach: f64,
    ) -> Result<(Vec<f64>, f64), Error> {
        let n = point.x.len();
        let room = |bounds: &[f64], far: f64| {
            bounds
                .iter()
                .zip(&point.x)
                .map(|(bound, value)| ((bound - value) / reach).clamp(-1.0, 1.0))
                .chain([far])
                .collect::<Vec<_>>()
        };
        let mut program = LinearProgram::new(
            &unit(n + 1, n),
            &room(&shape.lower, -(n as f64)),
            &room(&shape.upper, 1.0),
        );
        let steepness = norm(&point.gradient);
        program.add_row(
            point
                .gradient
                .iter()
                .map(|derivative| derivative / steepness)
                .chain([-1.0])
                .enumerate(),
            f64::NEG_INFINITY,
            0.0,
        );
        for side in shape
            .sides()
            .filter(|side| side.sign > 0.0 || !shape.is_equality(side.row))
        {
            let length =
                norm(&point.jacobian[shape.jacobian.range(side.row)]).max(f64::MIN_POSITIVE);
            let unit_normal = shape
                .jacobian
                .terms(side.row, &point.jacobian)
                .map(|(i, derivative)| (i, side.sign * derivative / length));
            let distance = -side.value(&point.rows) / (length * reach);
            if shape.is_equality(side.row) {
                program.add_row(unit_normal, 0.0, 0.0);
            } else if shape.linear_rows[side.row] {
                program.add_row(unit_normal, f64::NEG_INFINITY, distance.max(0.0));
            } else if distance <= delta {
                program.add_row(
                    unit_normal.chain([(n, -self.push_off)]),
                    f64::NEG_INFINITY,
                    0.0,
                );
            }
        }
        let solution = program.solve()?;
        Ok((
            solution[..n].iter().map(|share| share * reach).collect(),
            solution[n],
        ))
    }
}

/// A row may stay as far out as rounding has left it.
fn stays_feasible(shape: &Shape, point: &Point, trial: &Point) -> bool {
    let allowed = |row: usize| {
        if shape.linear_rows[row] {
            LINEAR_SLACK + ROUNDING * largest(&trial.x)
        } else {
            shape.excess(row, point.rows[row]).abs()
        }
    };
    (0..shape.rows()).all(|row| shape.excess(row, trial.rows[row]).abs() <= allowed(row))
}

impl Method for FeasibleDirections {
    describe!(
        FeasibleDirections,
        LinearEqualities<NeedsGradients>,
        Unknown,
        Profile::FIRST_ORDER
            .scaled(Sizing::Strict)
            .smooth()
            .iterations(20_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require(
            self.push_off > 0.0 && self.push_off.is_finite(),
            "`push_off` must be positive",
        )?;
        let shape = run.shape.clone();
        require_small(&shape)?;
        let has_curved_equality =
            (0..shape.rows()).any(|row| shape.is_equality(row) && !shape.linear_rows[row]);
        require_suited(
            !has_curved_equality,
            "FeasibleDirections cannot take a function of a long nonlinear sum; \
             `InteriorPoint` can",
        )?;
        let start = strictly_feasible_start(run, 0.0, |row| !shape.linear_rows[row])?;
        self.descend(run, Some(start), f64::NEG_INFINITY, &|_| {})
    }
}
