//! Judges an answer apart from the method that gave it, by the conditions of the book's first
//! chapter.
//!
//! `rule` is the whole verdict. The other files look for the evidence that it asks for: they refine
//! the answer by Newton's steps on its active set, and search its flat directions.

mod kkt_point;
mod line_search;
mod matrix_free;
mod multipliers;
mod newton_system;
mod probe;
mod refinement;
mod rule;
mod second_order;

pub(crate) use rule::{Doubt, Tolerances, Verdict, is_farkas_ray};

use crate::class::{Class, Mark};
use crate::linalg::vector::{add_multiple, dot, is_finite};
use crate::problem::{Differences, Point};
use crate::thresholds::check::*;
use crate::thresholds::rule::SHORT_STEP;
use crate::{Error, Run};
use kkt_point::KktPoint;
use line_search::LineSearch;
use matrix_free::MatrixFree;
use newton_system::{NewtonSystem, Solver};
use probe::Probe;
use refinement::Proposer;
use rule::{SecondOrder, Witness};

macro_rules! trace { ($($t:tt)*) => { if crate::thresholds::knob("DBG", 0.0) > 0.0 { eprintln!($($t)*); } } }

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
            verdict: if at.is_feasible() { verdict } else { Verdict::Violated },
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

/// Judges a point of `run` whose values are defined, or a refinement of it.
pub(crate) fn check(
    run: &mut Run<'_>,
    subject: Subject,
    point: Point,
    multipliers: Option<Vec<f64>>,
) -> Result<KktReport, Error> {
    let n = point.x.len();
    if subject.class.derivatives == Mark::Gradients && n <= LARGEST_DIFFERENCED {
        let scaling = run.scaling.clone();
        let mut differenced = Differences::of_gradients(run.problem, scaling.variables.clone());
        let mut subject = subject;
        subject.class.derivatives = Mark::Hessians;
        return check(&mut Run::bare(&mut differenced, scaling), subject, point, multipliers);
    }
    let mut at = expand(run, subject, point, Vec::new())?;
    if subject.class.objective == Mark::Absent && at.is_feasible() {
        return Ok(KktReport::new(&at, Verdict::Optimal, None));
    }
    if subject.class.derivatives == Mark::Values {
        return Ok(KktReport::doubting(&at, Doubt::NoDerivatives, None));
    }
    if run.shape.rows() > 0 && subject.class.objective != Mark::Absent {
        let known = multipliers.filter(|all| is_finite(all));
        let known = known.or_else(|| multipliers::estimate(&at));
        at.set_multipliers(known.unwrap_or_default());
    }

    let has_hessian = subject.class.derivatives == Mark::Hessians && subject.most_factor_entries > 0;
    let solver = match has_hessian.then(|| run.take_kkt_within(subject.most_factor_entries)) {
        Some(Ok(kkt)) => Solver::Factors(Box::new(kkt)),
        Some(Err(error)) if run.shape.rows() > 0 => return Err(error),
        _ => Solver::Products(MatrixFree::default()),
    };
    let mut system = NewtonSystem::new(solver, n, f64::from(subject.class.objective != Mark::Absent));
    let report = refine(run, subject, &mut system, at);
    if let Solver::Factors(kkt) = system.solver {
        run.kkt = Some(*kkt);
    }
    report
}

/// Adds the first derivatives to a point's values, and returns its tolerances.
pub(crate) fn measure(run: &mut Run<'_>, subject: Subject, point: &mut Point) -> Result<Tolerances, Error> {
    if subject.class.derivatives == Mark::Values {
        point.jacobian.clear();
    } else {
        run.differentiate(point)?;
    }
    Ok(Tolerances::at(run.problem, point, subject.feasibility))
}

/// Adds the first derivatives and the tolerances to a point's values.
fn expand(
    run: &mut Run<'_>,
    subject: Subject,
    mut point: Point,
    multipliers: Vec<f64>,
) -> Result<KktPoint, Error> {
    let tolerances = measure(run, subject, &mut point)?;
    if subject.class.objective == Mark::Absent {
        point.gradient.fill(0.0);
    }
    let mut at = KktPoint::new(run.shape.clone(), point, tolerances, &run.scaling);
    at.set_multipliers(multipliers);
    Ok(at)
}

