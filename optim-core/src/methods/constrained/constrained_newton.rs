use super::shared::{ConvexModel, nearest_in_polyhedron, require_small};
use crate::linalg::Polyhedron;
use crate::methods::{Method, Profile, describe};
use crate::scope::{LinearConstraints, NeedsHessians};
use crate::search::{Accuracy, Descent, Progress, StepRule};
use crate::{Answer, Error, Run};

/// Newton's method under linear constraints (III.3.5–6).
///
/// Each step heads for the minimum of the quadratic model over the polyhedron, so every iterate is feasible. A
/// Hessian that is not positive definite is shifted.
#[derive(Clone, Debug, Default)]
pub struct ConstrainedNewton {
    step: StepRule,
}

impl ConstrainedNewton {
    /// Sets the step rule; the default is halving from 1. No step goes beyond 1.
    #[must_use]
    pub fn step(self, step: StepRule) -> Self {
        Self { step }
    }
}

impl Method for ConstrainedNewton {
    describe!(ConstrainedNewton, LinearConstraints<NeedsHessians>, Quadratic, Profile::SECOND_ORDER);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        self.step.check()?;
        let (shape, n) = (run.shape.clone(), run.shape.variables());
        require_small(&shape)?;
        let pattern = run.problem.hessian_pattern()?;
        let (mut descent, mut progress, mut hessian) =
            (Descent::from(nearest_in_polyhedron(run)?), Progress::new(10), vec![0.0; pattern.len()]);
        loop {
            let point = &descent.point;
            run.sparse_hessian(&point.x, &[], &mut hessian)?;
            let region = Polyhedron::linearised(&shape, point).relaxed();
            let model =
                ConvexModel::new(&pattern, &hessian, &point.gradient, &region, &run.units.metric(&point.x), 0.0);
            let Some(target) = model.and_then(|model| model.minimise(&region)) else {
                return Ok(Answer::stalled(descent.point.x));
            };
            let error = run.first_order_error(point, &target.multipliers[n..]);
            let is_over = error <= run.tolerance || progress.has_stopped(point.f, error);
            let has_moved = match self.step {
                _ if is_over => false,
                StepRule::Exact => descent.search(run, &target.step, (1.0, 1.0), Accuracy::Exact)?,
                StepRule::Fixed(step) => descent.step(run, &target.step, StepRule::Fixed(step.min(1.0)), 1.0)?,
                halving => descent.step(run, &target.step, halving, 1.0)?,
            };
            if !has_moved {
                return Ok(Answer {
                    stalled: error > run.tolerance,
                    ..Answer::converged(descent.point.x).multipliers(&target.multipliers[n..])
                });
            }
        }
    }
}
