use super::positive_definite;
use crate::linalg::vector::scaled;
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{NeedsGradients, Unconstrained};
use crate::search::{Advance, Descent, StepRule};
use crate::{Answer, Error, Run};
use nalgebra::{DMatrix, DVector};
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// The gradient method (II.1): steps along `−g`, or along `−F⁻¹g` in a given metric.
///
/// Halving starts from a length guessed from the last step, not from 1, so the objective's scale
/// does not matter.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
pub struct GradientDescent {
    step: StepRule,
    metric: Metric,
}

type Sequence = dyn Fn(usize, &[f64]) -> DMatrix<f64> + Send + Sync;

#[derive(Clone, Default)]
enum Metric {
    #[default]
    Identity,
    Fixed(DMatrix<f64>),
    Changing(Arc<AssertUnwindSafe<Box<Sequence>>>),
}

impl fmt::Debug for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Identity => f.write_str("Identity"),
            Self::Fixed(matrix) => matrix.fmt(f),
            Self::Changing(_) => f.write_str("Changing"),
        }
    }
}

impl GradientDescent {
    /// Sets the step rule; the default is halving.
    #[must_use]
    pub fn step(self, step: StepRule) -> Self {
        Self { step, ..self }
    }

    /// Sets the positive definite matrix F.
    #[must_use]
    pub fn metric(self, metric: DMatrix<f64>) -> Self {
        Self {
            metric: Metric::Fixed(metric),
            ..self
        }
    }

    /// Sets a metric Fₖ that changes from step to step (II.1.3), as a function of the step's number
    /// from 0 and of the iterate. The method converges if the eigenvalues of all the Fₖ stay
    /// between two positive numbers.
    #[must_use]
    pub fn changing_metric(
        self,
        metric: impl Fn(usize, &[f64]) -> DMatrix<f64> + Send + Sync + 'static,
    ) -> Self {
        Self {
            metric: Metric::Changing(Arc::new(AssertUnwindSafe(Box::new(metric)))),
            ..self
        }
    }

    fn has_setting_in_users_units(&self) -> bool {
        !matches!(self.metric, Metric::Identity) || matches!(self.step, StepRule::Fixed(_))
    }
}

impl Method for GradientDescent {
    describe!(
        GradientDescent,
        Unconstrained<NeedsGradients>,
        Linear,
        |method| Profile::FIRST_ORDER
            .scaled(Sizing::Strict)
            .as_written_if(method.has_setting_in_users_units())
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        self.step.check()?;
        let n = run.shape.variables();
        let mut metric = match &self.metric {
            Metric::Fixed(matrix) => Some(positive_definite(matrix, n, "metric")?),
            _ => None,
        };
        let mut steps = 0;
        let mut descent = Descent::new(run);
        while descent.goes_on(run) {
            if let Metric::Changing(sequence) = &self.metric {
                let matrix = (sequence.0)(steps, &descent.point.x);
                metric = Some(positive_definite(&matrix, n, "changing_metric")?);
            }
            steps += 1;
            // p = −F⁻¹g
            let mut direction = DVector::from(scaled(-1.0, &descent.point.gradient));
            if let Some(metric) = &metric {
                metric.solve_mut(&mut direction);
            }
            let guess = descent.guess(run, direction.as_slice());
            if descent.step(run, direction.as_slice(), self.step, guess)? == Advance::Stuck {
                break;
            }
        }
        Ok(descent.answer())
    }
}