/// Takes Newton's steps for as long as they are small and shrinking, and puts each point to the
/// rule.
fn refine(
    run: &mut Run<'_>,
    subject: Subject,
    system: &mut NewtonSystem,
    mut at: KktPoint,
) -> Result<KktReport, Error> {
    if !system.differentiate(run, &mut at)? {
        return Ok(KktReport::doubting(&at, Doubt::Undefined, None));
    }
    let size = at.tolerances.objective_terms + run.scaling.objective;
    let ceiling = at.point.f + NEAR * NEAR * (size + at.objective_size);
    let mut proposer = Proposer::new(at.sizes.len());
    let mut unconfirmed: Option<KktReport> = None;
    let mut shortest = f64::INFINITY;
    let mut idle = 0;
    for round in 1..=MOST_ROUNDS {
        let is_feasible = at.is_feasible();
        if is_feasible && let Some(report) = as_strict_minimum(run, subject, system, &at)? {
            return Ok(report);
        }

        system.assemble(&at, refinement::barrier_diagonal(&at));
        system.damp(&at);
        let step = match system.convexify(run, &at, crate::thresholds::knob("DW", 1e-11))? {
            Some(_) => system.step(run, &at)?,
            None => None,
        };
        let Some(mut step) = step else {
            trace!("no step");
            break;
        };
        refinement::clean_multipliers(&at, &mut step.multipliers);
        let (length, mover) = at.length(&step.primal);
        idle = if length < SHRINKING * shortest { 0 } else { idle + 1 };
        shortest = shortest.min(length);
        // A trace species is wanted to several digits, though it moves the objective by none.
        let is_unsettled_trace = |(j, change): (usize, &f64)| {
            change.abs() > SHORT_STEP * at.point.x[j].abs()
                && at.curvatures[j] * change.abs() * at.sizes[j] > PROBE * at.objective_size
        };
        let wants_digits = idle < MOST_IDLE && step.primal.iter().enumerate().any(is_unsettled_trace);
        if is_feasible && !wants_digits && let Some(report) = as_degenerate(run, subject, system, &mut at, &step)? {
            return Ok(report);
        }

        // Not yet. Go on if the point is near a solution, and getting nearer.
        let gain = predicted_gain(&at, &step) / (size + at.objective_size);
        trace!("round {round} f {:e} feas {is_feasible} over {:.1e} len {length:.1e} at {mover} x {:.1e} r {:.1e} gain {gain:.1e} F {:.1e}", at.point.f, at.shape.overshoot(&at.point.rows, &at.tolerances.allowed), at.point.x[mover], at.residual[mover], at.objective_size);
        let is_near = gain <= NEAR * NEAR || (subject.class.objective == Mark::Absent && length <= 1.0);
        let goes_on = is_near && idle < crate::thresholds::knob("IDLE", MOST_IDLE as f64) as usize && round < MOST_ROUNDS;
        let next = match goes_on {
            true => advance(run, subject, system, &at, &step, &mut proposer)?,
            false => None,
        };
        let next = next.filter(|next| next.point.f <= ceiling || subject.class.objective == Mark::Absent);
        if is_feasible && next.is_none() {
            let ray = LineSearch { run, at: &at, system }.along(&step.primal, length.min(NEAR))?;
            let is_open = at.shape.bound_ahead(mover, step.primal[mover]).abs() > at.sizes[mover] / NEAR;
            let is_receding = gain <= NEAR * NEAR && length > SHORT_STEP && is_open;
            return Ok(match at.runaway.filter(|_| gain <= NEAR * NEAR).or(is_receding.then_some(mover)) {
                Some(j) => KktReport::doubting(&at, Doubt::Unattained(j), ray.better.filter(|_| !ray.is_endless)),
                None => KktReport::doubting(&at, Doubt::FirstOrder(gain), ray.better),
            });
        }
        if is_feasible || unconfirmed.is_none() {
            let runaway = at.runaway.filter(|_| gain <= NEAR * NEAR);
            let doubt = runaway.map_or(Doubt::FirstOrder(gain), Doubt::Unattained);
            unconfirmed = Some(KktReport::doubting(&at, doubt, None));
        }
        let Some(next) = next else { break };
        at = next;
        if subject.class.objective == Mark::Absent && at.is_feasible() {
            at.set_multipliers(Vec::new());
            return Ok(KktReport::new(&at, Verdict::Optimal, None));
        }
    }
    Ok(unconfirmed.unwrap_or_else(|| KktReport::doubting(&at, Doubt::Singular, None)))
}

