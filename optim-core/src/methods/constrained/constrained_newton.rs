use super::shared::{
    ConvexModel, minimise_in_set, nearest_in_polyhedron, require_small, start_in_set,
};
use super::{ConvexSet, Polytope};
use crate::linalg::Polyhedron;
use crate::linalg::vector::dot;
use crate::run::{Method, Profile, Sizing, Termination, describe};
use crate::scope::{LinearConstraints, NeedsHessians};
use crate::search::{Accuracy, Advance, Decrease, Descent, Progress, StepRule, backtrack};
use crate::{Answer, Error, Run};

/// This many of Newton's steps in a row may gain nothing.
const PATIENCE: usize = 10;

/// Newton's method under linear constraints, or in a convex set (III.3.5–6).
///
/// Each step heads for the minimum z of the quadratic model ψ over the set, so every iterate is
/// feasible. It is halved until the objective falls by `εα|ψ(z)|`. A Hessian that is not positive
/// definite is shifted.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct ConstrainedNewton<Set = Polytope> {
    step: StepRule,
    set: Set,
}

impl Default for ConstrainedNewton {
    fn default() -> Self {
        Self {
            step: StepRule::default(),
            set: Polytope,
        }
    }
}

impl ConstrainedNewton {
    /// The method over `set`, which should be the model's feasible set. State it in the model too:
    /// otherwise the certificate cannot confirm an answer on its boundary.
    pub fn over<Set: ConvexSet>(set: Set) -> ConstrainedNewton<Set> {
        ConstrainedNewton {
            step: StepRule::default(),
            set,
        }
    }
}

impl<Set> ConstrainedNewton<Set> {
    /// Sets the step rule; the default is halving from 1. No step goes beyond 1.
    #[must_use]
    pub fn step(self, step: StepRule) -> Self {
        Self { step, ..self }
    }
}

impl Method for ConstrainedNewton {
    describe!(
        ConstrainedNewton,
        LinearConstraints<NeedsHessians>,
        Quadratic,
        Profile::SECOND_ORDER.scaled(Sizing::Strict)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        descend(run, self.step, None)
    }
}

impl<Set: ConvexSet> Method for ConstrainedNewton<Set> {
    describe!(
        ConstrainedNewton,
        NeedsHessians,
        Quadratic,
        Profile::SECOND_ORDER
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        descend(run, self.step, Some(&self.set))
    }
}

fn descend(
    run: &mut Run<'_>,
    rule: StepRule,
    set: Option<&dyn ConvexSet>,
) -> Result<Answer, Error> {
    rule.check()?;
    let shape = run.shape.clone();
    let n = run.shape.variables();
    require_small(&shape)?;
    let pattern = run.problem.hessian_pattern()?;
    let mut descent = Descent::from(match set {
        Some(set) => start_in_set(run, set)?,
        None => nearest_in_polyhedron(run)?,
    });
    let mut progress = Progress::new(PATIENCE);
    let mut hessian = vec![0.0; pattern.len()];
    loop {
        let point = &descent.point;
        // z minimises the quadratic model over the set.
        run.sparse_hessian(&point.x, &[], &mut hessian)?;
        let mut region = Polyhedron::linearised(&shape, point).relaxed();
        for row in (0..shape.rows()).filter(|&row| !shape.linear_rows[row]) {
            region.release(n + row);
        }
        let metric = run.scaling.metric(&point.x);
        let Some(model) =
            ConvexModel::new(&pattern, &hessian, &point.gradient, &region, &metric, 0.0)
        else {
            return Ok(Answer::stalled(descent.point.x));
        };
        let target = match set {
            Some(set) => {
                minimise_in_set(set, &point.x, Some(&model.root), &model.gradient, &region)
            }
            None => model.minimise(&region),
        };
        let Some(target) = target else {
            return Ok(Answer::stalled(descent.point.x));
        };
        // A user's set has no multipliers, so there the test is the book's: z = x.
        let multipliers = set.is_none().then(|| target.multipliers[n..].to_vec());
        let error = match &multipliers {
            Some(multipliers) => run.first_order_error(point, multipliers),
            None => run.scaling.relative_length(&target.step, &point.x),
        };
        let answer = |x: Vec<f64>, ending: Termination| Answer {
            multipliers,
            ..Answer::new(x, ending)
        };
        if error <= run.tolerance {
            return Ok(answer(descent.point.x, Termination::Converged));
        }

        // Step towards it, and no further, so that the iterate stays feasible.
        let step = &target.step;
        let advance = match rule {
            _ if progress.has_stopped(point.f, error) => Advance::Stuck,
            StepRule::Exact => descent.search(run, step, (1.0, 1.0), Accuracy::Exact)?,
            StepRule::Fixed(length) => {
                descent.step(run, step, StepRule::Fixed(length.min(1.0)), 1.0)?
            }
            StepRule::Halving(share) => {
                let stretched = model
                    .root
                    .tr_mul(&nalgebra::DVector::from_column_slice(step));
                let promise = dot(&model.gradient, step) + 0.5 * stretched.norm_squared();
                let test = Decrease::from_one(point.f, share * promise.abs());
                let found = backtrack(run, &point.x, step, test, &mut descent.previous, |trial| {
                    trial.f
                })?;
                descent.accept(run, found)?
            }
        };
        if advance == Advance::Stuck {
            return Ok(answer(descent.point.x, Termination::Stalled));
        }
    }
}
