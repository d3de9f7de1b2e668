//! One solve from start to finish: each method's run, the certificate on its answer, and the restarts that follow.

use super::certificate::{self, Certificate, Verdict};
use super::meter::{Meter, Metered};
use super::{Answer, FEASIBLE, Record, Run, Settings, Trace, Units};
use crate::class::{Class, Mark};
use crate::error::{panic_message, require};
use crate::linalg::vector::{Scrambler, largest};
use crate::linalg::{Blocks, Inertia, Kkt};
use crate::methods::{AnyMethod, automatic};
use crate::problem::{Form, Instance, Layout, Point, Problem, Shape, Source, check_length};
use crate::{Error, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

/// How often a method is sent on from a saddle.
const MOST_ESCAPES: usize = 12;

/// Builds a model with its present data.
type Open<'f, 'm> = dyn Fn() -> Result<Instance<'m>, Error> + 'f;

/// A point of the model as written.
#[derive(Clone, Debug)]
pub(crate) struct Start {
    pub x: Vec<f64>,
    /// For the Lagrangian of the minimised objective. Rows that a reformulation added may follow the model's own.
    pub multipliers: Option<Vec<f64>>,
}

impl Start {
    pub fn cold(x: Vec<f64>) -> Self {
        Self { x, multipliers: None }
    }
}

/// A feasible answer, as written, with the minimised objective.
pub(crate) struct Candidate {
    pub x: Vec<f64>,
    pub objective: f64,
    pub multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
    /// Each row's distance to its nearer bound.
    pub slacks: Vec<f64>,
    /// Why the certificate did not confirm it.
    pub doubt: Option<String>,
    /// Whether it lies just off a bound, as an interior point does where the bound has no multiplier to press it on.
    pub is_just_inside: bool,
    /// A better point that the certificate came across.
    pub lead: Option<Vec<f64>>,
}

pub(crate) struct Session<'s> {
    pub(super) source: Box<dyn Source + 's>,
    pub(super) layout: Arc<Layout>,
    pub(super) settings: &'s Settings<'s>,
    pub class: Class,
    pub meter: Meter<'s>,
    pub start: Start,
    /// By form, read at the first start and kept, so that a restart is held to the same standard.
    units: [Option<Units>; 2],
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
    let start = settings.start.clone().unwrap_or_else(|| Start::cold(source.start().to_vec()));
    check_length("the start", start.x.len(), layout.variable_count())?;
    if let Some(variable) = start.x.iter().position(|value| !value.is_finite()) {
        return Err(Error::invalid(format!(
            "the start of `{}` is {}",
            layout.variable_name(variable),
            start.x[variable]
        )));
    }
    let fits = start.multipliers.as_ref().is_none_or(|multipliers| multipliers.len() == layout.row_count());
    require(
        fits,
        "the warm start comes from a model with another number of constraints; pass its point to `Settings::start`",
    )?;

    let meter = Meter::new(settings, layout.clone(), began, &start.x, trace);
    let mut session = Session { source, layout, settings, class, meter, start, units: [None, None] };
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        if method.profile().is_automatic { automatic::solve(&mut session) } else { session.pursue(method) }
    }));
    let outcome = outcome.unwrap_or_else(|payload| Err(panicked(panic_message(&*payload))));
    let is_unconfirmed = outcome.as_ref().map_or_else(
        |error| matches!(error.kind(), ErrorKind::Limit | ErrorKind::Stalled),
        |found| found.doubt.is_some(),
    );
    match is_unconfirmed.then(|| session.unboundedness()).flatten().map_or(outcome, Err) {
        Ok(candidate) => Ok(Record::new(session.layout.clone(), candidate, session.meter.finish())),
        Err(error) => Err(session.explain(error)),
    }
}

fn panicked(message: &str) -> Error {
    Error::new(ErrorKind::Evaluation, format!("a function panicked: {message}")).caused_by(message.into())
}

