//! What the attempts so far have come to, and so which are still due.

use super::attempts::{Outcome, Solver};
use super::conflict::Conflict;
use super::local::Job;
use super::record::Candidate;
use super::{diagnosis, divergence};
use crate::certificate::{Doubt, Verdict};
use crate::class::Mark;
use crate::linalg::vector::largest;
use crate::linalg::{Blocks, Inertia, Kkt};
use crate::problem::{Form, Point, Problem};
use crate::run::{Account, Attempt, Origin, Start, Task, Termination, When};
use crate::text::number;
use crate::thresholds::rule::STATIONARY;
use crate::thresholds::solve::{CLEAR, NEARLY};
use crate::{Error, ErrorKind};

#[derive(Default)]
pub(super) struct Standing {
    pub answer: Option<Candidate>,
    /// Why the latest attempt gave none.
    failure: Option<Error>,
    /// The least violation that the search for a feasible point reached.
    conflict: Option<Conflict>,
    /// A ray of endless descent, which counts once a feasible point is known.
    pub unbounded: Option<Error>,
    /// The lowest point that diverging iterates led to.
    farthest: Option<Point>,
    pub is_restored: bool,
    pub has_smoothed: bool,
    /// Whether smoothing has settled on a kink, where no other method would do better.
    pub is_on_kink: bool,
    /// How many attempts ran and ended otherwise than at the answer.
    dissent: usize,
    is_convex: Option<bool>,
}

impl Standing {
    pub fn optimum(&self) -> Option<&Candidate> {
        self.answer.as_ref().filter(|answer| answer.doubt.is_none())
    }

    pub fn has_proved_conflict(&self) -> bool {
        self.conflict
            .as_ref()
            .is_some_and(|conflict| conflict.is_proved)
    }

    pub fn note_conflict(&mut self, found: Conflict, task: Task) {
        let rank = |conflict: &Conflict| {
            (
                conflict.error.kind() != ErrorKind::Infeasible,
                conflict.squares,
            )
        };
        let is_least = self.conflict.as_ref().is_none_or(|least| {
            let (is_unsure, squares) = rank(least);
            rank(&found) < (is_unsure, (1.0 - CLEAR) * squares)
        });
        if found.is_proved || (task == Task::Violation && is_least) {
            self.conflict = Some(found);
        }
    }

    pub fn note_farthest(&mut self, point: &Point) {
        if self.farthest.as_ref().is_none_or(|known| point.f < known.f) {
            self.farthest = Some(point.clone());
        }
    }
}

