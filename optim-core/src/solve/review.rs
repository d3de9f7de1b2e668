//! A last look at how a solve ended, so that nothing is lost and nothing is claimed that was not
//! earned.

use super::{Attempt, Candidate, Session};
use crate::class::Mark;
use crate::run::Start;
use crate::run::runaway::{along_a_curve, holds_plainly};
use crate::text::listed;
use crate::{Error, ErrorKind};

/// A user's derivatives are checked on the way to a point this share of the variables' sizes away.
const CHECKED_STRETCH: f64 = 1e-2;
/// A variable within this share of its unit from a bound may be falling into a pole there.
const AT_BOUND: f64 = 1e-6;

impl Session<'_> {
    pub fn review(&mut self, outcome: Result<Candidate, Error>) -> Result<Candidate, Error> {
        let outcome = match outcome {
            Ok(found) => self.best_of_all(found),
            Err(error) if error.is_users() => return Err(error),
            Err(error) => Err(self.earned(error)?),
        };
        let is_unconfirmed = match &outcome {
            Ok(found) => found.doubt.is_some(),
            Err(error) => matches!(error.kind(), ErrorKind::Limit | ErrorKind::Stalled),
        };
        if is_unconfirmed && let Some(error) = self.unboundedness()? {
            return Err(error);
        }
        self.with_derivatives_checked(outcome)
    }

    /// The best feasible point that the run saw, if it is clearly below `found`.
    pub fn better_point(&mut self, found: &Candidate) -> Result<Option<Vec<f64>>, Error> {
        let benefit = if found.doubt.is_none() {
            self.clear_fall(found.objective)
        } else {
            0.0
        };
        let ceiling = found.objective - found.leeway - benefit;
        let better = self
            .meter
            .best
            .as_ref()
            .filter(|best| best.objective < ceiling)
            .map(|best| best.point.clone());
        Ok(if better.is_some() && self.has_feasible_point()? {
            better
        } else {
            None
        })
    }

    /// Sends a method on from a better point that it passed through.
    pub fn resume_from_best(
        &mut self,
        attempt: Attempt<'_>,
        found: Candidate,
    ) -> Result<Candidate, Error> {
        let Some(better) = self.better_point(&found)? else {
            return Ok(found);
        };
        let attempt = attempt.because("from a better point that the run passed through");
        match self.attempt(attempt, Start::cold(better)) {
            Ok(other) if other.objective < found.objective => Ok(other),
            Err(error)
                if error.is_users()
                    || matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Unbounded) =>
            {
                Err(error)
            }
            _ => Ok(found),
        }
    }

    fn best_of_all(&mut self, found: Candidate) -> Result<Candidate, Error> {
        let Some(better) = self.better_point(&found)? else {
            return Ok(found);
        };
        match self.judge(&better) {
            Ok(other) if other.objective < found.objective => Ok(other),
            Err(error) if error.is_users() => Err(error),
            _ => Ok(found),
        }
    }

    /// A method only suspects that a model is infeasible or unbounded. Whether a feasible point is
    /// known decides.
    fn earned(&mut self, error: Error) -> Result<Error, Error> {
        match error.kind() {
            ErrorKind::Infeasible if self.has_feasible_point()? => {
                Ok(Error::stalled(match self.layout.row_count() {
                    0 => "the method can make no more progress",
                    _ => {
                        "the method lost its way among the constraints, though the run had found \
                         a feasible point"
                    }
                }))
            }
            ErrorKind::Unbounded if self.is_unaided() && !self.has_feasible_point()? => {
                Ok(self.conflict_apart().unwrap_or(error))
            }
            ErrorKind::Unbounded if !self.has_feasible_point()? => {
                Ok(match self.seek_feasibility() {
                    Err(conflict)
                        if conflict.kind() == ErrorKind::Infeasible || conflict.is_users() =>
                    {
                        conflict
                    }
                    _ => error,
                })
            }
            _ => Ok(error),
        }
    }

    /// For a run that ended unconfirmed: whether it was running away along a curve, or into a pole
    /// on a bound.
    fn unboundedness(&mut self) -> Result<Option<Error>, Error> {
        if self.meter.is_spent || !self.has_feasible_point()? {
            return Ok(None);
        }
        let Some(best) = self.meter.best.clone() else {
            return Ok(None);
        };
        let form = self.working_form();
        let units = self.frame(form)?.scales.variables.clone();
        let fled = along_a_curve(&self.layout, &self.start.x, &units, &best);
        if fled.is_some() || self.is_closure() {
            return Ok(fled);
        }

        let shape = self.shape(form)?;
        let on_bound = |(i, &value): (usize, &f64)| {
            [shape.lower[i], shape.upper[i]]
                .into_iter()
                .find(|bound| (bound - value).abs() <= AT_BOUND * units[i])
                .unwrap_or(value)
        };
        let snapped: Vec<f64> = best.point.iter().enumerate().map(on_bound).collect();
        let mut rows = vec![0.0; self.layout.row_count()];
        let is_pole = self.source.values_as_written(&snapped, &mut rows)? == f64::NEG_INFINITY;
        if !is_pole || !holds_plainly(&shape, &rows) {
            return Ok(None);
        }
        let moved = (0..snapped.len()).filter(|&i| snapped[i] != best.point[i]);
        let culprits: Vec<String> = moved.map(|i| self.layout.variable_name(i)).collect();
        let names = listed(
            culprits.iter().map(|name| format!("`{name}`")),
            culprits.len(),
        );
        let message = format!("the objective improves without limit towards the bound of {names}");
        Ok(Some(
            Error::new(ErrorKind::Unbounded, message).blaming(culprits),
        ))
    }

    /// Withdraws whatever rests on a user's derivative that is wrong.
    fn with_derivatives_checked(
        &mut self,
        outcome: Result<Candidate, Error>,
    ) -> Result<Candidate, Error> {
        let x = match (&outcome, &self.meter.best) {
            (Ok(found), _) => found.x.clone(),
            (Err(error), Some(best))
                if !self.meter.is_spent && !error.is_users() && !error.is_proved() =>
            {
                best.point.clone()
            }
            _ => return outcome,
        };
        let form = self.working_form();
        let shape = self.shape(form)?;
        if !shape.has_calls || self.class.derivatives == Mark::Values {
            return outcome;
        }
        let moved = self.frame(form)?.shaken(&shape, &x, CHECKED_STRETCH, 1);
        let Some(name) = self.source.find_wrong_derivative(&x, &moved)? else {
            return outcome;
        };
        let fault = format!("the derivative that {name} gives does not match its values");
        match outcome {
            Ok(found) => Ok(Candidate {
                doubt: Some(fault),
                ..found
            }),
            Err(error) if error.kind() == ErrorKind::Infeasible => Err(Error::stalled(format!(
                "no feasible point was found, and {fault}"
            ))),
            Err(error) => Err(error.reworded(|message| format!("{message}; {fault}"))),
        }
    }
}
