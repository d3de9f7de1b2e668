use crate::linalg::vector::scaled;
use crate::methods::{Method, Profile, describe};
use crate::scope::{NeedsGradients, Unconstrained};
use crate::search::{Descent, StepRule};
use crate::{Answer, Error, Run};
use nalgebra::{DMatrix, DVector};

/// The gradient method (II.1): steps along `−g`, or along `−F⁻¹g` in a given metric.
///
/// Halving starts from a length guessed from the last step, not from 1, so the objective's scale does not matter.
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
        Self { metric: Some(metric), ..self }
    }
}

impl Method for GradientDescent {
    describe!(GradientDescent, Unconstrained<NeedsGradients>, Linear, Profile::FIRST_ORDER);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        self.step.check()?;
        let metric = self
            .metric
            .as_ref()
            .map(|matrix| super::positive_definite(matrix, run.shape.variables(), "metric"))
            .transpose()?;
        let mut descent = Descent::new(run);
        while descent.goes_on(run) {
            let mut direction = DVector::from(scaled(-1.0, &descent.point.gradient));
            metric.iter().for_each(|metric| metric.solve_mut(&mut direction));
            if !descent.step(run, direction.as_slice(), self.step, descent.guess(run, direction.as_slice()))? {
                break;
            }
        }
        Ok(descent.answer())
    }
}
