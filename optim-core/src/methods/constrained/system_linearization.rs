use super::shared::{Linearised, require_small};
use crate::error::require;
use crate::methods::{Method, Profile, describe};
use crate::problem::Point;
use crate::scope::{NeedsGradients, NoObjective};
use crate::search::{Decrease, Descent, Progress, backtrack};
use crate::{Answer, Error, Run};

/// The linearization method for systems of equations and inequalities (III.6.1–4).
///
/// The step is the shortest that satisfies the linearised rows, so there may be fewer or more of them than variables.
/// It is halved until the largest violation falls in proportion.
#[derive(Clone, Debug)]
pub struct SystemLinearization {
    delta: f64,
}

impl Default for SystemLinearization {
    fn default() -> Self {
        Self { delta: f64::INFINITY }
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
        let (shape, mut descent, mut subproblem) = (run.shape.clone(), Descent::new(run), Linearised::new(self.delta));
        let (no_gradient, mut progress) = (vec![0.0; shape.variables()], Progress::new(30));
        let target = (0.01 * run.tolerance * shape.violation(&run.first.rows).min(1.0)).min(0.1 * crate::run::FEASIBLE);
        loop {
            let violation = shape.violation(&descent.point.rows);
            let is_over = violation <= target || progress.has_stopped(f64::MAX, violation);
            let Some(solution) = (!is_over).then(|| subproblem.solve(&shape, &descent.point, &no_gradient)).flatten()
            else {
                break;
            };
            let test = Decrease::from_one(violation, 1e-4 * violation);
            let found = backtrack(run, &descent.point.x, &solution.step, test, &mut descent.previous, |trial| {
                shape.violation(&trial.rows)
            })?;
            if !descent.accept(run, found)? {
                break;
            }
        }
        Ok(descent.point)
    }
}

impl Method for SystemLinearization {
    describe!(SystemLinearization, NoObjective<NeedsGradients>, Quadratic, Profile::SECOND_ORDER.smooth());

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require(self.delta > 0.0, "`delta` must be positive")?;
        require_small(&run.shape)?;
        let point = self.satisfy(run)?;
        if run.is_feasible(&point.rows) { Ok(Answer::converged(point.x)) } else { Err(Error::infeasible()) }
    }
}