/// The Lagrangian's fall along the step, and the duality gap of the rows.
fn predicted_gain(at: &KktPoint, step: &Witness) -> f64 {
    let moving = step.primal.iter().zip(&at.residual);
    let moving = moving.filter(|(change, _)| **change != 0.0);
    let of_row = |(row, &y): (usize, &f64)| match y {
        0.0 => 0.0,
        y => (y * (at.shape.limit(row, y) - at.point.rows[row])).abs(),
    };
    let fall: f64 = moving.map(|(change, component)| change * component).sum();
    fall.abs() + at.multipliers.iter().enumerate().map(of_row).sum::<f64>()
}

/// The next point, if one of the proposals has its values and derivatives defined.
fn advance(
    run: &mut Run<'_>,
    subject: Subject,
    system: &mut NewtonSystem,
    at: &KktPoint,
    step: &Witness,
    proposer: &mut Proposer,
) -> Result<Option<KktPoint>, Error> {
    let mut x = proposer.landed(at, step);
    for _ in 0..2 {
        let mut point = Point::new(&at.shape, &x);
        if run.evaluate(&mut point)? {
            let mut next = expand(run, subject, point, step.multipliers.clone())?;
            if system.differentiate(run, &mut next)? {
                return Ok(Some(next));
            }
        }
        x = refinement::kept_inside(at, step);
    }
    Ok(None)
}

/// The report, if the second-order conditions are sufficient and Newton's step is negligible.
fn as_strict_minimum(
    run: &mut Run<'_>,
    subject: Subject,
    system: &mut NewtonSystem,
    at: &KktPoint,
) -> Result<Option<KktReport>, Error> {
    // This only saves a factorisation where the step is bound to be too long.
    let is_unsettled = |j: usize| {
        let room = at.room(j);
        room > 0.0 && at.residual[j].abs() * at.sizes[j] > NEAR * NEAR * (at.objective_size + at.hessian_terms[j] * at.sizes[j])
            && !at.shape.is_fixed(j)
    };
    if !rule::is_complementary(at, &at.multipliers) || (0..at.sizes.len()).any(is_unsettled) {
        return Ok(None);
    }
    let probe = Probe::new(run, at, system)?;
    let Some(mut step) = second_order::sufficient(run, at, system, &probe)? else {
        trace!("not sufficient");
        return Ok(None);
    };
    // The Hessian and the active set must be those of the multipliers at the step's end.
    let has_settled = |(row, (&old, &new)): (usize, (&f64, &f64))| {
        let is_free = at.shape.linear_rows[row] && at.shape.is_equality(row);
        let change = (new - old).abs();
        is_free || change <= FLAT * old.abs() || change * at.row_size(row) <= NEAR * PROBE * at.objective_size
    };
    let residual = at.gradient_with(&step.multipliers);
    let is_held = |j: usize| {
        system.contains(j) || at.shape.is_blocked(j, at.point.x[j], residual[j] + step.curved[j])
    };
    let is_strict = rule::is_strict_minimum(at, &step, &probe.step)
        && at.multipliers.iter().zip(&step.multipliers).enumerate().all(has_settled)
        && (0..residual.len()).all(is_held);
    if !is_strict {
        trace!("not strict: len {:.1e} gain {:.1e} vs {:.1e}", at.length(&step.primal).0, dot(&step.primal, &step.curved), rule::negligible_gain(at));
        return Ok(None);
    }
    if !subject.is_smoothed && probe.finds_jump(run, at, system)? {
        return at_jump(run, system, at, &probe).map(Some);
    }

    with_last_digits(run, at, step, SecondOrder::Sufficient.verdict()).map(Some)
}

