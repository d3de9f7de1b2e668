//! Carries out a plan: its stages in order, until the certificate confirms an answer.

use super::{Attempt, Candidate, Finding, Session};
use crate::class::Mark;
use crate::problem::Form;
use crate::run::{Origin, Plan, Stage, Start, Treatment};
use crate::{Error, ErrorKind};

/// What the stages so far have come to.
#[derive(Default)]
struct Standing {
    /// The best answer, which is not confirmed.
    kept: Option<Candidate>,
    failure: Option<Error>,
    /// What the search for a feasible point found, if it has failed. That says more than any
    /// method's failure.
    conflict: Option<Error>,
}

impl Session<'_> {
    pub fn follow(&mut self, plan: &Plan) -> Result<Candidate, Error> {
        let is_system = self.class.objective == Mark::Absent;

        let mut standing = Standing::default();
        for (position, stage) in plan.stages.iter().enumerate() {
            if plan.descent_before == Some(position)
                && let Some(x) = self.try_for_feasibility()?
                && let Ok(found) = self.judge(&x)
            {
                return Ok(found);
            }
            // A large model's search for feasibility tries no scattered points of its own.
            let needs_feasibility = stage.from == Origin::Feasible
                || (matches!(stage.from, Origin::Scattered(_)) && !plan.is_dear);
            if needs_feasibility && !self.has_feasible_point()? {
                if standing.conflict.is_some() {
                    continue;
                }
                match self.seek_feasibility() {
                    Ok(x) if is_system => return self.judge(&x),
                    Ok(_) => {}
                    Err(error) if self.is_final(&error) => return Err(error),
                    Err(error) => {
                        standing.conflict = Some(error);
                        continue;
                    }
                }
            }
            match self.run_stage(
                stage,
                standing.kept.as_ref(),
                plan.is_dear && position + 1 >= plan.stages.len().min(2),
            ) {
                Ok(Finding { found, is_settled }) => {
                    let is_best = self.is_preferred(&found, standing.kept.as_ref());
                    if is_best && found.doubt.is_none() && !found.is_on_kink {
                        return self.improve(plan, found);
                    }
                    if is_best && (is_settled || plan.takes_first_answer) {
                        return Ok(found);
                    }
                    if is_best {
                        standing.kept = Some(found);
                    }
                }
                Err(error) if self.meter.is_spent && error.kind() == ErrorKind::Limit => {
                    return standing.kept.ok_or(error);
                }
                Err(error) if self.is_final(&error) => return Err(error),
                Err(error) if matches!(stage.from, Origin::Scattered(_)) => {
                    standing.failure.get_or_insert(error);
                }
                Err(error) => standing.failure = Some(error),
            }
        }
        if let Some(kept) = standing.kept {
            return Ok(kept);
        }
        if !self.meter.is_spent
            && let Some(found) = self.nearly_optimal_point()?
        {
            return Ok(found);
        }
        let is_in_conflict = !self.has_feasible_point()?;
        let failure = standing
            .conflict
            .filter(|_| is_in_conflict)
            .or(standing.failure);
        Err(failure.unwrap_or_else(Error::infeasible))
    }

    fn run_stage(
        &mut self,
        stage: &Stage,
        kept: Option<&Candidate>,
        is_dear: bool,
    ) -> Result<Finding, Error> {
        let start = self.start_from(stage.from, kept)?;
        let attempt = Attempt::at(stage).because(match stage.from {
            _ if self.meter.stats.methods.is_empty() => {
                "as the first choice for a model of this class and size"
            }
            Origin::Start => "from the start, as no answer is confirmed yet",
            Origin::Best => "from the best point, as no answer is confirmed yet",
            Origin::Feasible => "from a feasible point, as no answer is confirmed yet",
            Origin::Scattered(_) => "from a scattered point, as no answer is confirmed yet",
        });
        if stage.treatment == Treatment::Softened {
            let outcome = self.soften(attempt, &start);
            self.meter
                .say(|| self.ending(outcome.as_ref().map(|finding| &finding.found)));
            return outcome;
        }
        let found = match self.attempt(attempt, start) {
            Err(error) if error.kind() == ErrorKind::Limit && !self.meter.is_spent && is_dear => {
                self.nearly_optimal_point()?.ok_or(error)?
            }
            outcome => outcome?,
        };
        Ok(Finding {
            is_settled: is_dear && found.is_nearly_optimal,
            found,
        })
    }

    fn nearly_optimal_point(&mut self) -> Result<Option<Candidate>, Error> {
        if !self.has_feasible_point()? {
            return Ok(None);
        }
        let Some(best) = self.meter.best.clone() else {
            return Ok(None);
        };
        match self.judge(&best.point) {
            Err(error) if error.is_users() => Err(error),
            outcome => Ok(outcome
                .ok()
                .filter(|found| found.is_nearly_optimal || found.doubt.is_none())),
        }
    }

    pub fn start_from(&mut self, origin: Origin, kept: Option<&Candidate>) -> Result<Start, Error> {
        if let Origin::Scattered(number) = origin {
            let centre = self.completed(Form::AsWritten, &self.start.x.clone())?;
            let shape = self.shape(Form::Smooth)?;
            return Ok(Start::cold(
                self.frame(Form::Smooth)?.scattered(&shape, &centre, number),
            ));
        }
        Ok(match (origin, &self.meter.best) {
            (Origin::Start, _) | (_, None) => self.start.clone(),
            (_, Some(best)) => Start::cold(
                kept.and_then(|kept| kept.lead.as_ref())
                    .unwrap_or(&best.point)
                    .clone(),
            ),
        })
    }

    /// A confirmed point is preferred unless an unconfirmed one is clearly lower.
    fn is_preferred(&self, found: &Candidate, kept: Option<&Candidate>) -> bool {
        let margin = found.leeway
            + if found.doubt.is_none() {
                self.clear_fall(found.objective)
            } else {
                0.0
            };
        kept.is_none_or(|kept| found.objective <= kept.objective + margin)
    }

    /// Whether no other method could change the outcome.
    pub fn is_final(&self, error: &Error) -> bool {
        let is_undefined_everywhere = error.kind() == ErrorKind::Evaluation
            && self.meter.best.is_none()
            && !self.meter.is_on_stand_in;
        let is_certain =
            error.is_users() || error.is_proved() || error.kind() == ErrorKind::Unbounded;
        self.meter.is_spent || is_certain || is_undefined_everywhere
    }
}