impl Session<'_> {
    /// The sizes and bounds of a form.
    pub fn shape(&mut self, form: Form) -> Result<std::rc::Rc<Shape>, Error> {
        Ok(self.source.problem(form)?.shape())
    }

    /// One method from the user's start. If it finds no feasible point and the run does, it goes on from there.
    fn pursue(&mut self, method: &dyn AnyMethod) -> Result<Candidate, Error> {
        let budget = if self.settings.max_iterations.is_some() { usize::MAX } else { method.profile().iterations };
        let lacks_feasibility = |error: &Error| matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Stalled);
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
    pub fn attempt(&mut self, method: &dyn AnyMethod, mut start: Start, budget: usize) -> Result<Candidate, Error> {
        self.meter.stats.methods.push(method.name());
        self.meter.give_up_at = self.meter.stats.iterations.saturating_add(budget);
        let (mut tolerance, mut earlier) = (self.settings.tolerance, None::<Candidate>);
        for escapes in 0.. {
            let (candidate, is_saddle) = match (self.run_once(method, &start, tolerance), earlier) {
                (Ok((candidate, _)), Some(earlier))
                    if candidate.objective >= earlier.objective && candidate.doubt.is_some() =>
                {
                    return Ok(earlier);
                }
                (Ok(found), _) => found,
                (Err(error), Some(earlier)) if matches!(error.kind(), ErrorKind::Stalled | ErrorKind::Infeasible) => {
                    return Ok(earlier);
                }
                (Err(error), _) => return Err(error),
            };
            // A method without derivatives is not steered by them.
            let may_go_on = escapes < MOST_ESCAPES
                && !method.profile().values_only
                && (is_saddle || tolerance > 1e-5 * self.settings.tolerance);
            let Some(lead) = candidate.lead.clone().filter(|_| may_go_on) else { return Ok(candidate) };
            tolerance *= if is_saddle { 1.0 } else { 1e-3 };
            start = Start {
                x: if is_saddle { lead } else { candidate.x.clone() },
                multipliers: Some(candidate.multipliers.clone()),
            };
            earlier = Some(candidate);
        }
        Err(Error::stalled("the restarts did not end"))
    }

    /// Whether the Lagrangian, with the answer's multipliers, is convex at several points from the start to the answer. If it
    /// is so everywhere, the answer is the global optimum.
    pub fn looks_convex(&mut self, found: &Candidate) -> Result<bool, Error> {
        let (start, end) =
            (self.completed(Form::Smooth, &self.start.x.clone())?, self.completed(Form::Smooth, &found.x)?);
        let problem = self.source.problem(Form::Smooth)?;
        let (shape, pattern) = (problem.shape(), problem.hessian_pattern()?);
        let (mut kkt, mut hessian) = (Kkt::new(pattern.clone(), Default::default())?, vec![0.0; pattern.len()]);
        let is_constant = self.class.objective != Mark::Nonlinear && !shape.linear_rows.contains(&false);
        for share in [0.0, 1.0, 0.5, 0.25, 0.75].into_iter().take(if is_constant { 1 } else { 5 }) {
            let x: Vec<f64> = start.iter().zip(&end).map(|(from, to)| from + share * (to - from)).collect();
            problem.hessian(&x, 1.0, &found.multipliers, &mut hessian)?;
            self.meter.stats.certificate_evaluations += 1;
            let rounding = 1e-12 * largest(&hessian) + f64::MIN_POSITIVE.sqrt();
            let diagonal: Vec<f64> = shape
                .lower
                .iter()
                .zip(&shape.upper)
                .map(|(lower, upper)| if lower == upper { f64::INFINITY } else { rounding })
                .collect();
            if kkt.factor(Blocks { hessian: &hessian, jacobian: &[], diagonal: &diagonal }) != Inertia::Convex {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn is_closure(&self) -> bool {
        self.source.terms().is_none()
    }

    /// Whether one more run would go unnoticed.
    pub fn is_cheap(&self) -> bool {
        self.source.terms().is_some_and(|terms| terms <= 20_000)
    }

    /// The fall in the objective that counts as more than the tolerance allows for.
    pub fn clear_fall(&self, from: f64) -> f64 {
        100.0
            * self.settings.tolerance
            * self.units.iter().flatten().next().map_or(1.0, |units| units.objective(from).max(from.abs()))
    }

    /// The certificate's view of a point that no method returned.
    pub fn judge(&mut self, x: Vec<f64>) -> Result<Candidate, Error> {
        Ok(self.run_once(&Stay, &Start::cold(x), self.settings.tolerance)?.0)
    }

    /// Returns the answer, and whether it is a saddle.
    fn run_once(&mut self, method: &dyn AnyMethod, start: &Start, tolerance: f64) -> Result<(Candidate, bool), Error> {
        let (profile, n) = (method.profile(), start.x.len());
        let avoid_hessian = (profile.form == Form::AsWritten || self.is_closure()) && self.source.has_dense_hessian();
        let x = self.completed(profile.form, &start.x)?;
        let mut metered = Metered::new(self.source.problem(profile.form)?, &mut self.meter);
        let (first, units) = defined_start(&mut metered, &x, !profile.values_only)?;
        let units = self.units[profile.form as usize].get_or_insert(units).clone();

        let mut run = Run::from_point(&mut metered, first, tolerance, units);
        run.multipliers = start.multipliers.clone().map(|mut known| {
            known.resize(run.shape.rows(), 0.0);
            known
        });
        let is_fixed = run.shape.lower == run.shape.upper;
        let Answer { mut x, multipliers, stalled } =
            if is_fixed { Answer::converged(x) } else { method.minimize(&mut run)? };
        let Run { shape, units, kkt, .. } = run;
        check_length("the method's answer", x.len(), shape.variables())?;
        require(
            multipliers.as_ref().is_none_or(|all| all.len() == shape.rows()),
            "the method's answer needs one multiplier per constraint",
        )?;
        shape.clamp(&mut x);

        metered.meter.is_checking = true;
        let mut run = Run::from_point(&mut metered, Point::default(), self.settings.tolerance, units);
        (run.multipliers, run.kkt) = (multipliers, kkt);
        let examined = examine(&mut run, &x, &self.class, avoid_hessian);
        self.meter.is_checking = false;
        let (mut objective, mut rows, Certificate { verdict, multipliers, mut bound_multipliers }) = examined?;

        let gaps = x
            .iter()
            .zip(shape.lower.iter().zip(&shape.upper))
            .chain(rows.iter().zip(shape.row_lower.iter().zip(&shape.row_upper)));
        let is_just_inside = gaps.into_iter().any(|(value, (lower, upper))| {
            (2e-7..1e-3).contains(&((value - lower).min(upper - value) / value.abs().max(1.0)))
        });
        if x.len() > n {
            x.truncate(n);
            rows.truncate(self.layout.row_count());
            objective = self.source.values_as_written(&x, &mut rows)?;
            bound_multipliers.truncate(n);
            require_feasible(&shape, objective, &rows)?;
        }
        let is_saddle = matches!(verdict, Verdict::Saddle(_));
        let (doubt, lead) = match verdict {
            Verdict::Optimal => (None, None),
            Verdict::Unconfirmed { reason, nearly: false } if stalled => {
                return Err(Error::stalled(format!("{} can make no more progress, and {reason}", method.name())));
            }
            Verdict::Unconfirmed { reason, .. } => (Some(reason), None),
            Verdict::Improvable(better) => (
                Some("the gradient is small, but a Newton step still improves the objective".into()),
                Some(better[..n].to_vec()),
            ),
            Verdict::Saddle(better) => (
                Some("the point is a saddle or a maximum: there are better points nearby".into()),
                Some(better[..n].to_vec()),
            ),
        };
        let slacks = rows
            .iter()
            .enumerate()
            .map(|(row, value)| (value - shape.row_lower[row]).min(shape.row_upper[row] - value).min(f64::MAX))
            .collect();
        Ok((Candidate { x, objective, multipliers, bound_multipliers, slacks, doubt, is_just_inside, lead }, is_saddle))
    }

    /// A point as written, moved inside the bounds and extended to `form`.
    pub(super) fn completed(&mut self, form: Form, x: &[f64]) -> Result<Vec<f64>, Error> {
        let mut x = x.to_vec();
        self.shape(form)?.clamp(&mut x);
        self.source.complete(form, &mut x).map(|()| x)
    }
}

/// Answers with its start.
struct Stay;

impl crate::Method for Stay {
    crate::methods::describe!(Stay, crate::scope::Any, Unknown, crate::methods::Profile::SECOND_ORDER.smooth());

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        Ok(Answer::stalled(run.start()))
    }
}

fn examine(
    run: &mut Run<'_>,
    x: &[f64],
    class: &Class,
    avoid_hessian: bool,
) -> Result<(f64, Vec<f64>, Certificate), Error> {
    let mut point = Point::new(&run.shape, x);
    run.evaluate(&mut point)?;
    require_feasible(&run.shape, point.f, &point.rows)?;
    let (objective, rows) = (point.f, point.rows.clone());
    run.first = point;
    Ok((objective, rows, certificate::examine(run, class, avoid_hessian)?))
}

fn require_feasible(shape: &Shape, objective: f64, rows: &[f64]) -> Result<(), Error> {
    match shape.violation(rows) {
        _ if !objective.is_finite() => Err(Error::stalled("the method ended where a value is undefined")),
        violation if violation > FEASIBLE => {
            Err(Error::stalled(format!("the method ended with a constraint violated by {violation:.1e}")))
        }
        _ => Ok(()),
    }
}

/// The start if its values are defined, and otherwise the first of a fixed series of points around it where they are.
pub(super) fn defined_start(
    problem: &mut dyn Problem,
    x: &[f64],
    with_derivatives: bool,
) -> Result<(Point, Units), Error> {
    let (shape, mut source, mut moved) = (problem.shape(), Scrambler(0), x.to_vec());
    let patterns = [Some(1.0), Some(-1.0), None, None];
    for (distance, sign) in
        [1e-2, 1.0, 1e-6, 1e2].into_iter().flat_map(|distance| patterns.map(|sign| (distance, sign)))
    {
        match Run::begin(problem, &moved, 1.0, with_derivatives) {
            Err(error) if error.kind() == ErrorKind::Evaluation && !error.is_users() => {}
            outcome => {
                let Run { first, mut units, .. } = outcome?;
                // A nudge off zero says nothing about a variable's size.
                for i in (0..x.len()).filter(|&i| x[i] == 0.0 && moved[i] != 0.0) {
                    units.typical[i] = (shape.upper[i] - shape.lower[i]).min(1.0);
                }
                return Ok((first, units));
            }
        }
        for (i, value) in moved.iter_mut().enumerate() {
            let (below, above) = (x[i] - shape.lower[i], shape.upper[i] - x[i]);
            let share = 0.5 + 0.5 * source.uniform();
            let change = distance * (1.0 + x[i].abs()) * share * sign.unwrap_or_else(|| source.signed().signum());
            let inwards = if below == 0.0 {
                change.abs()
            } else if above == 0.0 {
                -change.abs()
            } else {
                change
            };
            *value = x[i] + inwards.clamp(-0.9 * share * below, 0.9 * share * above);
        }
    }
    Err(Error::undefined())
}