impl Solver<'_> {
    /// Whether no other attempt could change the outcome.
    pub fn is_settled(&mut self) -> Result<bool, Error> {
        let failure = &self.standing.failure;
        // Such as a method that cannot take the model, or a model that is nowhere defined.
        let has_not_begun = failure
            .as_ref()
            .is_some_and(|error| error.kind() == ErrorKind::Evaluation)
            && self.counter.best.is_none();
        Ok(has_not_begun
            || self.standing.has_proved_conflict()
            || (self.standing.is_on_kink && self.standing.answer.is_some())
            || (self.standing.unbounded.is_some() && self.has_feasible_point()?))
    }

    pub fn is_due(&mut self, when: When) -> Result<bool, Error> {
        let is_confirmed = self.standing.optimum().is_some();
        Ok(match when {
            When::Unconfirmed => !is_confirmed,
            When::Unanswered => self.standing.answer.is_none(),
            When::Infeasible => {
                !is_confirmed && self.standing.dissent > 0 && !self.has_feasible_point()?
            }
            When::Feasible => !is_confirmed && self.has_feasible_point()?,
            When::Restored => !is_confirmed && self.standing.is_restored,
            When::Nonconvex => is_confirmed && !self.looks_global()?,
            When::Contested => is_confirmed && self.standing.dissent > 0 && !self.looks_global()?,
            When::Overtaken => self.is_overtaken()?,
        })
    }

    /// Takes in the outcome of an attempt on the model.
    pub fn take(&mut self, attempt: &Attempt, job: Job<'_>, outcome: Outcome) -> Result<(), Error> {
        let termination = outcome.termination;
        let has_run = outcome.report.is_some() || termination == Termination::Diverging;
        match self.answer_from(job, outcome)? {
            Ok(found) => {
                let objective = number(self.counter.layout.sense() * found.objective);
                self.counter.say(|| match &found.doubt {
                    None => format!("It ends at {objective}, which the certificate confirms."),
                    Some(doubt) => format!("It ends at {objective}, unconfirmed: {doubt}."),
                });
                self.offer(found);
            }
            Err(failure) => {
                self.counter
                    .say(|| format!("It ends: {}.", failure.message()));
                self.standing.dissent += usize::from(has_run);
                if self.standing.failure.is_none() || !matches!(attempt.from, Origin::Sampled(_)) {
                    self.standing.failure = Some(failure);
                }
            }
        }
        Ok(())
    }

    /// Keeps the better answer. A confirmed one is better unless the other is clearly lower.
    fn offer(&mut self, found: Candidate) {
        let Some(kept) = &self.standing.answer else {
            self.standing.answer = Some(found);
            return;
        };
        let margin = found.margin.min(kept.margin);
        let rise = found.objective - kept.objective;
        let is_better = match (&found.doubt, &kept.doubt) {
            (None, Some(_)) => rise <= margin,
            (Some(_), Some(_)) => rise < 0.0,
            (_, None) => rise < -margin,
        };
        self.standing.dissent += usize::from(rise.abs() > margin);
        if is_better {
            self.standing.answer = Some(found);
        }
    }

    /// An answer is a feasible point that the method or the certificate takes for a solution.
    fn answer_from(
        &mut self,
        job: Job<'_>,
        outcome: Outcome,
    ) -> Result<Result<Candidate, Error>, Error> {
        let name = job.method.name();
        let nearly = NEARLY.max(self.counter.settings.feasibility);
        let is_answer = |verdict: Verdict| match (outcome.termination, verdict) {
            (_, Verdict::Violated) => false,
            (_, Verdict::Optimal) | (Termination::Converged, _) => true,
            (Termination::Stalled, Verdict::Unconfirmed(Doubt::Undefined)) => false,
            (Termination::Stalled, _) => verdict.gain_left().is_none_or(|gain| gain < nearly),
            _ => verdict.gain_left().is_some_and(|gain| gain < nearly),
        };
        let report = match outcome.report {
            Some(report) if is_answer(report.verdict) => return self.candidate(job.form, report),
            other => other,
        };
        let layout = &self.counter.layout;
        Ok(Err(
            match (outcome.termination, report, outcome.complaint) {
                (Termination::IterationLimit, ..) => {
                    let message = format!(
                        "{name} reached its own limit on iterations; `Settings::max_iterations` raises it"
                    );
                    Error::new(ErrorKind::Limit, message)
                }
                (Termination::Diverging, ..) => {
                    Error::stalled(format!("the iterates of {name} diverge"))
                }
                (Termination::Known, ..) => {
                    Error::stalled(format!("{name} is nearing the optimum already found"))
                }
                // A method only suspects that a model is infeasible.
                (.., Some(error)) if error.kind() != ErrorKind::Infeasible => error,
                (_, None, _) => Error::stalled(format!("{name} ended where a value is undefined")),
                (_, Some(report), _) => Error::stalled(match report.verdict {
                    Verdict::Unconfirmed(doubt) => {
                        format!(
                            "{name} can make no more progress, and {}",
                            diagnosis::word(doubt, layout)
                        )
                    }
                    _ => {
                        let shape = self.problem.view(job.form)?.shape;
                        let missed = diagnosis::worst_row(
                            layout,
                            &shape,
                            &report.point.rows,
                            &report.tolerances.allowed,
                        );
                        format!("{name} ended with {missed}")
                    }
                }),
            },
        ))
    }

    /// Whether the best point is feasible, by the certificate's measure.
    pub fn has_feasible_point(&mut self) -> Result<bool, Error> {
        let x = match &self.counter.best {
            _ if self.standing.answer.is_some() || self.standing.is_restored => return Ok(true),
            None => return Ok(false),
            Some(best) if best.violation == 0.0 => return Ok(true),
            Some(best) => best.point.clone(),
        };
        self.is_feasible(&x)
    }

    fn is_feasible(&mut self, x: &[f64]) -> Result<bool, Error> {
        let form = self.problem.working_form();
        let shape = self.problem.view(form)?.shape;
        let (point, tolerances) = self.problem.measure(form, x, &mut self.counter)?;
        self.counter
            .tighten(&tolerances.of_missed_rows(&shape, &point.rows, &tolerances.allowed));
        Ok(tolerances.is_feasible(&shape, &point))
    }

    /// Whether the solve has passed through a feasible point that is clearly below its answer.
    fn is_overtaken(&mut self) -> Result<bool, Error> {
        match (&self.standing.answer, self.counter.feasible_best()) {
            (Some(answer), Some(best)) if best.objective < answer.objective - answer.margin => {
                Ok(best.violation == 0.0 || self.is_feasible(&best.point.clone())?)
            }
            _ => Ok(false),
        }
    }

    /// A guess at whether the answer is the global optimum: it is an exact fit, or the Lagrangian
    /// is convex at several points on the way to it.
    fn looks_global(&mut self) -> Result<bool, Error> {
        let class = self.problem.class;
        let Some(answer) = &self.standing.answer else {
            return Ok(false);
        };
        let is_exact_fit =
            class.structure == Mark::SumOfSquares && answer.objective.abs() <= answer.margin;
        if class.objective == Mark::Absent || is_exact_fit {
            return Ok(true);
        }
        if let Some(known) = self.standing.is_convex {
            return Ok(known);
        }
        let mut x = self.problem.completed(Form::Epigraph, &self.start.x)?;
        let end = self.problem.completed(Form::Epigraph, &answer.x)?;
        let mut problem =
            self.problem
                .counted(Form::Epigraph, &mut self.counter, Account::Certificate)?;
        let shape = problem.shape();
        let pattern = problem.hessian_pattern()?;
        let mut hessian = vec![0.0; pattern.len()];
        let mut kkt = Kkt::new(pattern, Default::default())?;
        let is_constant = class.objective != Mark::Nonlinear && shape.is_linear();
        let start = x.clone();
        let shares: &[f64] = if is_constant {
            &[0.0]
        } else {
            &[0.0, 1.0, 0.5, 0.25, 0.75]
        };
        for share in shares {
            for (value, (from, to)) in x.iter_mut().zip(start.iter().zip(&end)) {
                *value = from + share * (to - from);
            }
            problem.hessian(&x, 1.0, &answer.multipliers, &mut hessian)?;
            let rounding = STATIONARY * largest(&hessian) + f64::MIN_POSITIVE.sqrt();
            let added = |j: usize| {
                if shape.is_fixed(j) {
                    f64::INFINITY
                } else {
                    rounding
                }
            };
            let inertia = kkt.factor(Blocks {
                hessian: &hessian,
                jacobian: &[],
                diagonal: &(0..x.len()).map(added).collect::<Vec<f64>>(),
            });
            if inertia != Inertia::Convex {
                return Ok(*self.standing.is_convex.insert(false));
            }
        }
        Ok(*self.standing.is_convex.insert(true))
    }

    /// The answer when a limit has ended the solve. A black box's best point is as good as any.
    pub fn at_limit(&mut self) -> Option<Candidate> {
        let mut answer = self.standing.answer.take()?;
        if let Some(best) = self
            .counter
            .feasible_best()
            .filter(|best| best.objective < answer.objective - answer.margin)
        {
            if self.problem.class.derivatives != Mark::Values || !answer.slacks.is_empty() {
                return None;
            }
            answer.x.clone_from(&best.point);
            answer.objective = best.objective;
        }
        Some(answer)
    }

    /// The answer, or the error that says most about why there is none.
    pub fn conclude(&mut self) -> Result<Result<Candidate, Error>, Error> {
        let form = self.problem.working_form();
        let view = self.problem.view(form)?;
        // No answer is clearly worse than a feasible point that the solve saw.
        if self.is_overtaken()?
            && let Some(best) = self.counter.best.clone()
        {
            let subject = self.problem.subject(form, &self.counter);
            let at = Start::new(best.point, None);
            if let Some(report) =
                self.problem
                    .check(form, subject, &view.scaling, &at, &mut self.counter)?
                && let Ok(found) = self.candidate(form, report)?
            {
                self.offer(found);
            }
        }
        let is_feasible = self.has_feasible_point()?;
        let layout = self.counter.layout.clone();
        let mut unbounded = self.standing.unbounded.take();
        if let Some(best) = self.counter.best.clone().filter(|_| is_feasible)
            && unbounded.is_none()
            && self.standing.optimum().is_none()
        {
            let farthest = self.standing.farthest.as_ref();
            let (x, objective) =
                farthest.map_or((&best.point, best.objective), |far| (&far.x, far.f));
            unbounded = divergence::along_a_curve(&layout, &view, &self.start.x, x, objective);
            if unbounded.is_none() && !self.problem.is_closure() {
                unbounded = divergence::into_a_pole(&mut self.problem, &layout, &best.point)?;
            }
        }
        let standing = std::mem::take(&mut self.standing);
        let conflict = standing.conflict.filter(|_| !is_feasible);
        Ok(match (conflict, unbounded, standing.answer) {
            (Some(conflict), ..) => Err(conflict.error),
            (_, Some(unbounded), _) if is_feasible => Err(unbounded),
            (.., Some(answer)) => Ok(answer),
            _ => Err(standing
                .failure
                .unwrap_or_else(|| Error::stalled("no feasible point was found"))),
        })
    }
}
