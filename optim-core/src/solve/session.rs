//! One solve from start to finish: the methods that run, and the restarts that the certificate asks
//! for.

use super::{Candidate, Record};
use crate::class::Class;
use crate::error::{panic_message, require};
use crate::problem::{Form, Instance, Layout, Shape, Source, check_length};
use crate::run::{AnyMethod, Brief, Meter, Settings, Start, Trace, Units};
use crate::{Error, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

/// How often a method is sent on from a saddle.
const MOST_ESCAPES: usize = 12;

/// Builds a model with its present data.
type Open<'f, 'm> = dyn Fn() -> Result<Instance<'m>, Error> + 'f;

pub(crate) struct Session<'s> {
    pub(super) source: Box<dyn Source + 's>,
    pub(super) layout: Arc<Layout>,
    pub(super) settings: &'s Settings<'s>,
    pub class: Class,
    pub meter: Meter<'s>,
    pub start: Start,
    /// By form, read at the first start and kept, so that a restart is held to the same standard.
    pub(super) units: [Option<Units>; 2],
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
    let Instance(source) = open()?;
    let layout = source.layout();
    let start = settings
        .start
        .clone()
        .unwrap_or_else(|| Start::cold(source.start().to_vec()));
    check_length("the start", start.x.len(), layout.variable_count())?;
    if let Some(variable) = start.x.iter().position(|value| !value.is_finite()) {
        return Err(Error::invalid(format!(
            "the start of `{}` is {}",
            layout.variable_name(variable),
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
    )?;

    let meter = Meter::new(settings, layout.clone(), began, &start.x, trace);
    let mut session = Session {
        source,
        layout,
        settings,
        class,
        meter,
        start,
        units: [None, None],
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| session.conduct(method)));
    let outcome = outcome.unwrap_or_else(|payload| Err(panicked(panic_message(&*payload))));
    let is_unconfirmed = outcome.as_ref().map_or_else(
        |error| matches!(error.kind(), ErrorKind::Limit | ErrorKind::Stalled),
        |found| found.doubt.is_some(),
    );
    match is_unconfirmed
        .then(|| session.unboundedness())
        .flatten()
        .map_or(outcome, Err)
    {
        Ok(candidate) => Ok(Record::new(
            session.layout.clone(),
            candidate,
            session.meter.finish(),
        )),
        Err(error) => Err(session.explain(error)),
    }
}

fn panicked(message: &str) -> Error {
    Error::new(
        ErrorKind::Evaluation,
        format!("a function panicked: {message}"),
    )
    .caused_by(message.into())
}

impl Session<'_> {
    /// The sizes and bounds of a form.
    pub fn shape(&mut self, form: Form) -> Result<std::rc::Rc<Shape>, Error> {
        Ok(self.source.problem(form)?.shape())
    }

    fn conduct(&mut self, method: &dyn AnyMethod) -> Result<Candidate, Error> {
        let brief = Brief {
            source: &mut *self.source,
            class: self.class,
            is_warm: self.start.multipliers.is_some(),
        };
        match method.plan(brief)? {
            Some(plan) => self.follow(&plan),
            None => self.pursue(method),
        }
    }

    /// One method from the user's start. If it finds no feasible point and the run does, it goes on
    /// from there.
    fn pursue(&mut self, method: &dyn AnyMethod) -> Result<Candidate, Error> {
        let budget = if self.settings.max_iterations.is_some() {
            usize::MAX
        } else {
            method.profile().iterations
        };
        let lacks_feasibility =
            |error: &Error| matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Stalled);
        let outcome = match self.attempt(method, self.start.clone(), budget) {
            Err(error) if lacks_feasibility(&error) && !self.meter.has_feasible_point() => {
                let feasible = self.seek_feasibility()?;
                self.attempt(method, Start::cold(feasible), budget)
            }
            other => other,
        };
        outcome.map_err(|error| self.unless_feasible(error))
    }

    /// Runs a method, and runs it again from wherever the certificate finds that it should.
    pub fn attempt(
        &mut self,
        method: &dyn AnyMethod,
        mut start: Start,
        budget: usize,
    ) -> Result<Candidate, Error> {
        self.meter.stats.methods.push(method.name());
        self.meter.give_up_at = self.meter.stats.iterations.saturating_add(budget);
        let mut tolerance = self.settings.tolerance;
        let mut earlier = None::<Candidate>;
        for escapes in 0.. {
            let (candidate, is_saddle) = match (self.run_once(method, &start, tolerance), earlier) {
                (Ok((candidate, _)), Some(earlier))
                    if candidate.objective >= earlier.objective && candidate.doubt.is_some() =>
                {
                    return Ok(earlier);
                }
                (Ok(found), _) => found,
                (Err(error), Some(earlier))
                    if matches!(error.kind(), ErrorKind::Stalled | ErrorKind::Infeasible) =>
                {
                    return Ok(earlier);
                }
                (Err(error), _) => return Err(error),
            };
            // A method without derivatives is not steered by them.
            let may_go_on = escapes < MOST_ESCAPES
                && !method.profile().values_only
                && (is_saddle || tolerance > 1e-5 * self.settings.tolerance);
            let Some(lead) = candidate.lead.clone().filter(|_| may_go_on) else {
                return Ok(candidate);
            };
            tolerance *= if is_saddle { 1.0 } else { 1e-3 };
            start = Start {
                x: if is_saddle { lead } else { candidate.x.clone() },
                multipliers: Some(candidate.multipliers.clone()),
            };
            earlier = Some(candidate);
        }
        Err(Error::stalled("the restarts did not end"))
    }

    pub fn is_closure(&self) -> bool {
        self.source.terms().is_none()
    }

    /// The fall in the objective that counts as more than the tolerance allows for.
    pub fn clear_fall(&self, from: f64) -> f64 {
        100.0
            * self.settings.tolerance
            * self
                .units
                .iter()
                .flatten()
                .next()
                .map_or(1.0, |units| units.objective(from).max(from.abs()))
    }

    /// A point as written, moved inside the bounds and extended to `form`.
    pub(super) fn completed(&mut self, form: Form, x: &[f64]) -> Result<Vec<f64>, Error> {
        let mut x = x.to_vec();
        self.shape(form)?.clamp(&mut x);
        self.source.complete(form, &mut x).map(|()| x)
    }
}
