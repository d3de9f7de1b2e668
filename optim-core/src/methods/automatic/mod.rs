//! What plain `solve()` does: a first method from the model's class and size, and others if that falls short.

mod improve;
mod plan;

use super::{AnyMethod, InteriorPoint, Profile, describe};
use crate::class::Mark;
use crate::run::{Candidate, Session, Start};
use crate::scope::Any;
use crate::{Answer, Error, ErrorKind, Run};
use improve::{polished, second_opinions};
use plan::{Origin, Stage, plan};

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

/// Whether no other method could change the outcome.
fn is_final(session: &Session<'_>, error: &Error) -> bool {
    session.meter.is_spent
        || error.is_users()
        || error.kind() == ErrorKind::Unbounded
        || (error.kind() == ErrorKind::Evaluation && session.meter.best.is_none())
}
