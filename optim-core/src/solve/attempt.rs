//! One method's run on the model, and its further runs from wherever the certificate finds that it
//! should go on.

use super::candidate::NEARLY;
use super::start::defined_start;
use super::{Candidate, Frame, Session};
use crate::certificate::{Certificate, Doubt, Verdict};
use crate::error::require;
use crate::linalg::Kkt;
use crate::problem::{Form, Problem, Scaled, Separated, check_length};
use crate::run::{
    Answer, AnyMethod, Ending, Metered, Run, Sizing, Stage, Start, Treatment, USUAL_NEARNESS,
};
use crate::text::number;
use crate::{Error, ErrorKind};

/// How often a method is sent on: in all, and for any reason but a saddle.
const MOST_RESTARTS: usize = 12;
const MOST_CORRECTIONS: usize = 3;
/// A method that stopped too early goes on with this share of its tolerance, down to the second.
const TIGHTER: f64 = 1e-3;
const TIGHTEST: f64 = 1e-15;

/// A better point this many sizes away is out of the method's sight, so it is taken there.
const OUT_OF_SIGHT: f64 = 0.1;

/// A method, and how it is to be run.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'m> {
    pub method: &'m dyn AnyMethod,
    pub form: Form,
    pub treatment: Treatment,
    pub iterations: usize,
    pub nearness: f64,
    /// For the log, to follow "The method starts, ".
    pub reason: &'static str,
}

impl<'m> Attempt<'m> {
    pub fn of(method: &'m dyn AnyMethod, iterations: usize) -> Self {
        let profile = method.profile();
        let treatment = match profile.sizing {
            Sizing::AsWritten => Treatment::Plain,
            Sizing::Suggested => Treatment::Rescaled,
            Sizing::Levelled => Treatment::Levelled,
        };
        Self {
            method,
            form: profile.form,
            treatment,
            iterations,
            nearness: USUAL_NEARNESS,
            reason: "as asked",
        }
    }

    pub fn because(self, reason: &'static str) -> Self {
        Self { reason, ..self }
    }

    pub fn at(stage: &'m Stage) -> Self {
        Self {
            treatment: stage.treatment,
            ..Self::of(&*stage.method, stage.iterations)
        }
    }
}

