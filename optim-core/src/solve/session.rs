//! The state of one solve, and its course from the model to a record or an error.

use super::{Attempt, Candidate, Frame, Record};
use crate::alarm::{self, Alarm};
use crate::class::Class;
use crate::error::{panic_message, require};
use crate::limits::{BYTES_PER_TERM, BYTES_PER_UNKNOWN, require_memory};
use crate::linalg::Kkt;
use crate::problem::{Form, Instance, Layout, Leniency, Shape, Source, check_length};
use crate::run::{AnyMethod, Brief, Meter, Settings, Start, Trace};
use crate::text::counted;
use crate::workspace::Workspace;
use crate::{Error, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

/// A fall in the objective is clear once it is this many times the tolerance.
const CLEAR: f64 = 100.0;

/// Builds a model with its present data.
type Open<'f, 'm> = dyn Fn() -> Result<Instance<'m>, Error> + 'f;

pub(super) struct Session<'s> {
    pub source: Box<dyn Source + 's>,
    pub layout: Arc<Layout>,
    pub settings: &'s Settings<'s>,
    pub class: Class,
    pub meter: Meter<'s>,
    pub start: Start,
    /// The model's own frame, as written and smooth, made on first use.
    frames: [Option<Frame>; 2],
    /// Whether answers are improved by Newton's steps, as they are under a plan.
    pub refines: bool,
    /// Whether the method was chosen for needing no factor, so that the certificate avoids a large
    /// one.
    pub spares_factors: bool,
    pub workspace: Workspace,
    /// The Newton system of the latest run, which the next can use if its patterns are the same.
    pub kkt: Option<Kkt>,
}

/// Solves a model. This is not generic, so a user's crate compiles no solver.
pub(crate) fn solve(
    open: &Open<'_, '_>,
    class: Class,
    method: &dyn AnyMethod,
    settings: &Settings<'_>,
    trace: Option<&mut Trace>,
) -> Result<Record, Error> {
    let began = Instant::now();
    settings.check()?;
    // The compiler has checked this, unless the class comes from data.
    if let Some(objection) = method.objection(&class) {
        return Err(Error::unsuited(&format!("{} {objection}", method.name())));
    }
    let _alarm = Alarm::set(began, settings.max_time);
    let Instance(mut source) = open()?;
    let workspace = settings.workspace.clone().unwrap_or_default();
    source.resume(&workspace);
    let layout = source.layout();
    let unknowns = layout.variable_count() + layout.row_count();
    require_memory(BYTES_PER_UNKNOWN * unknowns + BYTES_PER_TERM * source.terms().unwrap_or(0))?;
    let mut start = settings.start.clone().unwrap_or_else(|| Start {
        x: source.start().to_vec(),
        multipliers: source.multipliers(),
    });
    // A point that replaced a warm start's may be for another model altogether.
    start
        .multipliers
        .take_if(|all| settings.is_shifted && all.len() != layout.row_count());
    check_start(&start, &layout)?;
    let meter = Meter::new(settings, layout.clone(), began, &start.x, trace);
    let mut session = Session {
        source,
        layout,
        settings,
        class,
        meter,
        start,
        frames: [None, None],
        refines: false,
        spares_factors: false,
        kkt: workspace.take(),
        workspace,
    };
    session.meter.say(|| session.layout.summary());
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let outcome = session.conduct(method);
        session.review(outcome)
    }));
    session.workspace.kept_units = session
        .frames
        .iter()
        .flatten()
        .all(|frame| frame.scales.are_ones());
    let outcome = outcome.unwrap_or_else(|payload| Err(panicked(panic_message(&*payload))));
    // A step that was broken off looks like a failure of another kind.
    let cause = |error: Error| {
        alarm::check()
            .err()
            .filter(|_| !error.is_users() && error.kind() != ErrorKind::Interrupted)
            .unwrap_or(error)
    };
    let result = match outcome.map_err(cause) {
        Ok(found) => Ok(Record::new(
            session.layout.clone(),
            found,
            session.meter.finish(),
            session.workspace.clone(),
        )),
        Err(error) => Err(session.explain(error)),
    };
    session.meter.say(|| match &result {
        Ok(record) => format!(
            "\nThe answer: {}, after {}.",
            record.verdict(),
            counted(record.stats.iterations, "iteration")
        ),
        Err(error) => format!("\nNo answer: {error}."),
    });
    // A cold solve leaves nothing, so that a solution that is never used again stays small.
    if settings.workspace.is_some() {
        session.source.suspend(&session.workspace);
        if let Some(kkt) = session.kkt {
            session.workspace.keep(kkt);
        }
    }
    result
}

fn check_start(start: &Start, layout: &Layout) -> Result<(), Error> {
    check_length("the start", start.x.len(), layout.variable_count())?;
    if let Some(variable) = start.x.iter().position(|value| !value.is_finite()) {
        let name = layout.variable_name(variable);
        return Err(Error::invalid(format!(
            "the start of `{name}` is {}",
            start.x[variable]
        )));
    }
    let fits = start
        .multipliers
        .as_ref()
        .is_none_or(|multipliers| multipliers.len() == layout.row_count());
    require(
        fits,
        "the warm start comes from a model with another number of constraints; pass its point to \
         `Settings::start`",
    )
}

