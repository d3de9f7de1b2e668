//! Sequential quadratic programming.

mod subproblem;

use super::shared::require_small;
use crate::linalg::vector::{add_multiple, dot, largest};
use crate::linalg::{Polyhedron, QpSolution, solve_qp};
use crate::methods::{Method, Profile, describe};
use crate::problem::{Point, Shape};
use crate::scope::NeedsHessians;
use crate::search::{Decrease, Progress, backtrack, rounding};
use crate::{Answer, Error, Run};
use subproblem::Subproblem;

const ARMIJO: f64 = 1e-4;
/// How many searches in a row may fail, each raising the damping, before the method gives up.
const MOST_FAILURES: usize = 4;

/// The linearization method with the Lagrangian's exact Hessian in place of the identity.
///
/// It first tries the last step's active set, so a warm start typically costs one factorisation per iteration.
/// Otherwise it solves a convexified program by an active-set method, elastically if the linearised constraints
/// conflict. Steps are judged by an ℓ₁ merit function, with a second-order correction. Its subproblems are dense.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sqp {}

/// The objective plus a weighted sum of the violations.
struct Merit<'a> {
    shape: &'a Shape,
    weights: Vec<f64>,
}

impl Merit<'_> {
    fn charge(&self, rows: impl Iterator<Item = f64>) -> f64 {
        rows.zip(&self.weights)
            .enumerate()
            .map(|(row, (value, weight))| weight * self.shape.excess(row, value).abs())
            .sum()
    }

    fn at(&self, point: &Point) -> f64 {
        point.f + self.charge(point.rows.iter().copied())
    }

    /// Keeps each weight above its multiplier (Powell's rule), and returns the fall that the linear model predicts.
    fn adapt(&mut self, point: &Point, solution: &QpSolution) -> f64 {
        let needed = solution.multipliers[point.x.len()..].iter().map(|multiplier| 1.5 * multiplier.abs());
        self.weights.iter_mut().zip(needed).for_each(|(weight, needed)| *weight = needed.max(0.5 * (*weight + needed)));
        let linearised = point
            .rows
            .iter()
            .enumerate()
            .map(|(row, value)| value + self.shape.jacobian.row_dot(row, &point.jacobian, &solution.step));
        self.charge(point.rows.iter().copied()) - self.charge(linearised) - dot(&point.gradient, &solution.step)
    }
}

impl Method for Sqp {
    describe!(Sqp, NeedsHessians, Quadratic, Profile::SECOND_ORDER.smooth());

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let (shape, n) = (run.shape.clone(), run.shape.variables());
        require_small(&shape)?;
        let (mut kkt, mut point, mut trial) = (run.take_kkt()?, run.first.clone(), run.first.clone());
        let (mut hessian, mut multipliers) = (vec![0.0; kkt.hessian_pattern().len()], first_multipliers(run));
        let (mut merit, mut progress) = (Merit { shape: &shape, weights: vec![0.0; shape.rows()] }, Progress::new(40));
        let (mut damping, mut failures, mut has_searched) = (0.0, 0, false);
        let stalled = loop {
            run.sparse_hessian(&point.x, &multipliers[n..], &mut hessian)?;
            run.weigh_hessian(&kkt.hessian_pattern(), &hessian, &point.x);
            let (region, metric) = (Polyhedron::linearised(&shape, &point), run.units.metric(&point.x));
            let mut subproblem =
                Subproblem { kkt: &mut kkt, hessian: &hessian, gradient: &point.gradient, region, metric, damping };
            let Some((solution, predicted, is_elastic)) = direction(&mut subproblem, &multipliers, &mut merit, &point)
            else {
                break true;
            };

            let error = run.first_order_error(&point, &solution.multipliers[n..]);
            // From a warm start, the conditions can hold a whole step away from the active set's own solution.
            let is_settled = predicted <= run.tolerance * run.units.gap(point.f)
                && (has_searched || run.units.relative_length(&solution.step, &point.x) <= run.tolerance);
            if error <= run.tolerance && is_settled && run.is_feasible(&point.rows) {
                multipliers = solution.multipliers;
                break false;
            }
            if progress.has_stopped(merit.at(&point), error) || failures > MOST_FAILURES {
                break true;
            }

            let length = search(run, &solution, (&merit, predicted), &point, &mut trial)?;
            let step_size: f64 =
                solution.step.iter().zip(&subproblem.metric).map(|(change, scale)| change * change * scale).sum();
            damping = match length {
                Some(0.5..) => {
                    if damping * step_size > 1e-3 * predicted {
                        damping / 8.0
                    } else {
                        0.0
                    }
                }
                Some(0.1..) => damping,
                _ => (4.0 * damping).max(predicted.abs() / step_size.max(f64::MIN_POSITIVE)).min(1e100),
            };
            (failures, has_searched) = (if length.is_some() { 0 } else { failures + 1 }, true);
            if let Some(length) = length {
                // An elastic program's multipliers are prices of its own making, and a short step earns only its share.
                let share = if is_elastic { 0.0 } else { length };
                multipliers
                    .iter_mut()
                    .zip(&solution.multipliers)
                    .for_each(|(old, &new)| *old = if new == 0.0 { 0.0 } else { *old + share * (new - *old) });
                std::mem::swap(&mut point, &mut trial);
                run.iterate(&point.x)?;
            }
        };
        run.kkt = Some(kkt);
        Ok(Answer { stalled, ..Answer::converged(point.x).multipliers(&multipliers[n..]) })
    }
}