impl Session<'_> {
    /// Fails unless the method ends at a feasible point that it, or the certificate, takes for a
    /// solution.
    pub fn attempt(&mut self, attempt: Attempt<'_>, start: Start) -> Result<Candidate, Error> {
        self.announce(attempt, &start.x);
        let outcome = self.examined(attempt, start);
        self.meter.say(|| self.ending(outcome.as_ref()));
        outcome
    }

    /// How a method ended, for the log.
    pub fn ending(&self, outcome: Result<&Candidate, &Error>) -> String {
        let found = match outcome {
            Ok(found) => found,
            Err(error) => return format!("It ends: {}.", error.message()),
        };
        let objective = number(self.layout.sense() * found.objective);
        match &found.doubt {
            None => format!("It ends at {objective}, which the certificate confirms."),
            Some(doubt) => format!("It ends at {objective}, unconfirmed: {doubt}."),
        }
    }

    fn examined(&mut self, attempt: Attempt<'_>, start: Start) -> Result<Candidate, Error> {
        let start = Start {
            x: self.completed(attempt.form, &start.x)?,
            ..start
        };
        let (certificate, ending) = self.persist(attempt, start)?;
        let is_far = |doubt: Doubt| {
            matches!(
                doubt,
                Doubt::Slope(NEARLY..) | Doubt::Undefined | Doubt::Cusp
            )
        };
        if let Verdict::Doubted { doubt, .. } = certificate.verdict
            && ending == Ending::Stalled
            && is_far(doubt)
        {
            let reason = self.word(doubt, attempt.form)?;
            return Err(Error::stalled(format!(
                "{} can make no more progress, and {reason}",
                attempt.method.name()
            )));
        }
        self.candidate(attempt.form, certificate)
    }

    pub fn announce(&mut self, attempt: Attempt<'_>, x: &[f64]) {
        let name = attempt.method.name();
        let name = match attempt.treatment {
            Treatment::Softened => format!("{name} (kinks rounded)"),
            Treatment::Separated => format!("{name} (variable projection)"),
            _ => name,
        };
        self.meter.begin(name, attempt.reason, x);
    }

    /// Runs the method from a point of its form, and again for as long as the certificate gives it
    /// a reason.
    pub fn persist(
        &mut self,
        attempt: Attempt<'_>,
        mut start: Start,
    ) -> Result<(Certificate, Ending), Error> {
        self.meter.give_up_at = self
            .meter
            .stats
            .iterations
            .saturating_add(attempt.iterations);
        if attempt.treatment == Treatment::Levelled {
            self.level(attempt.form)?;
        }
        let mut frame = self.frame(attempt.form)?.clone();
        let mut tolerance = self.settings.tolerance;
        let mut earlier: Option<(Certificate, Ending)> = None;
        let mut corrections = 0;
        for restarts in 0..=MOST_RESTARTS {
            let outcome = self.run_once(attempt, &mut frame, &start, tolerance);
            self.meter.check_alarm()?;
            if restarts == 0 {
                self.frame(attempt.form)?.units.clone_from(&frame.units);
            }
            let is_stuck = |error: &Error| {
                matches!(
                    error.kind(),
                    ErrorKind::Stalled | ErrorKind::Infeasible | ErrorKind::Limit
                ) && !self.meter.is_spent
            };
            let (certificate, ending) = match (outcome, earlier.take()) {
                (Ok((found, _)), Some(earlier)) if !is_progress(&earlier.0, &found) => {
                    return Ok(earlier);
                }
                (Ok(found), _) => found,
                (Err(error), Some(earlier)) if is_stuck(&error) => return Ok(earlier),
                (Err(error), _) => return Err(error),
            };

            let is_saddle = matches!(
                certificate.verdict,
                Verdict::Doubted {
                    doubt: Doubt::Saddle | Doubt::Plateau(_),
                    ..
                }
            );
            corrections += usize::from(!is_saddle);
            let next = self.where_to_go_on(attempt, &frame, &certificate, ending);
            let Some(x) = next.filter(|_| corrections <= MOST_CORRECTIONS) else {
                return Ok((certificate, ending));
            };
            self.meter.say(|| {
                format!(
                    "It goes on, as the certificate finds {}.",
                    match certificate.verdict {
                        Verdict::Violated => "a constraint violated",
                        _ if is_saddle => "a way further down",
                        _ => "more to gain",
                    }
                )
            });
            if certificate.verdict == Verdict::Violated {
                frame = frame.refitted(
                    &*self.shape(attempt.form)?,
                    &certificate.point,
                    &certificate.margins,
                );
            } else if !is_saddle {
                tolerance = (TIGHTER * tolerance).max(TIGHTEST);
            }
            start = Start {
                x,
                multipliers: Some(certificate.multipliers.clone()),
            };
            earlier = Some((certificate, ending));
        }
        earlier.ok_or_else(|| Error::stalled("the restarts did not end"))
    }

    fn where_to_go_on(
        &self,
        attempt: Attempt<'_>,
        frame: &Frame,
        certificate: &Certificate,
        ending: Ending,
    ) -> Option<Vec<f64>> {
        let x = &certificate.point.x;
        match &certificate.verdict {
            // The method met its own rule, so it was only the rule that was too loose.
            Verdict::Violated => (ending == Ending::Converged).then(|| x.clone()),
            // A method without derivatives is not steered by them.
            _ if attempt.method.profile().values_only => None,
            Verdict::Doubted { doubt, .. } if self.is_unaided() => {
                let is_near = matches!(doubt, Doubt::Slope(..NEARLY));
                (ending == Ending::Converged && is_near).then(|| x.clone())
            }
            Verdict::Doubted {
                doubt: Doubt::Slope(gain),
                lead: Some(lead),
            } => {
                let is_out_of_sight =
                    (0..x.len()).any(|i| (lead[i] - x[i]).abs() > OUT_OF_SIGHT * frame.size(i, x));
                if self.refines || is_out_of_sight {
                    Some(lead.clone())
                } else {
                    (ending == Ending::Converged && *gain <= NEARLY).then(|| x.clone())
                }
            }
            Verdict::Doubted { lead, .. } => lead.clone(),
            Verdict::Strict | Verdict::Degenerate => None,
        }
    }

    fn run_once(
        &mut self,
        attempt: Attempt<'_>,
        frame: &mut Frame,
        start: &Start,
        tolerance: f64,
    ) -> Result<(Certificate, Ending), Error> {
        let mut metered = Metered::new(self.source.problem(attempt.form)?, &mut self.meter);
        let kkt = &mut self.kkt;
        if kkt.as_mut().is_some_and(|kkt| !kkt.restart()) {
            *kkt = None;
        }
        let mut launch = Launch {
            attempt,
            frame,
            tolerance,
            kkt,
        };
        let answer = match attempt.treatment {
            Treatment::Separated => run_separated(&mut metered, attempt, &start.x, tolerance)?,
            Treatment::Rescaled | Treatment::Levelled | Treatment::Softened
                if !launch.frame.working().are_ones() =>
            {
                launch.rescaled(&mut metered, start)?
            }
            _ => launch.on(&mut metered, false, start.clone())?,
        };
        let ending = answer.ending;
        Ok((self.conclude(attempt.form, frame, answer)?, ending))
    }
}

