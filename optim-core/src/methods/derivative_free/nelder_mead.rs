use super::adapter::{Axes, DEFAULT_RADIUS, in_rounds};
use super::folded::Folded;
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::BoundsOnly;
use crate::{Answer, Error, Run};

/// Nelder and Mead's simplex search, from the basin crate, with space folded smoothly at the
/// bounds.
///
/// It makes no use of smoothness, so it copes with kinks and noise.
/// It starts again from its answer until that gains nothing.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct NelderMead {
    radius: f64,
}

impl Default for NelderMead {
    fn default() -> Self {
        Self {
            radius: DEFAULT_RADIUS,
        }
    }
}

impl NelderMead {
    /// Sets the size of the first steps, as a share of each variable's size; the default is 0.2.
    #[must_use]
    pub fn radius(self, radius: f64) -> Self {
        Self { radius }
    }
}

impl Method for NelderMead {
    describe!(
        NelderMead,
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
            Axes::Sized,
            |problem, radius| {
                // Points that were projected on a bound would flatten the simplex against it.
                let folded = Folded::new(problem, radius);
                let origin = folded.origin();
                let vertex = |axis: usize| {
                    let mut vertex = origin.clone();
                    let has_room_above = problem.upper[axis] >= radius.min(-problem.lower[axis]);
                    vertex[axis] += if has_room_above { radius } else { -radius };
                    vertex
                };
                let mut vertices = vec![origin.clone()];
                vertices.extend((0..origin.len()).rev().map(vertex));
                let simplex = basin::SimplexProgress::from_simplex(vertices);
                // The coefficients that adapt to the dimension degenerate on a line.
                let solver = if origin.len() > 2 {
                    basin::NelderMead::adaptive()
                } else {
                    basin::NelderMead::new()
                };
                let executor = basin::Executor::new(
                    &folded,
                    solver.with_absolute_simplex_size_tolerance(problem.final_radius(radius)),
                    simplex,
                );
                let mut stepper = executor.max_iter(u64::MAX).into_stepper()?;
                while let basin::StepOutcome::Continue = stepper.step()? {
                    problem.iterate(&folded.inside(basin::State::param(stepper.state())))?;
                }
                Ok(folded.inside(basin::State::param(stepper.state())))
            },
        )
    }
}
