//! Sequential quadratic programming.

mod merit;
mod subproblem;

use super::shared::require_small;
use crate::linalg::vector::largest;
use crate::linalg::{Kkt, Polyhedron, QpSolution, solve_qp};
use crate::problem::Point;
use crate::run::{Method, Profile, Sizing, Termination, describe};
use crate::scope::NeedsHessians;
use crate::search::{Progress, rounding};
use crate::{Answer, Error, Run};
use merit::Merit;
use subproblem::Subproblem;

/// Exchanges that have not found the active set in this many rounds are cycling, or far from it.
const MOST_EXCHANGES: usize = 8;
/// This many steps in a row may gain nothing.
const PATIENCE: usize = 40;
/// Damping that costs less than this share of the predicted fall is dropped.
const IDLE_DAMPING: f64 = 1e-3;
/// Damping stays below this, so that its products cannot overflow.
const MOST_DAMPING: f64 = 1e100;
/// A first estimate of the multipliers this many times the gradient is no guide.
const WILD_ESTIMATE: f64 = 1e3;
/// Multipliers this many times the model's size come from constraints that only an absurd step can
/// meet.
const ABSURD: f64 = 1e10;
/// An interior-point answer lies within this share of a variable's reach from the bounds that hold
/// it.
const NEARLY_ON_BOUND: f64 = 1e-5;
/// It gives the constraints that are not active at most this share of the largest multiplier.
const TRACE: f64 = 1e-6;
/// A step that gained less than this share of the objective has landed where Newton's method
/// squares the error.
const SMALL_FALL: f64 = 1e-4;
/// How many searches in a row may fail, each raising the damping, before the method gives up.
const MOST_FAILURES: usize = 4;

/// The linearization method with the Lagrangian's exact Hessian in place of the identity.
///
/// It first tries the last step's active set, so a warm start typically costs one factorisation per
/// iteration. From a warm start it then exchanges constraints, several at a time. Otherwise it
/// solves a dense, convexified program by an active-set method, elastically if the linearised
/// constraints conflict. Steps are judged by an ℓ₁ merit function, with a second-order correction.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sqp {
    is_sparse: bool,
}

impl Sqp {
    /// The method without its dense subproblems, for a warm start of any size. It stalls where
    /// exchanges do not find the active set.
    pub(crate) fn sparse() -> Self {
        Self { is_sparse: true }
    }
}

/// How the active set of a subproblem is sought, if it is not the last one.
#[derive(Clone, Copy, PartialEq)]
enum Search {
    Dense,
    ExchangesThenDense,
    Exchanges,
}

/// A solution of the subproblem.
struct Step {
    solution: QpSolution,
    /// The fall in the merit that it predicts.
    predicted: f64,
    /// Whether the linearised constraints had to give way.
    is_elastic: bool,
}

impl Method for Sqp {
    describe!(
        Sqp,
        NeedsHessians,
        Quadratic,
        Profile::SECOND_ORDER.smooth().scaled(Sizing::Plausible)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        if !self.is_sparse {
            require_small(&run.shape)?;
        }
        let mut kkt = run.take_kkt()?;
        let search = match (self.is_sparse, &run.multipliers) {
            (true, _) => Search::Exchanges,
            (false, Some(_)) => Search::ExchangesThenDense,
            (false, None) => Search::Dense,
        };
        let answer = iterate(run, &mut kkt, search);
        run.kkt = Some(kkt);
        answer
    }
}

fn iterate(run: &mut Run<'_>, kkt: &mut Kkt, search: Search) -> Result<Answer, Error> {
    let shape = run.shape.clone();
    let n = run.shape.variables();
    let mut point = run.first.clone();
    let mut trial = run.first.clone();
    let mut hessian = vec![0.0; kkt.hessian_pattern().len()];
    let mut multipliers = first_multipliers(run);
    let mut merit = Merit::new(&shape);
    let mut progress = Progress::new(PATIENCE);
    let mut damping = 0.0;
    let mut failures = 0;
    let mut has_searched = false;
    let ending = loop {
        // Minimise the Lagrangian's quadratic model under the linearised constraints.
        run.sparse_hessian(&point.x, &multipliers[n..], &mut hessian)?;
        run.weigh_hessian(&kkt.hessian_pattern(), &hessian, &point.x);
        let mut subproblem = Subproblem {
            kkt,
            hessian: &hessian,
            gradient: &point.gradient,
            region: Polyhedron::linearised(&shape, &point),
            metric: run.scaling.metric(&point.x),
            damping,
        };
        let Some(step) = direction(&mut subproblem, &multipliers, &mut merit, &point, search)
        else {
            break Termination::Stalled;
        };
        let Step {
            solution,
            predicted,
            is_elastic,
        } = step;

        let error = run.first_order_error(&point, &solution.multipliers[n..]);
        // From a warm start, the conditions can hold a whole step away from the active set's
        // own solution.
        let has_arrived =
            has_searched || run.scaling.relative_length(&solution.step, &point.x) <= run.tolerance;
        let is_settled =
            has_arrived && predicted <= run.tolerance * run.scaling.objective_size(point.f);
        if error <= run.tolerance && is_settled && run.is_feasible(&point.rows) {
            multipliers = solution.multipliers;
            break Termination::Converged;
        }
        if progress.has_stopped(merit.at(&point), error) || failures > MOST_FAILURES {
            break Termination::Stalled;
        }

        // Lower the merit along the step, and damp the next one if this had to be cut short.
        let factors = Some(&mut *subproblem.kkt).filter(|_| search == Search::Exchanges);
        let length = merit.search(run, &solution, predicted, &point, &mut trial, factors)?;
        has_searched = true;
        damping = next_damping(&subproblem, &solution.step, predicted, length);
        let Some(length) = length else {
            failures += 1;
            continue;
        };
        failures = 0;

        // An elastic program's multipliers come from its own penalty, and a short step earns
        // only its share.
        let share = if is_elastic { 0.0 } else { length };
        for (old, &new) in multipliers.iter_mut().zip(&solution.multipliers) {
            *old = if new == 0.0 {
                0.0
            } else {
                *old + share * (new - *old)
            };
        }
        std::mem::swap(&mut point, &mut trial);
        run.problem.note_multipliers(&multipliers[n..]);
        run.iterate(&point.x)?;

        // After a whole step on the right face, the conditions tell without another subproblem.
        let is_newtons = search != Search::Dense && share == 1.0 && damping == 0.0;
        if is_newtons
            && predicted <= SMALL_FALL * run.scaling.objective_size(point.f)
            && run.is_solved(&point, &multipliers[n..])
        {
            break Termination::Converged;
        }
    };
    Ok(Answer::new(point.x, ending).multipliers(&multipliers[n..]))
}

