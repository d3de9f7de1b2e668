//! The loop over a plan's attempts.

use super::divergence::{Ahead, look_ahead};
use super::local::{Job, LocalResult, local_solve};
use super::standing::Standing;
use super::{Prepared, conflict, smoothing, start};
use crate::Error;
use crate::certificate::{KktReport, Verdict};
use crate::class::Mark;
use crate::linalg::vector::{SplitMix64, difference};
use crate::problem::{Form, Leniency, Scaling, Shape};
use crate::run::{
    Account, AnyMethod, Attempt, Counter, Origin, ProblemInfo, Sizing, Start, Task, Termination,
    When,
};
use crate::thresholds::check::SMALL_FACTOR;
use crate::thresholds::plan::SMALL;
use crate::thresholds::rule::ROUNDING;
use crate::thresholds::solve::*;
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

/// What changes from one run of an attempt to the next.
struct Leg {
    from: Start,
    scaling: Scaling,
    tolerance: f64,
}

impl<'s> Solver<'s> {
    /// What a plan for this solve is drawn up from.
    pub fn info(&mut self) -> ProblemInfo<'_, 's> {
        ProblemInfo {
            source: &mut *self.problem.source,
            class: self.problem.class,
            is_warm: self.start.multipliers.is_some(),
            has_budget: self.counter.settings.max_evaluations.is_some(),
        }
    }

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
        let form = if is_search {
            Form::Epigraph
        } else {
            profile.form
        };
        let view = self.problem.view(form)?;
        let scaling = match (attempt.task, profile.sizing) {
            (Task::Unscaled, _)
                if view.scaling.is_identity() && attempt.when == When::Unanswered =>
            {
                return Ok(());
            }
            (Task::Unscaled, _) => {
                Rc::new(Scaling::ones(view.shape.variables(), view.shape.rows()))
            }
            (_, Sizing::Strict) => Rc::new(self.problem.guess_sizes(form, Leniency::Strict)?),
            (_, Sizing::Equilibrated) => {
                let x = self.problem.completed(form, &self.start.x)?;
                let mut problem = self
                    .problem
                    .counted(form, &mut self.counter, Account::Method)?;
                Rc::new(Scaling::equilibrated(&mut problem, &x)?)
            }
            _ => view.scaling.clone(),
        };
        let parts = match attempt.task {
            Task::Parts => self.problem.source.independent_parts(SMALL),
            _ => Vec::new(),
        };
        if attempt.task == Task::Parts && parts.len() < 2 {
            return Ok(());
        }
        let from = self.start_from(attempt.from, form)?;
        self.announce(attempt, method, &from.x);
        let known = self
            .standing
            .optimum()
            .filter(|_| attempt.from == Origin::Start);
        let known = known.map(|answer| answer.x.clone());
        let job = Job {
            method,
            task: attempt.task,
            form,
            scaling: &scaling,
            tolerance: self.counter.settings.tolerance,
            last_iteration: self
                .counter
                .stats
                .iterations
                .saturating_add(attempt.iterations),
            known: known.as_deref(),
        };
        let outcome = match attempt.task {
            Task::Smoothing => smoothing::follow(self, job, from)?,
            Task::Parts => {
                let result = self.solve_parts(&parts)?;
                self.examine(job, result)?
            }
            _ => self.descend(job, from)?,
        };
        match &outcome.report {
            Some(report) if is_search && report.verdict == Verdict::Violated => {
                let is_least = outcome.termination != Termination::IterationLimit;
                let found = conflict::explain(
                    &self.counter.layout,
                    &view.shape,
                    &scaling,
                    report,
                    is_least,
                )?;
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
    pub fn descend(&mut self, job: Job<'_>, start: Start) -> Result<Outcome, Error> {
        let shape = self.problem.view(job.form)?.shape;
        let mut leg = Leg {
            from: start,
            scaling: job.scaling.clone(),
            tolerance: job.tolerance,
        };
        let mut best: Option<Outcome> = None;
        for _ in 0..=MOST_RESTARTS {
            let this = Job {
                scaling: &leg.scaling,
                tolerance: leg.tolerance,
                ..job
            };
            let mut result = local_solve(&mut self.problem, this, &leg.from, &mut self.counter)?;
            let end = result.end.as_ref().map(|end| end.x.clone());
            if result.termination == Termination::Diverging {
                result.end = None;
                if self.leaps(job.form, end.as_deref(), &mut leg)? {
                    continue;
                }
            }
            let outcome = self.examine(job, result)?;
            if best
                .as_ref()
                .is_some_and(|best| !outcome.improves_on(best, &shape))
            {
                break;
            }
            let outcome = best.insert(outcome);
            if !self.goes_on(job, outcome, end, &mut leg)? {
                break;
            }
        }
        Ok(best.unwrap_or(Outcome {
            termination: Termination::Diverging,
            report: None,
            complaint: None,
        }))
    }

    /// Follows the way that diverging iterates took. Returns whether it has a lowest point, where
    /// the next leg then begins.
    fn leaps(&mut self, form: Form, end: Option<&[f64]>, leg: &mut Leg) -> Result<bool, Error> {
        let Some(end) = end else { return Ok(false) };
        // Iterates that follow a curved row run a little off it.
        let repaired = self
            .problem
            .repaired(form, &leg.scaling, end, &mut self.counter)?;
        let end = repaired.as_ref().map_or(end, |report| &report.point.x);
        match look_ahead(&mut self.problem, form, &leg.from.x, end, &mut self.counter)? {
            Ahead::Lowest(point) => {
                self.counter
                    .say(|| "It goes on, from far along the way that it was taking.".into());
                self.standing.note_farthest(&point);
                let shape = self.problem.view(form)?.shape;
                if !point.jacobian.is_empty() || shape.rows() == 0 {
                    leg.scaling = leg.scaling.refitted(&shape, &point);
                }
                leg.from = Start::new(point.x, None);
                return Ok(true);
            }
            Ahead::Unbounded(error) => self.standing.unbounded = Some(error),
            Ahead::Nothing => {}
        }
        Ok(false)
    }

    /// Whether the check has found more for the method to do, which the next leg then sets out.
    fn goes_on(
        &mut self,
        job: Job<'_>,
        outcome: &Outcome,
        end: Option<Vec<f64>>,
        leg: &mut Leg,
    ) -> Result<bool, Error> {
        let (Some(report), Some(end)) = (&outcome.report, end) else {
            return Ok(false);
        };
        if report.verdict == Verdict::Optimal || outcome.termination == Termination::IterationLimit
        {
            return Ok(false);
        }
        let KktReport {
            verdict,
            point,
            tolerances,
            ..
        } = report;
        let is_violated = *verdict == Verdict::Violated;
        let is_short = verdict.gain_left().is_some();
        // A method without derivatives is not steered by them. Nor is a named one led the last of
        // the way, which it is there to show.
        let has_derivatives = !job.method.profile().values_only;
        let is_far = |better: &[f64]| {
            leg.scaling
                .relative_length(&difference(better, &point.x), &point.x)
                > WIDTH
        };
        let is_led =
            |better: &&Vec<f64>| has_derivatives && (!self.is_named || !is_short || is_far(better));
        let better = report.better.as_ref().filter(is_led);

        // The method's own test passes too soon if its guessed sizes are too large.
        let shape = self.problem.view(job.form)?.shape;
        let is_premature = outcome.termination == Termination::Converged
            && job.form != Form::Smoothed
            && match is_violated {
                true => shape.overshoot(&point.rows, &leg.scaling.rows) <= NEARLY,
                false => is_short && has_derivatives,
            };
        if better.is_none() && !is_premature {
            return Ok(false);
        }
        self.counter
            .say(|| "It goes on, as the certificate finds more to do.".into());
        if is_short || is_violated {
            let seen = tolerances
                .objective_terms
                .max(CLEAR * leg.scaling.objective);
            leg.scaling.objective = leg.scaling.objective.min(Scaling::size_near(seen));
            leg.tolerance = (TIGHTER * leg.tolerance).max(ROUNDING);
        }
        leg.from = Start::new(
            better.cloned().unwrap_or(end),
            Some(report.multipliers.clone()),
        );
        Ok(true)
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
        let report = match result
            .end
            .filter(|_| result.termination != Termination::Known)
        {
            Some(end) => {
                self.problem
                    .check(job.form, subject, job.scaling, &end, &mut self.counter)?
            }
            None => None,
        };
        if let Some(KktReport {
            verdict,
            point,
            tolerances,
            ..
        }) = &report
            && job.form != Form::Smoothed
        {
            match verdict {
                Verdict::Violated => self.counter.tighten(&tolerances.of_missed_rows(
                    &shape,
                    &point.rows,
                    &tolerances.allowed,
                )),
                _ => self
                    .counter
                    .confirm(&point.x, point.f, shape.violation(&point.rows)),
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
                let mut problem = self
                    .problem
                    .counted(form, &mut self.counter, Account::Method)?;
                start::sampled(&mut problem, &view.scaling, &centre, batch)?
            }
            (Origin::Start, _) | (_, None) => return Ok(self.start.clone()),
            (Origin::Best, Some(best)) => best,
            (Origin::Perturbed, Some(best)) => {
                let mut random = SplitMix64(0);
                start::perturbed(&view.shape, &view.scaling, &best, || {
                    SPREADS[0] * random.signed()
                })
            }
        };
        x.truncate(self.start.x.len());
        Ok(Start::new(x, None))
    }

    fn announce(&mut self, attempt: &Attempt, method: &dyn AnyMethod, x: &[f64]) {
        let name = method.name();
        let name = match (attempt.task, attempt.when) {
            (Task::Violation | Task::LinearViolation, When::Infeasible) => {
                FEASIBILITY_SEARCH.into()
            }
            (Task::Parts, _) => format!("{name} (part by part)"),
            (Task::Smoothing, _) => format!("{name} (kinks rounded)"),
            (Task::VariableProjection, _) => format!("{name} (variable projection)"),
            _ => name,
        };
        let reason = match (attempt.when, attempt.from) {
            (When::Restored, _) => "from that feasible point",
            _ if attempt.method.is_none() => "as asked",
            _ if self.counter.stats.methods.is_empty() => {
                "as the first choice for a model of this class and size"
            }
            (When::Infeasible, _) => "as no feasible point is known yet",
            (When::Nonconvex | When::Contested, _) => {
                "as the model is not convex and may have a better optimum"
            }
            (When::Overtaken, _) => "from a better point that the solve passed through",
            (_, Origin::Start) => "from the start, as no answer is confirmed yet",
            (_, Origin::Best | Origin::Perturbed) => {
                "from the best point, as no answer is confirmed yet"
            }
            (_, Origin::Sampled(_)) => "from a sampled point, as no answer is confirmed yet",
        };
        self.counter.begin(name, reason, x);
    }
}

impl Outcome {
    /// Whether a later run of one attempt ended anywhere better than an earlier one.
    fn improves_on(&self, earlier: &Self, shape: &Shape) -> bool {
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
