use super::shared::{ConvexModel, nearest_in_polyhedron, require_small};
use crate::linalg::Polyhedron;
use crate::run::{Method, Profile, describe};
use crate::scope::{LinearConstraints, NeedsHessians};
use crate::search::{Accuracy, Advance, Descent, Progress, StepRule};
use crate::{Answer, Error, Run};

/// This many of Newton's steps in a row may gain nothing.
const PATIENCE: usize = 10;

/// Newton's method under linear constraints (III.3.5–6).
///
/// Each step heads for the minimum of the quadratic model over the polyhedron, so every iterate is
/// feasible. A Hessian that is not positive definite is shifted.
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
    describe!(
        ConstrainedNewton,
        LinearConstraints<NeedsHessians>,
        Quadratic,
        Profile::SECOND_ORDER
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        self.step.check()?;
        let shape = run.shape.clone();
        let n = run.shape.variables();
        require_small(&shape)?;
        let pattern = run.problem.hessian_pattern()?;
        let mut descent = Descent::from(nearest_in_polyhedron(run)?);
        let mut progress = Progress::new(PATIENCE);
        let mut hessian = vec![0.0; pattern.len()];
        loop {
            let point = &descent.point;
            // z minimises the quadratic model over the polyhedron.
            run.sparse_hessian(&point.x, &[], &mut hessian)?;
            let region = Polyhedron::linearised(&shape, point).relaxed();
            let model = ConvexModel::new(
                &pattern,
                &hessian,
                &point.gradient,
                &region,
                &run.units.metric(&point.x),
                0.0,
            );
            let Some(target) = model.and_then(|model| model.minimise(&region)) else {
                return Ok(Answer::stalled(descent.point.x));
            };
            let multipliers = &target.multipliers[n..];
            let error = run.first_order_error(point, multipliers);
            if error <= run.tolerance {
                return Ok(Answer::converged(descent.point.x).multipliers(multipliers));
            }

            // Step towards it, and no further, so that the iterate stays feasible.
            let advance = match self.step {
                _ if progress.has_stopped(point.f, error) => Advance::Stuck,
                StepRule::Exact => {
                    descent.search(run, &target.step, (1.0, 1.0), Accuracy::Exact)?
                }
                StepRule::Fixed(step) => {
                    descent.step(run, &target.step, StepRule::Fixed(step.min(1.0)), 1.0)?
                }
                halving => descent.step(run, &target.step, halving, 1.0)?,
            };
            if advance == Advance::Stuck {
                return Ok(Answer::stalled(descent.point.x).multipliers(multipliers));
            }
        }
    }
}
