//! The loop over a plan's attempts.

use super::divergence::{Ahead, look_ahead};
use super::local::{Job, LocalResult, local_solve};
use super::standing::Standing;
use super::{Prepared, conflict, smoothing, start};
use crate::certificate::{KktReport, Verdict};
use crate::class::Mark;
use crate::linalg::vector::SplitMix64;
use crate::problem::{Form, Leniency, Scaling};
use crate::run::{Account, AnyMethod, Attempt, Counter, Origin, Sizing, Start, Task, Termination};
use crate::thresholds::check::SMALL_FACTOR;
use crate::thresholds::solve::*;
use crate::Error;
use std::rc::Rc;

/// Its name among the methods that ran.
pub(crate) const FEASIBILITY_SEARCH: &str = "feasibility search";

pub(super) struct Solver<'s> {
    pub problem: Prepared<'s>,
    pub counter: Counter<'s>,
    pub start: Start,
    pub standing: Standing,
    /// Whether the present method is one that the user named.
    pub is_named: bool,
}

/// Where a method ended, and what the certificate made of that.
pub(super) struct Outcome {
    pub termination: Termination,
    pub report: Option<KktReport>,
    pub complaint: Option<Error>,
}

impl Solver<'_> {
    /// Makes each attempt that is due, until a proof settles the matter.
    pub fn follow(&mut self, plan: &[Attempt], named: &dyn AnyMethod) -> Result<(), Error> {
        for attempt in plan {
            if self.is_settled()? {
                break;
            }
            if self.is_due(attempt.when)? {
                self.attempt(attempt, attempt.method.as_deref().unwrap_or(named))?;
            }
        }
        Ok(())
    }

    fn attempt(&mut self, attempt: &Attempt, method: &dyn AnyMethod) -> Result<(), Error> {
        let is_search = matches!(attempt.task, Task::Violation | Task::LinearViolation);
        self.is_named = attempt.method.is_none();
        let profile = method.profile();
        let form = if is_search { Form::Epigraph } else { profile.form };
        let view = self.problem.view(form)?;
        let scaling = match (attempt.task, profile.sizing) {
            (Task::Unscaled, _) if view.scaling.is_identity() && attempt.when == crate::run::When::Unanswered => return Ok(()),
            (Task::Unscaled, _) => Rc::new(Scaling::ones(view.shape.variables(), view.shape.rows())),
            (_, Sizing::Strict) => Rc::new(self.problem.guess_sizes(form, Leniency::Strict)?),
            _ => view.scaling.clone(),
        };
        let from = self.start_from(attempt.from, form)?;
        self.announce(attempt, method, &from.x);
        let known = self.standing.optimum().filter(|_| attempt.from == Origin::Start);
        let known = known.map(|answer| answer.x.clone());
        let job = Job {
            method,
            task: attempt.task,
            form,
            scaling: &scaling,
            tolerance: self.counter.settings.tolerance,
            last_iteration: self.counter.stats.iterations.saturating_add(attempt.iterations),
            known: known.as_deref(),
        };
        let outcome = match attempt.task {
            Task::Smoothing => smoothing::follow(self, job, from)?,
            _ => self.descend(job, from)?,
        };
        match &outcome.report {
            Some(report) if is_search && report.verdict == Verdict::Violated => {
                let is_least = outcome.termination != Termination::IterationLimit;
                let found = conflict::explain(&self.counter.layout, &view.shape, &scaling, report, is_least)?;
                self.standing.note_conflict(found, attempt.task);
                Ok(())
            }
            Some(_) if is_search && self.problem.class.objective != Mark::Absent => {
                self.counter.say(|| "It finds a feasible point.".into());
                self.standing.is_restored = true;
                Ok(())
            }
            _ => self.take(attempt, job, outcome),
        }
    }

    /// Runs a method, and again from each better point that the check finds.
    pub fn descend(&mut self, mut job: Job<'_>, mut from: Start) -> Result<Outcome, Error> {
        let shape = self.problem.view(job.form)?.shape;
        let mut scaling = job.scaling.clone();
        let mut best: Option<Outcome> = None;
        for restarts in 0..=MOST_RESTARTS {
            let this = Job { scaling: &scaling, ..job };
            let mut result = local_solve(&mut self.problem, this, &from, &mut self.counter)?;
            let mut lowest = None;
            if result.termination == Termination::Diverging && let Some(end) = result.end.take() {
                // Iterates that follow a curved row run a little off it.
                let repaired = self.problem.repaired(job.form, &scaling, &end.x, &mut self.counter)?;
                let x = repaired.map_or(end.x, |report| report.point.x);
                match look_ahead(&mut self.problem, job.form, &from.x, &x, &mut self.counter)? {
                    Ahead::Unbounded(error) => self.standing.unbounded = Some(error),
                    Ahead::Lowest(point) => lowest = Some(point),
                    Ahead::Nothing => {}
                }
            }
            if let Some(point) = lowest.filter(|_| restarts < MOST_RESTARTS) {
                self.counter.say(|| "It goes on, from far along the way that it was taking.".into());
                self.standing.note_farthest(&point);
                if !point.jacobian.is_empty() || shape.rows() == 0 {
                    scaling = scaling.refitted(&shape, &point, &[]);
                }
                from = Start::new(point.x, None);
                continue;
            }

            let ended_at = result.end.as_ref().map(|end| end.x.clone());
            let outcome = self.examine(job, result)?;
            if best.as_ref().is_some_and(|best| !outcome.improves_on(best, &shape)) {
                break;
            }
            let outcome = best.insert(outcome);
            let has_converged = outcome.termination == Termination::Converged;
            let Some(report) = outcome.report.as_ref().filter(|report| report.verdict != Verdict::Optimal) else {
                break;
            };
            // A method without derivatives is not steered by them.
            // Nor is a named one led the last of the way, which it is there to show.
            let is_out_of_sight = |better: &Vec<f64>| {
                let way = crate::linalg::vector::difference(better, &report.point.x);
                scaling.relative_length(&way, &report.point.x) > WIDTH
            };
            let is_led = |better: &Vec<f64>| !self.is_named || report.verdict.gain_left().is_none() || is_out_of_sight(better);
            let better = report.better.clone().filter(|better| !job.method.profile().values_only && is_led(better));
            let caps = report.tolerances.of_missed_rows(&shape, &report.point.rows, &report.tolerances.terms);
            let is_missed = |row: usize| shape.excess(row, report.point.rows[row]).abs() > NEARLY * scaling.rows[row];
            let is_premature = !crate::thresholds::off(26) && has_converged && job.form != Form::Smoothed && match report.verdict {
                Verdict::Violated => !(0..shape.rows()).any(is_missed),
                verdict => restarts == 0 && verdict.gain_left().is_some() && !job.method.profile().values_only,
            };
            if outcome.termination == Termination::IterationLimit {
                self.standing.lead = better.filter(|_| !crate::thresholds::off(27));
                break;
            }
            if better.is_none() && !is_premature {
                break;
            }
            self.counter.say(|| "It goes on, as the certificate finds more to do.".into());
            if report.verdict == Verdict::Violated && !report.point.jacobian.is_empty() && !crate::thresholds::off(25) {
                scaling = scaling.refitted(&shape, &report.point, &caps);
            } else if !crate::thresholds::off(28) && (report.verdict.gain_left().is_some() || report.verdict == Verdict::Violated) {
                scaling.objective = scaling.objective.min(Scaling::size_near(report.tolerances.objective_terms.max(CLEAR * scaling.objective)));
                job.tolerance = (TIGHTER * job.tolerance).max(crate::thresholds::rule::ROUNDING);
            }
            let x = better.or(ended_at).unwrap_or_else(|| report.point.x.clone());
            from = Start::new(x, Some(report.multipliers.clone()));
        }
        Ok(best.unwrap_or(Outcome {
            termination: Termination::Diverging,
            report: None,
            complaint: None,
        }))
    }

    /// Puts the end of a run before the certificate, and tells the counter what is feasible.
    fn examine(&mut self, job: Job<'_>, result: LocalResult) -> Result<Outcome, Error> {
        let shape = self.problem.view(job.form)?.shape;
        let mut subject = self.problem.subject(job.form, &self.counter);
        if !job.method.profile().factors && shape.rows() == 0 {
            subject.most_factor_entries = subject.most_factor_entries.min(SMALL_FACTOR);
        }
        if matches!(job.task, Task::Violation | Task::LinearViolation) {
            subject.class.objective = Mark::Absent;
        }
        let report = match result.end.filter(|_| result.termination != Termination::Known) {
            Some(end) => self.problem.check(job.form, subject, job.scaling, &end, &mut self.counter)?,
            None => None,
        };
        if let Some(KktReport { verdict, point, tolerances, .. }) = &report
            && job.form != Form::Smoothed
        {
            match verdict {
                Verdict::Violated => self.counter.tighten(&tolerances.of_missed_rows(&shape, &point.rows, &tolerances.allowed)),
                _ => self.counter.confirm(&point.x, point.f, shape.violation(&point.rows)),
            }
        }
        Ok(Outcome {
            termination: result.termination,
            report,
            complaint: result.complaint,
        })
    }

    fn start_from(&mut self, origin: Origin, form: Form) -> Result<Start, Error> {
        let view = self.problem.view(form)?;
        let best = self.counter.best.as_ref().map(|best| best.point.clone());
        let mut x = match (origin, best) {
            (Origin::Sampled(batch), _) => {
                let centre = self.problem.completed(form, &self.start.x)?;
                let mut problem = self.problem.counted(form, &mut self.counter, Account::Method)?;
                start::sampled(&mut problem, &view.scaling, &centre, batch)?
            }
            (Origin::Start, _) | (_, None) => return Ok(self.start.clone()),
            (Origin::Best, Some(best)) => self.standing.lead.take().unwrap_or(best),
            (Origin::Perturbed, Some(best)) => {
                let mut random = SplitMix64(0);
                start::perturbed(&view.shape, &view.scaling, &best, || SPREADS[0] * random.signed())
            }
        };
        x.truncate(self.start.x.len());
        Ok(Start::new(x, None))
    }

    fn announce(&mut self, attempt: &Attempt, method: &dyn AnyMethod, x: &[f64]) {
        use crate::run::When;
        let name = method.name();
        let name = match (attempt.task, attempt.when) {
            (Task::Violation | Task::LinearViolation, When::Infeasible) => FEASIBILITY_SEARCH.into(),
            (Task::Smoothing, _) => format!("{name} (kinks rounded)"),
            (Task::VariableProjection, _) => format!("{name} (variable projection)"),
            _ => name,
        };
        let reason = match (attempt.when, attempt.from) {
            (When::Restored, _) => "from that feasible point",
            _ if attempt.method.is_none() => "as asked",
            _ if self.counter.stats.methods.is_empty() => "as the first choice for a model of this class and size",
            (When::Infeasible, _) => "as no feasible point is known yet",
            (When::Nonconvex | When::Contested, _) => "as the model is not convex and may have a better optimum",
            (When::Overtaken, _) => "from a better point that the solve passed through",
            (_, Origin::Start) => "from the start, as no answer is confirmed yet",
            (_, Origin::Best | Origin::Perturbed) => "from the best point, as no answer is confirmed yet",
            (_, Origin::Sampled(_)) => "from a sampled point, as no answer is confirmed yet",
        };
        self.counter.begin(name, reason, x);
    }
}

impl Outcome {
    /// Whether a later run of one attempt ended anywhere better than an earlier one.
    fn improves_on(&self, earlier: &Self, shape: &crate::problem::Shape) -> bool {
        let (Some(own), Some(other)) = (&self.report, &earlier.report) else {
            return false;
        };
        match (own.verdict, other.verdict) {
            (Verdict::Violated, Verdict::Violated) => {
                shape.violation(&own.point.rows) < 0.5 * shape.violation(&other.point.rows)
            }
            (Verdict::Violated, _) => false,
            (Verdict::Optimal, _) | (_, Verdict::Violated) => true,
            _ => own.point.f < other.point.f,
        }
    }
}
