use super::adapter::{Axes, Boxed, DEFAULT_RADIUS, failure, in_rounds};
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::BoundsOnly;
use crate::{Answer, Error, Run};

/// The first radius is at most this share of the box's narrowest side.
const WIDEST_RADIUS: f64 = 0.4;
/// A round that takes more steps than this is crawling along a valley, and needs better axes.
const STEPS_PER_VARIABLE: usize = 40;

/// Powell's BOBYQA (2009), from the basin crate: a trust region on quadratic models fitted to
/// values, with bounds.
///
/// Usually the most economical method on a smooth function with no derivatives.
/// It starts again from its answer until that gains nothing. Without bounds it also does so when it
/// crawls, and each time in axes along which the objective curves equally.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct Bobyqa {
    radius: f64,
}

impl Default for Bobyqa {
    fn default() -> Self {
        Self {
            radius: DEFAULT_RADIUS,
        }
    }
}

impl Bobyqa {
    /// Sets the size of the first steps, as a share of each variable's size; the default is 0.2.
    #[must_use]
    pub fn radius(self, radius: f64) -> Self {
        Self { radius }
    }
}

impl Method for Bobyqa {
    describe!(
        Bobyqa,
        BoundsOnly,
        Unknown,
        Profile::VALUES_ONLY
            .scaled(Sizing::Plausible)
            .iterations(200_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        in_rounds(
            &mut run.values_only(),
            self.radius,
            Axes::Round,
            |problem, radius| {
                // The first points lie up to two radii from the start, and must fit in the box.
                let widths = problem
                    .lower
                    .iter()
                    .zip(&problem.upper)
                    .map(|(lower, upper)| upper - lower);
                let radius = widths.fold(radius, |radius, width| radius.min(WIDEST_RADIUS * width));
                let solver = basin::Bobyqa::new()
                    .with_initial_radius(radius)
                    .with_final_radius(problem.final_radius(radius));
                let executor = basin::Executor::new(
                    Boxed(problem),
                    solver,
                    basin::PointState::new(problem.origin()),
                );
                let mut stepper = executor
                    .max_iter(u64::MAX)
                    .into_stepper()
                    .map_err(failure)?;
                let has_bounds = problem
                    .lower
                    .iter()
                    .chain(&problem.upper)
                    .any(|bound| bound.is_finite());
                let most_steps = if has_bounds {
                    usize::MAX
                } else {
                    STEPS_PER_VARIABLE * (problem.lower.len() + 5)
                };
                for _ in 0..most_steps {
                    if !matches!(
                        stepper.step().map_err(failure)?,
                        basin::StepOutcome::Continue
                    ) {
                        break;
                    }
                    problem.iterate(basin::State::param(stepper.state()))?;
                }
                Ok(basin::State::param(stepper.state()).clone())
            },
        )
    }
}
