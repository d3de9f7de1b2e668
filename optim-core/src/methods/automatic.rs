//! What plain `solve()` does: a first method from the model's class and size, and others if that falls short.

use super::{
    AnyMethod, BarrierUpdate, Bobyqa, Cobyla, InteriorPoint, Lbfgs, LevenbergMarquardt, Linearization, NelderMead,
    Newton, Penalty, Profile, Sqp, TrustRegion,
};
use super::{FiniteDifferences, describe};
use crate::class::Mark;
use crate::problem::Form;
use crate::run::{Candidate, Session, Start};
use crate::scope::Any;
use crate::{Answer, Error, ErrorKind, Run};

/// Up to this many variables and rows, dense methods are quick.
const SMALL: usize = 200;

/// The strategy behind [`Model::solve`](crate::Model::solve), as a method that a comparison can include.
///
/// It picks a method from the model's class and size. When that fails, or ends where the certificate objects, it
/// carries on with another. [`Stats::methods`](crate::Stats::methods) names those that ran.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Automatic {}

impl super::Method for Automatic {
    describe!(Automatic, Any, Unknown, Profile { is_automatic: true, ..Profile::SECOND_ORDER });

    /// Inside another method there is no model to choose by, so the most general method runs.
    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        AnyMethod::minimize(&InteriorPoint::default(), run)
    }
}

/// Where a stage begins.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Start,
    /// The best answer so far, or else the best point.
    Best,
    /// A feasible point, which is sought first if none is known.
    Feasible,
}

struct Stage {
    method: Box<dyn AnyMethod>,
    from: Origin,
    iterations: usize,
}

fn stage(method: impl AnyMethod + 'static, from: Origin, iterations: usize) -> Stage {
    Stage { method: Box::new(method), from, iterations }
}

