//! Mehrotra's predictor–corrector method (1992), for linear and convex quadratic programs.

use super::newton_system::{NewtonSystem, Step};
use super::state::State;
use super::{optimal_face, start};
use crate::linalg::Inertia;
use crate::linalg::vector::{add_multiple, larger, largest, scale};
use crate::run::{Method, Profile, Sizing, Termination, describe};
use crate::scope::NeedsHessians;
use crate::thresholds::interior::{ACCURACY, CENTRING, LEAST_ERROR, SOLVED_WITHIN};
use crate::thresholds::solve::CLEAR;
use crate::{Answer, Error, Run};

/// The first weight of the proximal terms, and its factor each time that the system cannot be solved.
pub(super) const PROXIMAL: f64 = 1e-12;
const PROXIMAL_GROWTH: f64 = 100.0;
/// Beyond this, multipliers make the regularisation of a factor in doubles felt in the rows.
const LARGE_MULTIPLIER: f64 = 1e5;
/// The share of the way to the nearest bound that a step takes.
const TAU: f64 = 0.995;
/// The duality gap at the end, as a share of the tolerance: small enough to show the optimal face.
const LAST_GAP: f64 = 1e-2;
/// It ends after this many iterations in which no error has fallen.
const MOST_IDLE: usize = 12;
/// At most this many of Gondzio's correctors are tried, while a step is shorter than the second
/// number. Each aims at a step that is longer by the third, and must gain a hundredth of that.
const MOST_CORRECTORS: usize = 2;
const LONG_STEP: f64 = 0.8;
const LENGTHENING: f64 = 0.3;
/// Multipliers grow past this on an infeasible model, and their rounding would then steer the point.
const DIVERGED: f64 = 1e14;

/// It needs no line search, and starts from Mehrotra's point in place of the model's.
///
/// Its Newton system has proximal terms in both the variables and the multipliers, centred on the
/// iterate, as in PIQP (Schwan, Jiang, Kuhn and Jones, 2023). That keeps it quasi-definite whatever
/// the rank of the rows. It departs from Mehrotra's statement in these ways: the residuals fall at
/// the rate of μ, Gondzio's correctors (1996) lengthen short steps, and it ends on the optimal face.
pub(crate) struct PredictorCorrector;

impl Method for PredictorCorrector {
    describe!(
        PredictorCorrector,
        NeedsHessians,
        Superlinear,
        Profile::SECOND_ORDER.smooth().scaled(Sizing::Equilibrated)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let kkt = run.take_kkt()?;
        let mut system = NewtonSystem::new(run, kkt);
        let outcome = solve(run, &mut system);
        run.kkt = Some(system.kkt);
        outcome
    }
}

fn solve(run: &mut Run<'_>, system: &mut NewtonSystem) -> Result<Answer, Error> {
    let first = run.take_first();
    run.sparse_hessian(&first.x, &[], &mut system.hessian)?;
    if !system.has_convex_hessian(&run.shape) {
        return Err(Error::invalid("the objective is not convex"));
    }
    let mut state = start::mehrotras_state(run, system, first)?;
    let ending = iterate(run, system, &mut state)?;
    Ok(match optimal_face::land(run, system, &state)? {
        Some(face) => Answer::converged(face.point.x).multipliers(face.y),
        None => Answer::new(state.point.x, ending).multipliers(state.y),
    })
}

