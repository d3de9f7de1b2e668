//! A model with kinks, as a series of smooth models whose kinks are rounded off less and less.

use super::{Attempt, Candidate, Finding, Session};
use crate::Error;
use crate::certificate::{Certificate, Doubt};
use crate::linalg::vector::difference;
use crate::problem::{Form, Kinks};
use crate::run::Start;

/// Kinks are first rounded over this share of their arguments' sizes, which then shrinks by the
/// second at each level.
const FIRST_WIDTH: f64 = 0.1;
const SHRINK: f64 = 0.1;
/// After this many levels the width is at the rounding of its argument.
const MOST_LEVELS: usize = 15;
/// Kinks this narrow are closer than any method gets without rounding them.
const NARROW: f64 = 3e-5;
/// A later level starts near its answer, so one that needs more iterations than this has met
/// rounding error.
const LATER_ITERATIONS: usize = 100;
/// An argument's size is measured by moving the variables by this share of theirs.
const PROBE: f64 = 1e-3;
/// The series ends once the objective is right to this share of what the certificate would notice.
const SETTLED: f64 = 0.1;

/// The last level that was solved.
struct Level {
    certificate: Certificate,
    width: f64,
    /// Whether narrower ones would not change the objective.
    has_settled: bool,
}

impl Session<'_> {
    pub fn soften(&mut self, attempt: Attempt<'_>, start: &Start) -> Result<Finding, Error> {
        self.announce(attempt, &start.x);
        self.meter.is_on_stand_in = true;
        let outcome = self.follow_levels(
            Attempt {
                form: Form::Softened,
                ..attempt
            },
            start,
        );
        self.meter.is_on_stand_in = false;
        let Level {
            certificate,
            width,
            has_settled,
        } = outcome?;
        let is_settled = has_settled || width <= NARROW;
        let x = certificate.point.x[..self.layout.variable_count()].to_vec();
        let mut found = match self.candidate(Form::Softened, certificate) {
            Ok(found) => found,
            Err(error) if error.is_users() => return Err(error),
            Err(missed) => {
                return Ok(Finding {
                    found: self.onto_constraints(&x)?.ok_or(missed)?,
                    is_settled,
                });
            }
        };
        let violation = found
            .slacks
            .iter()
            .fold(0.0, |most, slack| f64::max(most, -slack));
        self.meter.confirm(&found.x, found.objective, violation);

        // The answer may lie off every kink after all.
        if let Ok(exact) = self.judge(&found.x)
            && exact.doubt.is_none()
            && exact.objective <= found.objective + found.leeway
        {
            return Ok(Finding {
                found: exact,
                is_settled: true,
            });
        }
        // For a convex model, the rounded problem's conditions bound the error of the true one's
        // objective.
        let is_proved = has_settled
            && found.doubt.is_none()
            && self.source.kinks()? == Kinks::Stated
            && self.looks_convex(Form::Softened, &found)?;
        if !is_proved {
            found.doubt = Some(self.word(Doubt::Kink, Form::Smooth)?);
        }
        Ok(Finding { found, is_settled })
    }

    /// A level's answer misses the true constraints by about its width.
    fn onto_constraints(&mut self, x: &[f64]) -> Result<Option<Candidate>, Error> {
        let Some(x) = self.repaired(x)? else {
            return Ok(None);
        };
        let mut found = self.judge(&x)?;
        if found.doubt.is_some() {
            found.doubt = Some(self.word(Doubt::Kink, Form::Smooth)?);
        }
        Ok(Some(found))
    }

    fn follow_levels(&mut self, mut attempt: Attempt<'_>, start: &Start) -> Result<Level, Error> {
        let shape = self.shape(Form::Smooth)?;
        let mut start = Start::cold(self.completed(Form::Smooth, &start.x)?);
        let mut last: Option<Level> = None;
        let mut width = FIRST_WIDTH;
        for _ in 0..MOST_LEVELS {
            let moved = self.frame(Form::Smooth)?.shaken(&shape, &start.x, PROBE, 0);
            self.source.soften(&start.x, &moved, width / PROBE)?;
            attempt.nearness = width.min(attempt.nearness);
            let certificate = match self.persist(attempt, start) {
                Ok((found, _)) if found.margins.are_kept(&shape, &found.point.rows) => found,
                Err(error) if self.is_final(&error) => return Err(error),
                failure => {
                    return last.ok_or_else(|| failure.err().unwrap_or_else(Error::infeasible));
                }
            };
            let point = &certificate.point;
            let mut rows = point.rows.clone();
            let objective = self
                .source
                .problem(Form::Smooth)?
                .values(&point.x, &mut rows)?;
            let is_unnoticed = |error: f64| error.abs() <= SETTLED * certificate.allowed_gain;
            let to_come = last.as_ref().map_or(f64::INFINITY, |last| {
                SHRINK * (point.f - last.certificate.point.f)
            });
            let has_settled = is_unnoticed(objective - point.f) && is_unnoticed(to_come);
            if has_settled && certificate.margins.are_kept(&shape, &rows) {
                return Ok(Level {
                    certificate,
                    width,
                    has_settled,
                });
            }

            // Near a kink the answer moves in proportion to the width.
            start = Start {
                x: point.x.clone(),
                multipliers: Some(certificate.multipliers.clone()),
            };
            if let Some(last) = &last {
                shape.advance(
                    &point.x,
                    SHRINK,
                    &difference(&point.x, &last.certificate.point.x),
                    &mut start.x,
                );
            }
            last = Some(Level {
                certificate,
                width,
                has_settled,
            });
            width *= SHRINK;
            attempt.iterations = attempt.iterations.min(LATER_ITERATIONS);
        }
        last.ok_or_else(Error::infeasible)
    }
}
