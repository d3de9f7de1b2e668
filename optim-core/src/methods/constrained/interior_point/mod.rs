//! The primal-dual interior-point method of Wächter and Biegler (2006).

mod barrier_parameter;
mod line_search;
mod newton_system;
mod optimal_face;
mod predictor_corrector;
mod progress;
mod restoration;
mod start;
mod state;

use crate::run::{Method, Profile, Sizing, Termination, describe};
use crate::scope::NeedsHessians;
use crate::thresholds::interior::MOST_MONOTONE;
use crate::thresholds::run::SAFETY;
use crate::{Answer, Error, Run};
use barrier_parameter::BarrierParameter;
use line_search::LineSearch;
use newton_system::{NewtonSystem, Step};
pub(crate) use predictor_corrector::PredictorCorrector;
use progress::Progress;
use state::State;

/// The barrier method in primal-dual form, for any smooth model from two variables to millions.
///
/// It corrects the inertia of its Newton system, and takes steps by a filter line search with a
/// second-order correction. It never evaluates outside the bounds, and steps back from undefined
/// values.
///
/// It departs from Wächter and Biegler's statement in these ways. The equalities' multipliers start at
/// zero, and a multiplier of the wrong sign is left out of the Hessian. A very distant bound gets no barrier term until the iterates come near it. A slack follows
/// its row inwards. μ rises when the bounds keep blocking steps. Restoration is a damped
/// Gauss–Newton method.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct InteriorPoint {
    update: BarrierUpdate,
}

/// How [`InteriorPoint`] lowers its barrier parameter.
///
/// See [the example](crate::methods).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BarrierUpdate {
    /// `Adaptive` for large problems and `Monotone` for small ones.
    #[default]
    BySize,
    /// Each time that a barrier problem is roughly solved (Fiacco and McCormick). The steadier
    /// choice.
    Monotone,
    /// At every iteration, by Mehrotra's predictor, for as long as that makes progress. Usually the
    /// faster choice.
    Adaptive,
}

impl InteriorPoint {
    /// Sets the rule for the barrier parameter.
    #[must_use]
    pub fn update(self, update: BarrierUpdate) -> Self {
        Self { update }
    }
}

impl Method for InteriorPoint {
    describe!(
        InteriorPoint,
        NeedsHessians,
        Superlinear,
        Profile::SECOND_ORDER.smooth().scaled(Sizing::GradientBased)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let first = start::inside_bounds(run)?;
        let kkt = run.take_kkt()?;
        let mut system = NewtonSystem::new(run, kkt);
        let (mut state, mu) = start::initial_state(run, first);
        let is_adaptive = match self.update {
            BarrierUpdate::BySize => state.w.len() > MOST_MONOTONE,
            update => update == BarrierUpdate::Adaptive,
        };
        let barrier = BarrierParameter::new(mu, is_adaptive);
        let ending = iterate(run, &mut system, &mut state, barrier);
        run.kkt = Some(system.kkt);
        Ok(Answer::new(state.point.x, ending?).multipliers(state.y))
    }
}

fn iterate(
    run: &mut Run<'_>,
    system: &mut NewtonSystem,
    state: &mut State,
    mut barrier: BarrierParameter,
) -> Result<Termination, Error> {
    let mut search = LineSearch::new(state);
    let mut progress = Progress::new(state);
    let mut step = Step::new(state);
    loop {
        let errors = state.errors(&run.shape);
        if barrier.is_low(run, state) {
            // The last step's Hessian serves for this.
            run.weigh_hessian(
                &system.kkt.hessian_pattern(),
                &system.hessian,
                &state.point.x,
            );
            if run.first_order_error(&state.point, &state.y) <= run.tolerance {
                return Ok(Termination::Converged);
            }
        }
        if progress.has_stalled(run, state, &errors, barrier.mu) {
            return Ok(Termination::Stalled);
        }

        // Factor Newton's system, choose μ, and search along the step towards it.
        let is_factored = system.factor(run, state, barrier.mu)?;
        if is_factored && barrier.update(run, state, system, &errors, &search, &mut step) {
            search.filter.clear();
        }
        let has_moved = is_factored
            && barrier.newton_step(run, state, system, &mut step)
            && search.advance(run, state, system, &mut step, &barrier)?;

        // Failing that, lower the violation alone.
        let is_feasible = errors.primal <= SAFETY * run.tolerance;
        if !has_moved
            && (is_feasible
                || !restoration::restore(run, state, system, &mut search, &mut step, barrier.mu)?)
        {
            return Ok(match run.is_feasible(&state.point.rows) {
                true => Termination::Stalled,
                false => Termination::Failed,
            });
        }
        if state.admit_far_bounds(barrier.mu) {
            step = Step::new(state);
            search = LineSearch::new(state);
        }
        run.problem.note_multipliers(&state.y);
        run.iterate(&state.point.x)?;
    }
}
