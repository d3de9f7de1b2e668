use crate::limits::require_dense;
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{NeedsGradients, Unconstrained};
use crate::search::{Advance, Descent, StepRule};
use crate::{Answer, Error, Run};
use nalgebra::{DMatrix, DVector};

/// The methods of conjugate directions (II.4 and II.5): `p = −Hᵀg` with an exact step, and a matrix
/// H that is updated.
///
/// H is also reset whenever its direction fails or a step shows no positive curvature.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
pub struct ConjugateDirections {
    update: Update,
    restart: bool,
    first_matrix: Option<DMatrix<f64>>,
}

/// The formula by which [`ConjugateDirections`] updates H, by its number in the book's chapter II.
///
/// See [the example](crate::methods).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Update {
    /// `+ r rᵀ/(r, e) − He eᵀH/(He, e)`: Davidon, Fletcher and Powell's.
    #[default]
    Formula48,
    /// `+ (r − He) rᵀ/(r, e)`
    Formula49,
    /// `+ (r − H₀e) rᵀ/(r, e)`
    Formula52,
    /// `− He rᵀ/(r, e)`. H vanishes after n steps, so it always restarts.
    Formula53,
    /// `− H₀e rᵀ/(r, e)`. It always restarts.
    Formula54,
}

impl Update {
    /// The update of Davidon, Fletcher and Powell: [`Formula48`](Self::Formula48).
    pub const DFP: Self = Self::Formula48;
    /// McCormick's update: [`Formula49`](Self::Formula49).
    pub const MCCORMICK: Self = Self::Formula49;
}

impl ConjugateDirections {
    /// Sets the formula.
    #[must_use]
    pub fn update(self, update: Update) -> Self {
        Self { update, ..self }
    }

    /// Sets whether H returns to H₀ every n steps; by default it does not.
    #[must_use]
    pub fn restart(self, restart: bool) -> Self {
        Self { restart, ..self }
    }

    /// Sets the positive definite matrix H₀; the default is the identity.
    #[must_use]
    pub fn first_matrix(self, matrix: DMatrix<f64>) -> Self {
        Self {
            first_matrix: Some(matrix),
            ..self
        }
    }

    /// Returns the last H with the answer.
    fn descend(&self, run: &mut Run<'_>) -> Result<(Answer, DMatrix<f64>), Error> {
        let n = run.shape.variables();
        require_dense(n)?;
        if let Some(matrix) = &self.first_matrix {
            super::positive_definite(matrix, n, "first_matrix")?;
        }
        let first = self
            .first_matrix
            .clone()
            .unwrap_or_else(|| DMatrix::identity(n, n));
        let restarts = self.restart || matches!(self.update, Update::Formula53 | Update::Formula54);
        let mut descent = Descent::new(run);
        let mut matrix = first.clone();
        // The updates that H has had since it was H₀.
        let mut age = 0;
        while descent.goes_on(run) {
            if age == 0 || (restarts && age == n) {
                matrix.copy_from(&first);
                age = 0;
            }
            // p = −Hᵀg. After n updates H stands for the inverse Hessian, whose natural step is 1.
            let direction = -matrix.tr_mul(&DVector::from_column_slice(&descent.point.gradient));
            let longest_guess = if age >= n { 1.0 } else { f64::INFINITY };
            let guess = descent.guess(run, direction.as_slice()).min(longest_guess);
            match descent.step(run, direction.as_slice(), StepRule::Exact, guess)? {
                Advance::Moved => {
                    let (r, e) = descent.secant_pair();
                    let was_convex = self.update.apply(&mut matrix, &first, &r.into(), &e.into());
                    age = if was_convex { age + 1 } else { 0 };
                }
                Advance::Stuck if age > 0 => age = 0,
                Advance::Stuck => break,
            }
        }
        Ok((descent.answer(), matrix))
    }
}

impl Update {
    /// Returns whether the pair shows positive curvature, without which the update is void.
    fn apply(
        self,
        matrix: &mut DMatrix<f64>,
        first: &DMatrix<f64>,
        r: &DVector<f64>,
        e: &DVector<f64>,
    ) -> bool {
        let uses_first = matches!(self, Self::Formula52 | Self::Formula54);
        let image = if uses_first { first * e } else { &*matrix * e };
        let weight = r.dot(e).recip();
        match self {
            Self::Formula48 => {
                matrix.ger(weight, r, r, 1.0);
                matrix.ger(-image.dot(e).recip(), &image, &image, 1.0);
            }
            Self::Formula49 | Self::Formula52 => matrix.ger(weight, &(r - image), r, 1.0),
            Self::Formula53 | Self::Formula54 => matrix.ger(-weight, &image, r, 1.0),
        }
        weight > 0.0 && weight.is_finite()
    }
}

impl Method for ConjugateDirections {
    describe!(
        ConjugateDirections,
        Unconstrained<NeedsGradients>,
        Superlinear,
        |method| Profile::FIRST_ORDER
            .scaled(Sizing::Strict)
            .as_written_if(method.first_matrix.is_some())
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        Ok(self.descend(run)?.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::{Form, Instance};
    use crate::{Closure, Model};

    /// H and A after a run on the quadratic with matrix A.
    fn last_matrix(update: Update) -> (DMatrix<f64>, DMatrix<f64>) {
        let a = DMatrix::from_row_slice(3, 3, &[4.0, 1.0, 0.5, 1.0, 3.0, -1.0, 0.5, -1.0, 2.0]);
        let quadratic = Closure::with_gradient([0.0; 3], |x, gradient| {
            let x = DVector::from_column_slice(x);
            gradient.copy_from_slice((&a * &x).as_slice());
            0.5 * x.dot(&(&a * &x))
        });
        let Instance(mut source) = quadratic.instance().unwrap();
        let mut run = Run::begin(
            source.problem(Form::AsWritten).unwrap(),
            &[1.0, -2.0, 0.7],
            1e-8,
            crate::problem::Scaling::ones(3, 0),
        )
        .unwrap();
        (
            ConjugateDirections::default()
                .update(update)
                .descend(&mut run)
                .unwrap()
                .1,
            a.clone(),
        )
    }

    #[test]
    fn n_steps_on_a_quadratic_leave_the_inverse_of_its_matrix() {
        for update in [Update::Formula48, Update::Formula49, Update::Formula52] {
            let (h, a) = last_matrix(update);
            assert!(
                (h * a - DMatrix::identity(3, 3)).amax() < 1e-9,
                "{update:?}"
            );
        }
    }

    #[test]
    fn the_projecting_formulas_leave_zero() {
        for update in [Update::Formula53, Update::Formula54] {
            assert!(last_matrix(update).0.amax() < 1e-9, "{update:?}");
        }
    }
}
