use super::shared::{Linearised, require_small};
use crate::error::require;
use crate::problem::Point;
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{NeedsGradients, NoObjective};
use crate::search::{ARMIJO, Advance, Decrease, Descent, Progress, backtrack};
use crate::{Answer, Error, Run};

/// The violation is brought to this share of the tolerance, since the last steps cost little.
const OVERSHOOT: f64 = 0.01;
/// This many steps in a row may gain nothing.
const PATIENCE: usize = 30;

/// The linearization method for systems of equations and inequalities (III.6.1–4).
///
/// The step is the shortest that satisfies the linearised rows, so there may be fewer or more of
/// them than variables. It is halved until the largest violation falls in proportion.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct SystemLinearization {
    delta: f64,
}

impl Default for SystemLinearization {
    fn default() -> Self {
        Self {
            delta: f64::INFINITY,
        }
    }
}

impl SystemLinearization {
    /// Sets δ: only rows within this of the largest violation are linearised. By default all are.
    #[must_use]
    pub fn delta(self, delta: f64) -> Self {
        Self { delta }
    }

    /// The least violated point that it reaches, whatever the objective.
    pub(super) fn satisfy(&self, run: &mut Run<'_>) -> Result<Point, Error> {
        let shape = run.shape.clone();
        let mut descent = Descent::new(run);
        let mut subproblem = Linearised::new(self.delta);
        let no_gradient = vec![0.0; shape.variables()];
        let mut progress = Progress::new(PATIENCE);
        let first_violation = shape.violation(&run.first.rows);
        let target =
            (OVERSHOOT * run.tolerance * first_violation.min(1.0)).min(run.least_row_tolerance());
        loop {
            let violation = shape.violation(&descent.point.rows);
            if violation <= target || progress.has_stopped(f64::MAX, violation) {
                break;
            }
            // p is the shortest step that satisfies the linearised rows.
            let Some(solution) = subproblem.solve(&shape, &descent.point, &no_gradient) else {
                break;
            };
            // Halve α until F(x + αp) ≤ (1 − εα)F(x).
            let test = Decrease::from_one(violation, ARMIJO * violation);
            let merit = |trial: &Point| shape.violation(&trial.rows);
            let found = backtrack(
                run,
                &descent.point.x,
                &solution.step,
                test,
                &mut descent.previous,
                merit,
            )?;
            if descent.accept(run, found)? == Advance::Stuck {
                break;
            }
        }
        Ok(descent.point)
    }
}

impl Method for SystemLinearization {
    describe!(
        SystemLinearization,
        NoObjective<NeedsGradients>,
        Quadratic,
        |method| Profile::SECOND_ORDER
            .smooth()
            .scaled(Sizing::Strict)
            .as_written_if(method.delta.is_finite())
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require(self.delta > 0.0, "`delta` must be positive")?;
        require_small(&run.shape)?;
        let point = self.satisfy(run)?;
        if run.is_feasible(&point.rows) {
            Ok(Answer::converged(point.x))
        } else {
            Err(Error::infeasible())
        }
    }
}