/// For the bounds and then the rows. Their signs are the first guess at the active set.
fn first_multipliers(run: &mut Run<'_>) -> Vec<f64> {
    let (shape, point, n) = (&run.shape, &run.first, run.shape.variables());
    let Some(known) = run.multipliers.take() else {
        let estimate = solve_qp(None, &point.gradient, &Polyhedron::linearised(shape, point).relaxed())
            .map(|solution| solution.multipliers);
        return estimate
            .filter(|all| largest(&all[n..]) <= 1e3 * largest(&point.gradient).max(1.0))
            .unwrap_or_else(|| vec![0.0; n + shape.rows()]);
    };
    // An interior-point solution lies just off its active constraints, and gives the rest just a trace of a multiplier.
    let near = |i: usize| 1e-5 * run.units.reach(i, &point.x);
    let of_bound = |i: usize| {
        if point.x[i] - shape.lower[i] <= near(i) { -1.0 } else { f64::from(shape.upper[i] - point.x[i] <= near(i)) }
    };
    let trace = 1e-6 * largest(&known).max(largest(&point.gradient));
    (0..n)
        .map(of_bound)
        .chain(known.iter().map(|&multiplier| if multiplier.abs() > trace { multiplier } else { 0.0 }))
        .collect()
}

/// The subproblem's solution, the fall in the merit that it predicts, and whether it is elastic.
fn direction(
    subproblem: &mut Subproblem<'_>,
    guess: &[f64],
    merit: &mut Merit<'_>,
    point: &Point,
) -> Option<(QpSolution, f64, bool)> {
    // With the exact Hessian a step need not descend.
    let mut descending = |solution: QpSolution| {
        let predicted = merit.adapt(point, &solution);
        (predicted >= -rounding(point.f)).then_some((solution, predicted, false))
    };
    if let Some(found) = subproblem.on_face(guess).and_then(&mut descending) {
        return Some(found);
    }
    let model = subproblem.convex_model()?;
    // Nearly conflicting constraints can be met only by an absurd step.
    let is_sane = |solution: &QpSolution| {
        largest(&solution.multipliers) <= 1e10 * (1.0 + largest(subproblem.gradient) + model.root.amax().powi(2))
    };
    let (solution, is_elastic) = match model.minimise(&subproblem.region).filter(is_sane) {
        Some(solution) => (solution, false),
        None => (subproblem.elastic(&model)?, true),
    };
    if !is_elastic
        && model.shift > subproblem.damping
        && let Some(found) = subproblem.refined(&solution, model.shift).and_then(descending)
    {
        return Some(found);
    }
    let predicted = merit.adapt(point, &solution);
    Some((solution, predicted, is_elastic))
}

/// Tries the whole step, then the step bent back to the constraints, then halving. Leaves the point in `trial`.
fn search(
    run: &mut Run<'_>,
    solution: &QpSolution,
    (merit, predicted): (&Merit<'_>, f64),
    point: &Point,
    trial: &mut Point,
) -> Result<Option<f64>, Error> {
    let (n, from, rate) = (point.x.len(), merit.at(point), ARMIJO * predicted.max(0.0));
    let noise = 4.0 * rounding(from) + rounding(dot(&merit.weights, &vec![largest(&point.x); merit.weights.len()]));
    let mut step = solution.step.clone();
    for is_last in [false, false, true] {
        if !run.try_step(&point.x, 1.0, &step, trial)? {
            break;
        }
        if merit.at(trial) <= from - rate + noise && run.differentiate(trial)? {
            return Ok(Some(1.0));
        }
        // The least change that brings the active rows back, as they are at the trial point.
        let there = Point { jacobian: point.jacobian.clone(), ..trial.clone() };
        let mut region = Polyhedron::linearised(&run.shape, &there);
        for row in (n..region.lower.len()).filter(|&row| solution.multipliers[row] != 0.0) {
            let limit = if solution.multipliers[row] > 0.0 { region.upper[row] } else { region.lower[row] };
            (region.lower[row], region.upper[row]) = (limit, limit);
        }
        let is_worth_it = !is_last && run.shape.violation(&trial.rows) > 0.0;
        let correction = is_worth_it
            .then(|| solve_qp(None, &vec![0.0; n], &region))
            .flatten()
            .filter(|correction| largest(&correction.step) <= largest(&solution.step));
        let Some(correction) = correction else { break };
        add_multiple(&mut step, 1.0, &correction.step);
    }
    backtrack(run, &point.x, &solution.step, Decrease { from, rate, first: 0.5 }, trial, |trial| merit.at(trial))
}
