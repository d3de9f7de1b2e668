//! Judges an answer apart from the method that gave it, by the conditions of the book's first
//! chapter.
//!
//! `rule` is the whole verdict. The other files look for the evidence that it asks for: they refine
//! the answer by Newton's steps on its active set, and search its flat directions.

mod active_set;
mod evidence;
mod kkt_point;
mod line_search;
mod matrix_free;
mod multipliers;
mod newton_system;
mod probe;
mod refinement;
mod rule;
#[cfg(test)]
mod rule_tests;
mod second_order;

pub(crate) use rule::{Doubt, Tolerances, Verdict, is_farkas_ray};

use crate::class::{Class, Mark};
use crate::linalg::vector::is_finite;
use crate::problem::{Differences, Point};
use crate::thresholds::check::{LARGEST_DIFFERENCED, PROBE};
use crate::{Error, ErrorKind, Run};
use kkt_point::KktPoint;
use newton_system::{NewtonSystem, Solver};

/// What a check needs to know besides the problem.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    pub class: Class,
    pub feasibility: f64,
    /// The most entries of a factor. Without rows, a larger one is done without.
    pub most_factor_entries: usize,
    /// Whether the problem's kinks are rounded off, perhaps too narrowly for the probe to tell.
    pub is_smoothed: bool,
}

impl Subject {
    fn has_objective(&self) -> bool {
        self.class.objective != Mark::Absent
    }
}

/// The verdict, and the point that it is about.
#[derive(Clone)]
pub(crate) struct KktReport {
    pub verdict: Verdict,
    pub point: Point,
    pub tolerances: Tolerances,
    pub multipliers: Vec<f64>,
    /// The Lagrangian's gradient for each variable that a bound holds, and zero for the rest.
    pub bound_multipliers: Vec<f64>,
    /// A better feasible point that the check came across.
    pub better: Option<Vec<f64>>,
}

impl KktReport {
    /// A point that is not feasible gets no other verdict.
    fn new(at: &KktPoint, verdict: Verdict, better: Option<Vec<f64>>) -> Self {
        let of_bound = |(j, &component): (usize, &f64)| {
            let is_held = at.shape.is_fixed(j) || at.room(j) <= PROBE * at.sizes[j];
            match is_held && !component.is_nan() {
                true => component.clamp(f64::MIN, f64::MAX),
                false => 0.0,
            }
        };
        Self {
            verdict: match at.is_feasible() {
                true => verdict,
                false => Verdict::Violated,
            },
            point: at.point.clone(),
            tolerances: at.tolerances.clone(),
            multipliers: at.multipliers.clone(),
            bound_multipliers: at.residual.iter().enumerate().map(of_bound).collect(),
            better,
        }
    }

    fn doubting(at: &KktPoint, doubt: Doubt, better: Option<Vec<f64>>) -> Self {
        Self::new(at, Verdict::Unconfirmed(doubt), better)
    }
}

/// One check: the problem, and Newton's system at the latest point.
struct Checker<'c, 'r> {
    run: &'c mut Run<'r>,
    subject: Subject,
    system: NewtonSystem,
}

/// Judges a point of `run` whose values are defined, or a refinement of it. If a closure's budget runs out on
/// the way, the point stands unconfirmed.
pub(crate) fn check_within_budget(
    run: &mut Run<'_>,
    mut subject: Subject,
    point: Point,
    multipliers: Option<Vec<f64>>,
) -> Result<KktReport, Error> {
    if !run.shape.has_calls {
        return check(run, subject, point, multipliers);
    }
    match check(run, subject, point.clone(), multipliers) {
        Err(error) if error.kind() == ErrorKind::Limit && run.problem.calls_left() == Some(0) => {
            subject.class.derivatives = Mark::Values;
            let at = KktPoint::new(run, subject, point, Vec::new())?;
            Ok(KktReport::doubting(&at, Doubt::Unchecked, None))
        }
        outcome => outcome,
    }
}

fn check(
    run: &mut Run<'_>,
    mut subject: Subject,
    point: Point,
    multipliers: Option<Vec<f64>>,
) -> Result<KktReport, Error> {
    let n = point.x.len();
    if subject.class.derivatives == Mark::Gradients && n <= LARGEST_DIFFERENCED {
        let scaling = run.scaling.clone();
        let mut differenced = Differences::of_gradients(run.problem, scaling.variables.clone());
        let mut run = Run::bare(&mut differenced, scaling);
        subject.class.derivatives = Mark::Hessians;
        return check(&mut run, subject, point, multipliers);
    }
    let mut at = KktPoint::new(run, subject, point, Vec::new())?;
    if !subject.has_objective() && at.is_feasible() {
        return Ok(KktReport::new(&at, Verdict::Optimal, None));
    }
    if subject.class.derivatives == Mark::Values {
        return Ok(KktReport::doubting(&at, Doubt::NoDerivatives, None));
    }
    if run.shape.rows() > 0 && subject.has_objective() {
        let known = multipliers.filter(|all| is_finite(all));
        let known = known.or_else(|| multipliers::estimate(&at));
        at.set_multipliers(multipliers::without_traces(&at, known.unwrap_or_default()));
    }

    let factors = subject.class.derivatives == Mark::Hessians && subject.most_factor_entries > 0;
    let solver = match factors.then(|| run.take_kkt_within(subject.most_factor_entries)) {
        Some(Ok(kkt)) => Solver::Factors(Box::new(kkt)),
        Some(Err(error)) if run.shape.rows() > 0 => return Err(error),
        _ => Solver::Products(Default::default()),
    };
    let system = NewtonSystem::new(solver, n, f64::from(subject.has_objective()));
    let mut checker = Checker {
        run,
        subject,
        system,
    };
    let report = checker.refine(at);
    if let Solver::Factors(kkt) = checker.system.solver {
        run.kkt = Some(*kkt);
    }
    report
}

/// Adds the first derivatives to a point's values, and returns its tolerances.
pub(crate) fn measure(
    run: &mut Run<'_>,
    subject: Subject,
    point: &mut Point,
) -> Result<Tolerances, Error> {
    if subject.class.derivatives == Mark::Values {
        point.jacobian.clear();
    } else {
        run.differentiate(point)?;
    }
    Ok(Tolerances::at(run.problem, point, subject.feasibility))
}