fn panicked(message: &str) -> Error {
    Error::new(
        ErrorKind::Evaluation,
        format!("a function panicked: {message}"),
    )
    .caused_by(message.into())
}

impl Session<'_> {
    fn conduct(&mut self, method: &dyn AnyMethod) -> Result<Candidate, Error> {
        let brief = Brief {
            source: &mut *self.source,
            class: self.class,
            is_warm: self.start.multipliers.is_some(),
            has_budget: self.settings.max_evaluations.is_some(),
        };
        let Some(plan) = method.plan(brief)? else {
            return self.pursue(method);
        };
        self.refines = true;
        self.follow(&plan)
    }

    /// One method from the user's start. If it finds no feasible point and the run does, it goes on
    /// from there.
    fn pursue(&mut self, method: &dyn AnyMethod) -> Result<Candidate, Error> {
        let budget = if self.settings.max_iterations.is_some() {
            usize::MAX
        } else {
            method.profile().iterations
        };
        let attempt = Attempt::of(method, budget);
        self.spares_factors = !method.profile().factors;
        let mut outcome = self.attempt(attempt, self.start.clone());
        let is_stuck = outcome
            .as_ref()
            .is_err_and(|error| matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Stalled));
        if is_stuck && !self.has_feasible_point()? {
            if self.is_unaided() {
                let failure = Error::stalled(format!("{} found no feasible point", method.name()));
                return Err(self.conflict_apart().unwrap_or(failure));
            }
            let feasible = self.seek_feasibility()?;
            outcome = self.attempt(
                attempt.because("again, from that feasible point"),
                Start::cold(feasible),
            );
        }
        match outcome {
            Ok(found) => self.resume_from_best(attempt, found),
            Err(error) if error.kind() == ErrorKind::Limit && !self.meter.is_spent => Err(error
                .reworded(|message| format!("{message}; `Settings::max_iterations` raises it"))),
            failure => failure,
        }
    }

    /// The proof or the finding that there is no feasible point. Nothing else is kept of the
    /// search.
    pub fn conflict_apart(&mut self) -> Option<Error> {
        let apart = self.meter.apart(&self.start.x);
        let own = std::mem::replace(&mut self.meter, apart);
        let outcome = self.seek_feasibility();
        self.meter = own;
        outcome
            .err()
            .filter(|error| error.kind() == ErrorKind::Infeasible || error.is_users())
    }

    /// A comparison shows what a named method does alone.
    pub fn is_unaided(&self) -> bool {
        self.meter.trace.is_some() && !self.refines
    }

    /// The sizes and bounds of a form.
    pub fn shape(&mut self, form: Form) -> Result<Rc<Shape>, Error> {
        Ok(self.source.problem(form)?.shape())
    }

    /// The units that the model suggests for a form.
    pub fn frame(&mut self, form: Form) -> Result<&mut Frame, Error> {
        let slot = usize::from(form != Form::AsWritten);
        let frame = match self.frames[slot].take() {
            Some(frame) => frame,
            None => {
                let start = self.completed(form, &self.start.x.clone())?;
                let has_kept = self
                    .settings
                    .workspace
                    .as_ref()
                    .is_some_and(|earlier| earlier.kept_units);
                let leniency = if has_kept {
                    Leniency::KeptBefore
                } else {
                    Leniency::Usual
                };
                let scales = self.source.scales(form, &start, leniency)?;
                let frame = Frame::new(&*self.shape(form)?, scales, self.settings.feasibility);
                self.meter.tighten(&frame.allowances);
                frame
            }
        };
        Ok(self.frames[slot].insert(frame))
    }

    /// Has methods work in strictly fitted units from now on.
    pub fn level(&mut self, form: Form) -> Result<(), Error> {
        if self.frame(form)?.levelled.is_none() {
            let start = self.completed(form, &self.start.x.clone())?;
            let scales = self.source.scales(form, &start, Leniency::Strict)?;
            self.frame(form)?.levelled = Some(scales);
        }
        Ok(())
    }

    /// The form that the solve has worked on, for looking at its points. The other may be too large
    /// to make.
    pub fn working_form(&self) -> Form {
        if self.frames[1].is_some() {
            Form::Smooth
        } else {
            Form::AsWritten
        }
    }

    pub fn is_closure(&self) -> bool {
        self.source.terms().is_none()
    }

    /// The fall in the objective that counts as more than the tolerance allows for.
    pub fn clear_fall(&self, from: f64) -> f64 {
        let unit = self
            .frames
            .iter()
            .flatten()
            .map(|frame| frame.objective_unit(from))
            .fold(1.0, f64::min);
        CLEAR * self.settings.tolerance * unit.max(from.abs())
    }

    /// A point as written, moved inside the bounds and extended to `form`.
    pub fn completed(&mut self, form: Form, x: &[f64]) -> Result<Vec<f64>, Error> {
        let mut x = x.to_vec();
        self.shape(form)?.clamp(&mut x);
        self.source.complete(form, &mut x)?;
        Ok(x)
    }
}