/// Whether a later run ended anywhere better than an earlier one.
fn is_progress(earlier: &Certificate, later: &Certificate) -> bool {
    let has_fallen = later.verdict != Verdict::Violated && later.point.f < earlier.point.f;
    earlier.verdict == Verdict::Violated || later.verdict.is_optimal() || has_fallen
}

/// What one run of a method is given besides its problem and its start.
struct Launch<'a> {
    attempt: Attempt<'a>,
    frame: &'a mut Frame,
    tolerance: f64,
    /// The analysed Newton system, which the method may use or replace.
    kkt: &'a mut Option<Kkt>,
}

impl Launch<'_> {
    fn on(
        &mut self,
        problem: &mut dyn Problem,
        is_rescaled: bool,
        start: Start,
    ) -> Result<Answer, Error> {
        let Self {
            attempt,
            frame,
            tolerance,
            kkt,
        } = self;
        let (first, units) =
            defined_start(problem, &start.x, !attempt.method.profile().values_only)?;
        let mut units = frame.units[usize::from(is_rescaled)]
            .get_or_insert(units)
            .clone();
        let factors = frame
            .working()
            .rows
            .iter()
            .map(|unit| if is_rescaled { unit.recip() } else { 1.0 });
        units.aim_inside(&frame.allowances, factors);
        let mut run = Run::from_point(problem, first, *tolerance, units);
        run.kkt = kkt.take();
        run.nearness = attempt.nearness;
        run.multipliers = start.multipliers;
        if let Some(known) = &mut run.multipliers {
            known.resize(run.shape.rows(), 0.0);
        }

        let is_fixed = run.shape.lower == run.shape.upper;
        let answer = if is_fixed {
            Answer::converged(start.x)
        } else {
            let outcome = attempt.method.minimize(&mut run);
            **kkt = run.kkt.take();
            outcome?
        };
        check_length("the method's answer", answer.x.len(), run.shape.variables())?;
        let fits = answer
            .multipliers
            .as_ref()
            .is_none_or(|all| all.len() == run.shape.rows());
        require(
            fits,
            "the method's answer needs one multiplier per constraint",
        )?;
        Ok(answer)
    }

    fn rescaled(&mut self, problem: &mut dyn Problem, start: &Start) -> Result<Answer, Error> {
        let mut scaled = Scaled::in_units(problem, self.frame.working());
        let mut start = start.clone();
        scaled.own_variables(&mut start.x);
        if let Some(multipliers) = &mut start.multipliers {
            scaled.own_multipliers(multipliers);
        }
        let mut answer = self.on(&mut scaled, true, start)?;
        scaled.inner_variables(&mut answer.x);
        if let Some(multipliers) = &mut answer.multipliers {
            scaled.inner_multipliers(multipliers);
        }
        Ok(answer)
    }
}

fn run_separated(
    problem: &mut dyn Problem,
    attempt: Attempt<'_>,
    x: &[f64],
    tolerance: f64,
) -> Result<Answer, Error> {
    let (first, units) = defined_start(problem, x, true)?;
    let Some(mut separated) = Separated::new(problem, &first.x)? else {
        return attempt
            .method
            .minimize(&mut Run::from_point(problem, first, tolerance, units));
    };
    let mut answer = Answer::converged(separated.own(&first.x));
    if !answer.x.is_empty() {
        let (first, units) = defined_start(&mut separated, &answer.x, true)?;
        answer = attempt.method.minimize(&mut Run::from_point(
            &mut separated,
            first,
            tolerance,
            units,
        ))?;
    }
    separated.values(&answer.x, &mut [])?;
    Ok(Answer::new(separated.x, answer.ending))
}
