//! The methods to try, in order, by the model's class and size.

use crate::Error;
use crate::class::Mark;
use crate::methods::{
    AnyMethod, BarrierUpdate, Bobyqa, Cobyla, FiniteDifferences, InteriorPoint, Lbfgs, LevenbergMarquardt, NelderMead,
    Newton, Penalty, Sqp, TrustRegion,
};
use crate::problem::Form;
use crate::run::Session;

/// Up to this many variables and rows, dense methods are quick.
pub(super) const SMALL: usize = 200;

/// Where a stage begins.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Start,
    /// The best answer so far, or else the best point.
    Best,
    /// A feasible point, which is sought first if none is known.
    Feasible,
}

pub(super) struct Stage {
    pub method: Box<dyn AnyMethod>,
    pub from: Origin,
    pub iterations: usize,
}

pub(super) fn stage(method: impl AnyMethod + 'static, from: Origin, iterations: usize) -> Stage {
    Stage { method: Box::new(method), from, iterations }
}

pub(super) fn plan(session: &mut Session<'_>) -> Result<Vec<Stage>, Error> {
    use Origin::{Best, Feasible, Start};
    let (class, shape) = (session.class, session.shape(Form::Smooth)?);
    let (is_small, has_rows) = (shape.variables() + shape.rows() <= SMALL, shape.rows() > 0);
    let interior = InteriorPoint::default;
    let other_update = interior().update(if is_small { BarrierUpdate::Adaptive } else { BarrierUpdate::Monotone });
    let mut stages = Vec::new();
    match class.derivatives {
        Mark::Values if has_rows => stages.extend([
            stage(Cobyla::default(), Start, 20_000),
            stage(FiniteDifferences::new(Sqp::default()), Feasible, 500),
        ]),
        Mark::Values if is_small => {
            stages.extend([stage(Bobyqa::default(), Start, 100_000), stage(NelderMead::default(), Best, 100_000)])
        }
        Mark::Values => stages.push(stage(FiniteDifferences::new(Lbfgs::default()), Start, 10_000)),
        Mark::Gradients => stages.push(stage(Lbfgs::default(), Start, 100_000)),
        _ if session.is_closure() && !is_small => stages.push(stage(Lbfgs::default(), Start, 100_000)),
        _ if !has_rows && (is_small || !shape.has_bounds()) => {
            stages.extend(
                (class.structure == Mark::SumOfSquares).then(|| stage(LevenbergMarquardt::default(), Start, 200)),
            );
            // A line search needs one factorisation per step, and a trust region several.
            stages.extend((!is_small).then(|| stage(Newton::default(), Best, 200)));
            stages.extend([
                stage(TrustRegion::default(), Best, 1_000),
                stage(interior(), Start, 1_000),
                stage(Lbfgs::default(), Best, 5_000),
                stage(TrustRegion::default(), Best, 10_000),
            ]);
        }
        _ if is_small => {
            stages.extend(session.start.multipliers.is_some().then(|| stage(Sqp::default(), Start, 30)));
            stages.extend([
                stage(interior(), Start, 500),
                stage(Sqp::default(), Start, 300),
                stage(other_update, Start, 500),
            ]);
            stages.extend([
                stage(Sqp::default(), Feasible, 300),
                stage(interior(), Feasible, 3_000),
                stage(Penalty::default(), Start, 3_000),
            ]);
        }
        _ => {
            stages.extend([stage(interior(), Start, 1_000), stage(other_update, Feasible, 3_000)]);
            stages.extend(
                [stage(TrustRegion::default(), Best, 3_000), stage(Lbfgs::default(), Best, 10_000)]
                    .into_iter()
                    .filter(|_| !has_rows),
            );
        }
    }
    if class.derivatives != Mark::Values && is_small && (shape.has_kinks || class.derivatives == Mark::Gradients) {
        stages.push(if session.shape(Form::AsWritten)?.rows() == 0 {
            stage(NelderMead::default(), Best, 50_000)
        } else {
            stage(Cobyla::default(), Best, 5_000)
        });
    }
    Ok(stages)
}
