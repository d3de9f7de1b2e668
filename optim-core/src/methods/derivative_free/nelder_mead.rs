use super::adapter::{Boxed, failure, in_rounds};
use crate::methods::{Method, Profile, describe};
use crate::scope::BoundsOnly;
use crate::{Answer, Error, Run};

/// Nelder and Mead's simplex search, from the basin crate, with its points projected on the bounds.
///
/// It makes no use of smoothness, so it copes with kinks and noise.
/// It starts again from its answer until that gains nothing.
#[derive(Clone, Debug)]
pub struct NelderMead {
    radius: f64,
}

impl Default for NelderMead {
    fn default() -> Self {
        Self { radius: 0.2 }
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
    describe!(NelderMead, BoundsOnly, Unknown, Profile::VALUES_ONLY.iterations(200_000));

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        in_rounds(&mut run.values_only(), self.radius, |problem, radius| {
            let origin = problem.origin();
            let vertex = |axis: usize| {
                (0..origin.len())
                    .map(|i| {
                        if i != axis {
                            0.0
                        } else if problem.upper[i] >= radius.min(-problem.lower[i]) {
                            radius
                        } else {
                            -radius
                        }
                    })
                    .collect()
            };
            let simplex =
                basin::SimplexProgress::from_simplex((0..=origin.len()).rev().map(vertex).collect::<Vec<Vec<f64>>>());
            // The coefficients that adapt to the dimension degenerate on a line.
            let solver = if origin.len() > 2 { basin::NelderMead::adaptive() } else { basin::NelderMead::new() };
            let executor = basin::Executor::new(
                Boxed(problem),
                solver.projected().with_absolute_simplex_size_tolerance(problem.final_radius(radius)),
                simplex,
            );
            let mut stepper = executor.max_iter(u64::MAX).into_stepper().map_err(failure)?;
            while let basin::StepOutcome::Continue = stepper.step().map_err(failure)? {
                problem.iterate(basin::State::param(stepper.state()))?;
            }
            Ok(basin::State::param(stepper.state()).clone())
        })
    }
}