/// The report for a confirmed point, moved to the end of its negligible step.
fn with_last_digits(run: &mut Run<'_>, at: &KktPoint, mut step: Witness, verdict: Verdict) -> Result<KktReport, Error> {
    let mut report = KktReport::new(at, verdict, None);
    let mut end = Point {
        x: at.point.x.clone(),
        rows: at.point.rows.clone(),
        ..Point::default()
    };
    for (j, change) in step.primal.iter_mut().enumerate() {
        *change *= f64::from(at.point.x[j] != 0.0 && !at.is_on_bound(j));
    }
    add_multiple(&mut end.x, 1.0, &step.primal);
    if end.x != at.point.x && run.evaluate(&mut end)? && at.tolerances.is_feasible(&at.shape, &end) {
        report.point.x = end.x;
        report.point.f = end.f;
        report.point.rows = end.rows;
    }
    at.shape.drop_unfounded(&mut step.multipliers);
    report.multipliers = step.multipliers;
    Ok(report)
}

/// The report, if the point is stationary. Its flat directions are then searched.
fn as_degenerate(
    run: &mut Run<'_>,
    subject: Subject,
    system: &mut NewtonSystem,
    at: &mut KktPoint,
    step: &Witness,
) -> Result<Option<KktReport>, Error> {
    if !rule::is_complementary(at, &step.multipliers) {
        trace!("not complementary");
        return Ok(None);
    }
    let shortened = |(change, x): (&f64, &f64)| match change.abs() <= SHORT_STEP * x.abs() {
        true => *change,
        false => 0.0,
    };
    let primal: Vec<f64> = step.primal.iter().zip(&at.point.x).map(shortened).collect();
    let mut witness = Witness {
        curved: system.times(run, at, &primal)?,
        primal,
        multipliers: step.multipliers.clone(),
    };
    if !rule::is_stationary(at, &witness) {
        // A step of rounding errors may spoil a point that needs none.
        witness.primal.fill(0.0);
        witness.curved.fill(0.0);
        if !rule::is_stationary(at, &witness) {
            return Ok(None);
        }
    }
    at.set_multipliers(witness.multipliers.clone());
    if !at.shape.is_linear() && !system.differentiate(run, at)? {
        return Ok(Some(KktReport::doubting(at, Doubt::Undefined, None)));
    }

    // The regularised step points down any flat direction that has a real slope.
    let at = &*at;
    let ray = LineSearch { run, at, system }.along(&step.primal, NEAR * NEAR)?;
    if let Some(better) = ray.better {
        trace!("falls along step");
        return Ok(Some(KktReport::doubting(at, Doubt::FirstOrder(PROBE), Some(better))));
    }
    let is_quadratic = subject.class.objective != Mark::Nonlinear && at.shape.is_linear();
    if !is_quadratic && !subject.is_smoothed {
        let probe = Probe::new(run, at, system)?;
        if probe.finds_jump(run, at, system)? {
            return at_jump(run, system, at, &probe).map(Some);
        }
    }
    let (found, better) = second_order::necessary(run, at, system, is_quadratic)?;
    Ok(Some(match found.verdict() {
        Verdict::Optimal => with_last_digits(run, at, witness, Verdict::Optimal)?,
        other => KktReport::new(at, other, better),
    }))
}

/// Derivatives can confirm nothing where they jump, but values may show a way on.
fn at_jump(
    run: &mut Run<'_>,
    system: &mut NewtonSystem,
    at: &KktPoint,
    probe: &Probe,
) -> Result<KktReport, Error> {
    let ray = LineSearch { run, at, system }.both_ways(&probe.step)?;
    Ok(KktReport::doubting(at, Doubt::Kink, ray.better))
}
