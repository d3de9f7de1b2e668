use crate::linalg::vector::scaled;
use crate::run::{Method, Profile, describe};
use crate::scope::{NeedsGradients, Unconstrained};
use crate::search::{Advance, Descent, StepRule};
use crate::{Answer, Error, Run};
use nalgebra::{DMatrix, DVector};

/// The gradient method (II.1): steps along `−g`, or along `−F⁻¹g` in a given metric.
///
/// Halving starts from a length guessed from the last step, not from 1, so the objective's scale
/// does not matter.
#[derive(Clone, Debug, Default)]
pub struct GradientDescent {
    step: StepRule,
    metric: Option<DMatrix<f64>>,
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
            metric: Some(metric),
            ..self
        }
    }
}

impl Method for GradientDescent {
    describe!(
        GradientDescent,
        Unconstrained<NeedsGradients>,
        Linear,
        Profile::FIRST_ORDER
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        self.step.check()?;
        let n = run.shape.variables();
        let metric = self
            .metric
            .as_ref()
            .map(|matrix| super::positive_definite(matrix, n, "metric"))
            .transpose()?;
        let mut descent = Descent::new(run);
        while descent.goes_on(run) {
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
