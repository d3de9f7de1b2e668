use super::adapter::{Axes, DEFAULT_RADIUS, failure, in_rounds};
use crate::run::{Method, Profile, describe};
use crate::scope::Any;
use crate::{Answer, Error, Run};

/// Powell's COBYLA (1994), from the basin crate: a trust region on linear models of the objective
/// and constraints.
///
/// The one method without derivatives that takes any constraint. Points outside the bounds are
/// evaluated on them. It starts again from its answer until that gains nothing.
#[derive(Clone, Debug)]
pub struct Cobyla {
    radius: f64,
}

impl Default for Cobyla {
    fn default() -> Self {
        Self {
            radius: DEFAULT_RADIUS,
        }
    }
}

impl Cobyla {
    /// Sets the size of the first steps, as a share of each variable's size; the default is 0.2.
    #[must_use]
    pub fn radius(self, radius: f64) -> Self {
        Self { radius }
    }
}

impl Method for Cobyla {
    describe!(
        Cobyla,
        Any,
        Unknown,
        Profile::VALUES_ONLY.levelled().iterations(100_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        in_rounds(
            &mut run.values_only(),
            self.radius,
            Axes::Sized,
            |problem, radius| {
                let solver = basin::Cobyla::new()
                    .with_initial_radius(radius)
                    .with_final_radius(problem.final_radius(radius));
                let executor = basin::Executor::new(
                    problem,
                    solver,
                    basin::SelectedState::new(problem.origin()),
                );
                let mut stepper = executor
                    .max_iter(u64::MAX)
                    .into_stepper()
                    .map_err(failure)?;
                while let basin::StepOutcome::Continue = stepper.step().map_err(failure)? {
                    problem.iterate(basin::State::param(stepper.state()))?;
                }
                Ok(basin::State::param(stepper.state()).clone())
            },
        )
    }
}