fn iterate(
    run: &mut Run<'_>,
    system: &mut NewtonSystem,
    state: &mut State,
) -> Result<Termination, Error> {
    let mut step = Step::new(state);
    let mut spare = Step::new(state);
    let mut least_errors = [f64::INFINITY; 3];
    let mut idle = 0;
    let mut proximal = PROXIMAL;
    while idle < MOST_IDLE {
        let errors = state.errors(&run.shape);
        let mu = errors.complementarity.mean;
        let gap = mu * state.bounds.len() as f64;
        if gap <= LAST_GAP * run.tolerance * larger(state.point.f.abs(), CLEAR) {
            run.weigh_hessian(
                &system.kkt.hessian_pattern(),
                &system.hessian,
                &state.point.x,
            );
            if run.first_order_error(&state.point, &state.y) <= run.tolerance {
                return Ok(Termination::Converged);
            }
        }
        idle += 1;
        for (least, error) in least_errors
            .iter_mut()
            .zip([errors.primal, errors.dual, mu])
        {
            if error < CENTRING[1] * *least && *least > LEAST_ERROR {
                *least = error;
                idle = 0;
            }
        }

        let multipliers = largest(&state.y).max(1.0);
        if multipliers > LARGE_MULTIPLIER {
            system.kkt.double_precision();
        }
        system.set_sigma(state);
        let inertia = system.factor_with(run, state, proximal, proximal / multipliers);
        if inertia != Inertia::Convex
            || !predict_and_correct(state, system, [&mut step, &mut spare], mu)
        {
            if !system.kkt.double_precision() {
                proximal *= PROXIMAL_GROWTH;
            }
            continue;
        }
        let [primal, dual] = state.longest_steps(&step, TAU);
        if dual * largest(&step.dy) > DIVERGED {
            break;
        }
        add_multiple(&mut state.y, dual, &step.dy);
        add_multiple(&mut state.z, dual, &step.dz);
        state.move_by(run, primal, &step.dw)?;
        if state.admit_far_bounds(mu) {
            step = Step::new(state);
            spare = Step::new(state);
        }
        run.problem.note_multipliers(&state.y);
        run.iterate(&state.point.x)?;
    }
    Ok(Termination::Stalled)
}

/// Predicts with μ = 0, then aims at the μ that this shows to be within reach. Returns whether the
/// system could be solved.
fn predict_and_correct(
    state: &mut State,
    system: &mut NewtonSystem,
    [step, spare]: [&mut Step; 2],
    mu: f64,
) -> bool {
    step.targets.fill(0.0);
    step.aim_at_feasibility(state);
    let mut centring = 0.0;
    if mu > 0.0 {
        system.solve(state, step, 0.0, 1.0);
        let lengths = state.longest_steps(step, 1.0);
        let products = (0..state.z.len()).map(|k| state.product_after(k, step, lengths));
        let predicted = products.sum::<f64>() / state.z.len() as f64;
        centring = larger(CLEAR, (predicted / mu).powi(3)).min(1.0);
    }
    let target = centring * mu;
    for (k, bound) in state.bounds.iter().enumerate() {
        step.targets[k] = target - bound.sign * step.dw[bound.index] * step.dz[k];
    }
    // Residuals that fell faster than μ would drive the iterates out along an unbounded face.
    scale(&mut step.residuals, 1.0 - centring);
    add_multiple(&mut state.gradient, -centring, &state.work);
    let is_solved = system.solve(state, step, target, ACCURACY);
    if is_solved {
        recentre(state, system, [step, spare], target);
    }
    is_solved
}

/// Gondzio's correctors: at a longer step than is possible, each product that lies far from the
/// target is aimed back towards it.
fn recentre(state: &State, system: &mut NewtonSystem, [step, spare]: [&mut Step; 2], target: f64) {
    let mut lengths = state.longest_steps(step, 1.0);
    for _ in 0..MOST_CORRECTORS {
        if lengths.iter().all(|&length| length > LONG_STEP) {
            return;
        }
        let wanted = lengths.map(|length| f64::min(1.0, length + LENGTHENING));
        spare.residuals.clone_from(&step.residuals);
        for (k, aim) in spare.targets.iter_mut().enumerate() {
            let product = state.product_after(k, step, wanted);
            let central = product.clamp(target / SOLVED_WITHIN, target * SOLVED_WITHIN);
            *aim = step.targets[k] + larger(central - product, -target * SOLVED_WITHIN);
        }
        let is_solved = system.solve(state, spare, target, ACCURACY);
        let [primal, dual] = std::mem::replace(&mut lengths, state.longest_steps(spare, 1.0));
        if !is_solved || lengths[0] + lengths[1] < primal + dual + LENGTHENING / 100.0 {
            return;
        }
        std::mem::swap(step, spare);
    }
}
