//! What is still worth trying on a small problem after a confirmed answer.

use super::plan::{Origin, SMALL, Stage, stage};
use crate::class::Mark;
use crate::methods::{BarrierUpdate, InteriorPoint, Lbfgs, Linearization, Newton, Penalty, Sqp, TrustRegion};
use crate::problem::Form;
use crate::run::{Candidate, Session, Start};
use crate::{Error, ErrorKind};

/// A small problem that is visibly not convex may have a better optimum, which a method that takes another path from
/// the same start often finds. One is tried, briefly; only if it does not lead to the same point are others. An
/// answer replaces the first only if it is confirmed and clearly better.
pub(super) fn second_opinions(session: &mut Session<'_>, mut found: Candidate) -> Result<Candidate, Error> {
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
pub(super) fn polished(session: &mut Session<'_>, found: Candidate) -> Result<Candidate, Error> {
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