fn plan(session: &mut Session<'_>) -> Result<Vec<Stage>, Error> {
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

pub(crate) fn solve(session: &mut Session<'_>) -> Result<Candidate, Error> {
    let (mut kept, mut failure): (Option<Candidate>, Option<Error>) = (None, None);
    let (is_system, mut has_sought) = (session.class.objective == Mark::Absent, false);
    if is_system && let Some(x) = session.try_for_feasibility()? {
        match session.judge(x) {
            Ok(found) if found.doubt.is_none() => return Ok(found),
            other => kept = other.ok(),
        }
    }
    for Stage { method, from, iterations } in plan(session)? {
        if from == Origin::Feasible && !session.meter.has_feasible_point() {
            if std::mem::replace(&mut has_sought, true) {
                continue;
            }
            match session.seek_feasibility() {
                Ok(x) if is_system => {
                    if let Ok(found) = session.judge(x) {
                        return Ok(found);
                    }
                }
                Ok(_) => {}
                Err(error) if is_final(session, &error) => return Err(error),
                Err(error) => {
                    failure = Some(error);
                    continue;
                }
            }
        }
        let start = match (from, &session.meter.best) {
            (Origin::Start, _) | (_, None) => session.start.clone(),
            (_, Some(best)) => {
                Start::cold(kept.as_ref().and_then(|kept| kept.lead.clone()).unwrap_or_else(|| best.point.clone()))
            }
        };
        match session.attempt(&*method, start, iterations) {
            Ok(found) => {
                // A confirmed point is preferred unless an unconfirmed one is clearly lower.
                let margin = session.clear_fall(found.objective) * f64::from(found.doubt.is_none());
                let best = kept.take().filter(|kept| kept.objective < found.objective - margin).unwrap_or(found);
                if session.class.derivatives == Mark::Values {
                    return Ok(best);
                } else if best.doubt.is_none() {
                    let best = second_opinions(session, best)?;
                    return polished(session, best);
                }
                kept = Some(best);
            }
            Err(error) if session.meter.is_spent && error.kind() == ErrorKind::Limit => return kept.ok_or(error),
            Err(error) if is_final(session, &error) => return Err(error),
            // What the search for feasibility found says more than a method's failure.
            Err(error) => {
                failure = failure.filter(|_| has_sought && !session.meter.has_feasible_point()).or(Some(error))
            }
        }
    }
    kept.ok_or_else(|| session.unless_feasible(failure.unwrap_or_else(Error::infeasible)))
}

/// A small problem that is visibly not convex may have a better optimum, which a method that takes another path from
/// the same start often finds. One is tried, briefly; only if it does not lead to the same point are others. An
/// answer replaces the first only if it is confirmed and clearly better.
fn second_opinions(session: &mut Session<'_>, mut found: Candidate) -> Result<Candidate, Error> {
    use Origin::{Best, Start};
    let (class, shape, clear_fall) = (session.class, session.shape(Form::Smooth)?, session.clear_fall(found.objective));
    let is_unbeatable = |found: &Candidate| {
        class.objective == Mark::Absent
            || (class.structure == Mark::SumOfSquares && found.objective.abs() <= clear_fall)
    };
    let is_wanted =
        shape.variables() + shape.rows() <= SMALL && session.is_cheap() && session.start.multipliers.is_none();
    if !is_wanted || is_unbeatable(&found) || session.looks_convex(&found)? {
        return Ok(found);
    }
    let (has_rows, adaptive) = (shape.rows() > 0, InteriorPoint::default().update(BarrierUpdate::Adaptive));
    let mut others = match (has_rows, shape.has_bounds()) {
        (true, _) => vec![
            stage(Sqp::default(), Start, 60),
            stage(adaptive, Start, 100),
            stage(Penalty::default(), Start, 150),
            stage(Linearization::default(), Start, 50),
        ],
        (false, true) => vec![
            stage(adaptive, Start, 60),
            stage(Lbfgs::default(), Start, 100),
            stage(Linearization::default(), Start, 50),
        ],
        (false, false) => vec![
            stage(Lbfgs::default(), Start, 200),
            stage(Newton::default(), Start, 60),
            stage(Linearization::default(), Start, 50),
        ],
    };
    // A problem that needed more than one method has shown that paths matter.
    let mut is_contested = session.meter.stats.methods.len() > 1;
    // A run that was cut short may have been on its way to something better.
    others.push(if has_rows { stage(Sqp::default(), Best, 200) } else { stage(TrustRegion::default(), Best, 200) });
    for (position, Stage { method, from, iterations }) in others.into_iter().enumerate() {
        let lead = session.meter.best.as_ref().filter(|best| best.objective < found.objective - 100.0 * clear_fall);
        let start = match (from, lead) {
            (Best, Some(lead)) => crate::run::Start::cold(lead.point.clone()),
            (Start, _) if (position == 0 || is_contested) && !is_unbeatable(&found) => session.start.clone(),
            _ => continue,
        };
        session.meter.known_optimum = Some(found.x.clone()).filter(|_| from == Start);
        match session.attempt(&*method, start, iterations) {
            Ok(other) if other.doubt.is_none() && other.objective < found.objective - clear_fall => {
                (found, is_contested) = (other, true)
            }
            Ok(other) => is_contested |= other.objective > found.objective + clear_fall,
            Err(error) if error.is_users() || matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Unbounded) => {
                return Err(error);
            }
            Err(_) if session.meter.is_spent => break,
            Err(error) => is_contested |= error.kind() != ErrorKind::Stalled && has_rows,
        }
    }
    Ok(found)
}

/// An active-set step puts a small interior-point answer exactly on the bounds that it has only approached.
fn polished(session: &mut Session<'_>, found: Candidate) -> Result<Candidate, Error> {
    let shape = session.shape(Form::Smooth)?;
    if !found.is_just_inside
        || shape.variables() + shape.rows() > SMALL
        || session.class.derivatives != Mark::Hessians
        || session.class.objective == Mark::Absent
    {
        return Ok(found);
    }
    session.meter.known_optimum = None;
    match session.attempt(
        &Sqp::default(),
        Start { x: found.x.clone(), multipliers: Some(found.multipliers.clone()) },
        5,
    ) {
        Ok(exact)
            if exact.doubt.is_none() && exact.objective <= found.objective + session.clear_fall(found.objective) =>
        {
            Ok(exact)
        }
        Err(error) if error.is_users() || error.kind() == ErrorKind::Interrupted => Err(error),
        _ => Ok(found),
    }
}

/// Whether no other method could change the outcome.
fn is_final(session: &Session<'_>, error: &Error) -> bool {
    session.meter.is_spent
        || error.is_users()
        || error.kind() == ErrorKind::Unbounded
        || (error.kind() == ErrorKind::Evaluation && session.meter.best.is_none())
}