/// Less after most of a step was taken, the same after a fair share, and more after little or none.
fn next_damping(
    subproblem: &Subproblem<'_>,
    step: &[f64],
    predicted: f64,
    length: Option<f64>,
) -> f64 {
    let damping = subproblem.damping;
    let size: f64 = step
        .iter()
        .zip(&subproblem.metric)
        .map(|(change, scale)| change * change * scale)
        .sum();
    match length {
        Some(0.5..) if damping * size > IDLE_DAMPING * predicted => damping / 8.0,
        Some(0.5..) => 0.0,
        Some(0.1..) => damping,
        _ => (4.0 * damping)
            .max(predicted.abs() / size.max(f64::MIN_POSITIVE))
            .min(MOST_DAMPING),
    }
}

/// For the bounds and then the rows. Their signs are the first guess at the active set.
fn first_multipliers(run: &mut Run<'_>) -> Vec<f64> {
    let shape = &run.shape;
    let point = &run.first;
    let n = run.shape.variables();
    let Some(known) = run.multipliers.take() else {
        let estimate = solve_qp(
            None,
            &point.gradient,
            &Polyhedron::linearised(shape, point).relaxed(),
        )
        .map(|solution| solution.multipliers);
        return estimate
            .filter(|all| largest(&all[n..]) <= WILD_ESTIMATE * largest(&point.gradient).max(1.0))
            .unwrap_or_else(|| vec![0.0; n + shape.rows()]);
    };

    let near = |i: usize| NEARLY_ON_BOUND * run.scaling.size(i, &point.x);
    let of_bound = |i: usize| {
        if point.x[i] - shape.lower[i] <= near(i) {
            -1.0
        } else {
            f64::from(shape.upper[i] - point.x[i] <= near(i))
        }
    };
    let trace = TRACE * largest(&known).max(largest(&point.gradient));
    (0..n)
        .map(of_bound)
        .chain(known.iter().map(|&multiplier| {
            if multiplier.abs() > trace {
                multiplier
            } else {
                0.0
            }
        }))
        .collect()
}

/// Tries the constraints with a multiplier in `guess` as the active set, and then the program made
/// convex.
fn direction(
    subproblem: &mut Subproblem<'_>,
    guess: &[f64],
    merit: &mut Merit<'_>,
    point: &Point,
    search: Search,
) -> Option<Step> {
    // With the exact Hessian a step need not descend.
    let mut descending = |solution: QpSolution| {
        let predicted = merit.adapt(point, &solution);
        (predicted >= -rounding(point.f)).then_some(Step {
            solution,
            predicted,
            is_elastic: false,
        })
    };
    let exchanges = if search == Search::Dense {
        0
    } else {
        MOST_EXCHANGES
    };
    let on_face = subproblem
        .on_face(guess, exchanges)
        .and_then(&mut descending);
    if on_face.is_some() || search == Search::Exchanges {
        return on_face;
    }
    let model = subproblem.convex_model()?;

    let is_sane = |solution: &QpSolution| {
        largest(&solution.multipliers)
            <= ABSURD * (1.0 + largest(subproblem.gradient) + model.root.amax().powi(2))
    };
    let (solution, is_elastic) = match model.minimise(&subproblem.region).filter(is_sane) {
        Some(solution) => (solution, false),
        None => (subproblem.elastic(&model)?, true),
    };
    if !is_elastic
        && model.shift > subproblem.damping
        && let Some(found) = subproblem
            .refined(&solution, model.shift)
            .and_then(descending)
    {
        return Some(found);
    }
    let predicted = merit.adapt(point, &solution);
    Some(Step {
        solution,
        predicted,
        is_elastic,
    })
}
