//! A solve's course from the model to a record or an error.

use super::attempts::Solver;
use super::record::Candidate;
use super::{Prepared, Record};
use crate::class::{Class, Mark};
use crate::deadline::{self, Deadline};
use crate::error::{panic_message, require};
use crate::limits::{BYTES_PER_TERM, BYTES_PER_UNKNOWN, require_memory};
use crate::methods::plans;
use crate::problem::{Instance, Layout, Leniency, check_length};
use crate::run::{AnyMethod, Counter, Settings, Start, Trace};
use crate::text::counted;
use crate::workspace::Workspace;
use crate::{Error, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

/// Builds a model with its present data.
pub(crate) type Open<'f, 'm> = dyn Fn() -> Result<Instance<'m>, Error> + 'f;

/// What a solve is for, which picks its table of attempts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    /// An answer. A method that finds no feasible point is given one.
    Answer,
    /// What the method does by itself.
    MethodAlone,
    /// Only to learn whether there is a feasible point.
    Feasibility,
}

/// Solves a model. This is not generic, so a user's crate compiles no solver.
pub(crate) fn solve(
    open: &Open<'_, '_>,
    class: Class,
    (method, goal): (&dyn AnyMethod, Goal),
    settings: &Settings<'_>,
    trace: Option<&mut Trace>,
) -> Result<Record, Error> {
    let began = Instant::now();
    settings.check()?;
    // The compiler has checked this, unless the class comes from data.
    if let Some(objection) = method.objection(&class) {
        return Err(Error::unsuited(&format!("{} {objection}", method.name())));
    }
    let _deadline = Deadline::set(began, settings.max_time);
    let (mut solver, mut workspace) = opened(open, class, settings, began, trace)?;
    let layout = solver.counter.layout.clone();
    solver.counter.say(|| layout.summary());
    let outcome = guarded(|| {
        let found = conduct(&mut solver, method, goal)?;
        let wants_prices =
            goal == Goal::Answer && class.derivatives == Mark::Values && layout.has_objective;
        if wants_prices {
            solver.priced(found)
        } else {
            Ok(found)
        }
    });
    workspace.kept_units = solver.problem.has_kept_units();

    // A step that was broken off looks like a failure of another kind.
    let cause = |error: Error| match error.is_users() || error.kind() == ErrorKind::Interrupted {
        true => error,
        false => deadline::check().err().unwrap_or(error),
    };
    let result = match outcome.map_err(cause) {
        Ok(found) => Ok(Record::new(
            layout,
            found,
            solver.counter.finish(),
            workspace.clone(),
        )),
        Err(error) => Err(solver.explain(error, &workspace)),
    };
    solver.counter.say(|| match &result {
        Ok(record) => {
            let mut work = counted(record.stats.iterations, "iteration");
            if let Some(budget) = settings.max_evaluations {
                work += &format!(
                    " and {} of {budget} evaluations",
                    record.stats.objective_evaluations
                );
            }
            format!("\nThe answer: {}, after {work}.", record.verdict())
        }
        Err(error) => format!("\nNo answer: {error}."),
    });
    // A cold solve leaves nothing, so that a solution that is never used again stays small.
    if settings.workspace.is_some() {
        solver.problem.source.suspend(&workspace);
        if let Some(kkt) = solver.problem.kkt {
            workspace.keep(kkt);
        }
    }
    result
}

/// Builds the model, and makes it ready to solve.
pub(super) fn opened<'s, 'm: 's>(
    open: &Open<'_, 'm>,
    mut class: Class,
    settings: &'s Settings<'s>,
    began: Instant,
    trace: Option<&'s mut Trace>,
) -> Result<(Solver<'s>, Workspace), Error> {
    let Instance(mut source) = open()?;
    // The text shows only some sums of squares.
    let is_curved = matches!(class.objective, Mark::Quadratic | Mark::Nonlinear);
    if is_curved && class.structure == Mark::Unstructured && source.is_sum_of_squares() {
        class.structure = Mark::SumOfSquares;
    }
    source.set_derivatives(settings.derivatives)?;
    if let Some(calls) = settings.max_evaluations {
        source.set_budget(calls);
    }
    let workspace = settings.workspace.clone().unwrap_or_default();
    source.resume(&workspace);
    let layout = source.layout();
    let unknowns = layout.variable_count() + layout.row_count();
    require_memory(BYTES_PER_UNKNOWN * unknowns + BYTES_PER_TERM * source.terms().unwrap_or(0))?;
    let own_start = || Start::new(source.start().to_vec(), source.multipliers());
    let mut start = settings.start.clone().unwrap_or_else(own_start);
    // A point that replaced a warm start's may be for another model altogether.
    start
        .multipliers
        .take_if(|all| settings.is_shifted && all.len() != layout.row_count());
    start.barrier = settings.barrier;
    check_start(&start, &layout)?;

    let leniency = match workspace.kept_units {
        true => Leniency::KeptBefore,
        false => Leniency::Usual,
    };
    let mut solver = Solver {
        problem: Prepared::new(source, class, &start.x, leniency),
        counter: Counter::new(settings, layout, began, &start.x, trace),
        start,
        standing: Default::default(),
        is_named: false,
    };
    solver.problem.kkt = workspace.take();
    Ok((solver, workspace))
}

/// Turns a panic in the user's code into an error.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|payload| Err(panicked(panic_message(&*payload))))
}

fn conduct(
    solver: &mut Solver<'_>,
    method: &dyn AnyMethod,
    goal: Goal,
) -> Result<Candidate, Error> {
    let settings = solver.counter.settings;
    let mut info = solver.info();
    let iterations = settings
        .max_iterations
        .map_or(method.profile().iterations, |_| usize::MAX);
    let plan = match (goal, method.plan(&mut info)?) {
        (Goal::Feasibility, _) => plans::feasibility_alone(&info),
        (_, Some(own)) => own,
        (Goal::Answer, None) => plans::aided(&info, iterations),
        (Goal::MethodAlone, None) => plans::alone(iterations),
    };
    match solver
        .follow(&plan.0, method)
        .and_then(|()| solver.conclude())
    {
        Ok(outcome) => solver.with_derivatives_checked(outcome),
        // A limit loses no answer that was found before it.
        Err(abort) if abort.kind() == ErrorKind::Limit && !abort.is_users() => {
            solver.at_limit().ok_or(abort)
        }
        Err(abort) => Err(abort),
    }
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
