//! Carries out a plan: its stages in order, until the certificate confirms an answer.

use super::{Candidate, Session};
use crate::class::Mark;
use crate::run::{Origin, Plan, Start};
use crate::{Error, ErrorKind};

impl Session<'_> {
    pub(super) fn follow(&mut self, plan: &Plan) -> Result<Candidate, Error> {
        let is_system = self.class.objective == Mark::Absent;
        let mut kept: Option<Candidate> = None;
        let mut failure: Option<Error> = None;
        let mut has_sought = false;
        if is_system && let Some(x) = self.try_for_feasibility()? {
            match self.judge(x) {
                Ok(found) if found.doubt.is_none() => return Ok(found),
                other => kept = other.ok(),
            }
        }
        for stage in &plan.stages {
            if stage.from == Origin::Feasible && !self.meter.has_feasible_point() {
                if has_sought {
                    continue;
                }
                has_sought = true;
                match self.seek_feasibility() {
                    Ok(x) if is_system => {
                        if let Ok(found) = self.judge(x) {
                            return Ok(found);
                        }
                    }
                    Ok(_) => {}
                    Err(error) if self.is_final(&error) => return Err(error),
                    Err(error) => {
                        failure = Some(error);
                        continue;
                    }
                }
            }
            let start = self.start_from(stage.from, kept.as_ref());
            match self.attempt(&*stage.method, start, stage.iterations) {
                Ok(found) => {
                    let best = self.better_of(kept.take(), found);
                    if self.class.derivatives == Mark::Values {
                        return Ok(best);
                    }
                    if best.doubt.is_none() {
                        return self.improve(plan, best);
                    }
                    kept = Some(best);
                }
                Err(error) if self.meter.is_spent && error.kind() == ErrorKind::Limit => {
                    return kept.ok_or(error);
                }
                Err(error) if self.is_final(&error) => return Err(error),
                Err(error) => {
                    // What the search for feasibility found says more than a method's failure.
                    let search_failed = has_sought && !self.meter.has_feasible_point();
                    failure = failure.filter(|_| search_failed).or(Some(error));
                }
            }
        }
        kept.ok_or_else(|| self.unless_feasible(failure.unwrap_or_else(Error::infeasible)))
    }

    fn start_from(&self, origin: Origin, kept: Option<&Candidate>) -> Start {
        match (origin, &self.meter.best) {
            (Origin::Start, _) | (_, None) => self.start.clone(),
            (_, Some(best)) => {
                let lead = kept.and_then(|kept| kept.lead.as_ref());
                Start::cold(lead.unwrap_or(&best.point).clone())
            }
        }
    }

    /// A confirmed point is preferred unless an unconfirmed one is clearly lower.
    fn better_of(&self, kept: Option<Candidate>, found: Candidate) -> Candidate {
        let margin = if found.doubt.is_none() {
            self.clear_fall(found.objective)
        } else {
            0.0
        };
        kept.filter(|kept| kept.objective < found.objective - margin)
            .unwrap_or(found)
    }

    /// Whether no other method could change the outcome.
    fn is_final(&self, error: &Error) -> bool {
        let is_undefined_everywhere =
            error.kind() == ErrorKind::Evaluation && self.meter.best.is_none();
        self.meter.is_spent
            || error.is_users()
            || error.kind() == ErrorKind::Unbounded
            || is_undefined_everywhere
    }
}
