use crate::error::require;
use crate::linalg::vector::{add_multiple, dot, scale};
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{NeedsGradients, Unconstrained};
use crate::search::{Advance, Descent, StepRule};
use crate::{Answer, Error, Run};

/// Conjugate gradients (II.4.4): `p⁺ = −H₀g⁺ + βp` with an exact step, restarted every n steps.
///
/// It stores a few vectors and no matrix. It also restarts whenever a direction fails.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
pub struct ConjugateGradient {
    beta: Beta,
    preconditioner: Option<Vec<f64>>,
}

/// The formula for β in [`ConjugateGradient`].
///
/// See [the example](crate::methods).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Beta {
    /// `−(H₀g⁺, e)/(p, g)`, the book's 4.70.
    #[default]
    Formula70,
    /// `−(H₀g⁺, g⁺)/(p, g)`, the book's 4.71.
    Formula71,
    /// `(H₀g⁺, g⁺)/(H₀g, g)`
    FletcherReeves,
    /// `p⁺ = −H₀g⁺ + β(H₀g⁺ + p)` with `β = (H₀g⁺, g⁺)/((H₀g⁺, g⁺) − (p, g))`, the book's 4.63 and
    /// 4.69.
    Formula69,
}

impl Beta {
    /// Liu and Storey's β, which with exact steps is Polak and Ribière's:
    /// [`Formula70`](Self::Formula70).
    pub const LIU_STOREY: Self = Self::Formula70;
    /// Fletcher's conjugate descent: [`Formula71`](Self::Formula71).
    pub const CONJUGATE_DESCENT: Self = Self::Formula71;
}

impl ConjugateGradient {
    /// Sets the formula.
    #[must_use]
    pub fn beta(self, beta: Beta) -> Self {
        Self { beta, ..self }
    }

    /// Sets the positive diagonal of H₀; the default is the identity.
    #[must_use]
    pub fn preconditioner(self, diagonal: impl Into<Vec<f64>>) -> Self {
        Self {
            preconditioner: Some(diagonal.into()),
            ..self
        }
    }
}

impl Method for ConjugateGradient {
    describe!(
        ConjugateGradient,
        Unconstrained<NeedsGradients>,
        Superlinear,
        |method| Profile::FIRST_ORDER
            .scaled(Sizing::Strict)
            .as_written_if(method.preconditioner.is_some())
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let n = run.shape.variables();
        let is_valid = |diagonal: &Vec<f64>| {
            diagonal.len() == n
                && diagonal
                    .iter()
                    .all(|entry| *entry > 0.0 && entry.is_finite())
        };
        require(
            self.preconditioner.as_ref().is_none_or(is_valid),
            "`preconditioner` needs one positive number per variable",
        )?;
        let mut descent = Descent::new(run);
        let mut direction = vec![0.0; n];
        let mut image = vec![0.0; n];
        // The steps since the last restart.
        let mut age = 0;
        let mut old_square = 0.0;
        while descent.goes_on(run) {
            let gradient = &descent.point.gradient;
            let old_gradient = &descent.previous.gradient;
            // H₀g⁺
            for (i, entry) in image.iter_mut().enumerate() {
                *entry = gradient[i]
                    * self
                        .preconditioner
                        .as_ref()
                        .map_or(1.0, |diagonal| diagonal[i]);
            }
            let square = dot(&image, gradient);
            let old_slope = dot(&direction, old_gradient);
            let beta = match self.beta {
                _ if age == 0 => 0.0,
                Beta::Formula70 => -(square - dot(&image, old_gradient)) / old_slope,
                Beta::Formula71 => -square / old_slope,
                Beta::FletcherReeves => square / old_square,
                Beta::Formula69 => square / (square - old_slope),
            };
            old_square = square;
            // p⁺ = −H₀g⁺ + βp, to which formula 4.69 adds βH₀g⁺.
            if age == 0 {
                direction.fill(0.0);
            } else {
                scale(&mut direction, beta);
            }
            let share = if self.beta == Beta::Formula69 {
                beta - 1.0
            } else {
                -1.0
            };
            add_multiple(&mut direction, share, &image);
            let guess = descent.guess(run, &direction);
            match descent.step(run, &direction, StepRule::Exact, guess)? {
                Advance::Moved => age = (age + 1) % n,
                Advance::Stuck if age > 0 => age = 0,
                Advance::Stuck => break,
            }
        }
        Ok(descent.answer())
    }
}
