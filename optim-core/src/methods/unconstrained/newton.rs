use crate::error::require;
use crate::linalg::{Blocks, vector::scaled};
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{NeedsHessians, Unconstrained};
use crate::search::{Advance, Descent, InertiaCorrection, StepRule};
use crate::{Answer, Error, Run};

/// Newton's method with a line search (II.2), on the sparse Hessian.
///
/// Where the Hessian is not positive definite, the least multiple of the identity that makes it so
/// is added. An old Hessian whose direction fails is renewed early.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
pub struct Newton {
    step: StepRule,
    refresh: Refresh,
}

/// When [`Newton`] evaluates and factors the Hessian.
///
/// See [the example](crate::methods).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refresh {
    /// At every step: quadratic convergence.
    #[default]
    Always,
    /// Every t steps: order t + 1 per cycle.
    Every(usize),
    /// Only at the start: linear convergence.
    Never,
}

impl Newton {
    /// Sets the step rule; the default is halving from 1.
    #[must_use]
    pub fn step(self, step: StepRule) -> Self {
        Self { step, ..self }
    }

    /// Sets when the Hessian is renewed.
    #[must_use]
    pub fn refresh(self, refresh: Refresh) -> Self {
        Self { refresh, ..self }
    }
}

impl Method for Newton {
    describe!(
        Newton,
        Unconstrained<NeedsHessians>,
        Quadratic,
        Profile::SECOND_ORDER
            .scaled(Sizing::Plausible)
            .iterations(10_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        self.step.check()?;
        require(
            self.refresh != Refresh::Every(0),
            "`Refresh::Every` needs at least 1 step",
        )?;
        let lifetime = match self.refresh {
            Refresh::Always => 1,
            Refresh::Every(steps) => steps,
            Refresh::Never => usize::MAX,
        };
        let mut descent = Descent::new(run);
        let mut kkt = run.take_kkt()?;
        let mut correction = InertiaCorrection::default();
        let mut hessian = vec![0.0; kkt.hessian_pattern().len()];
        let mut diagonal = vec![0.0; run.shape.variables()];
        // The steps taken with the present factors.
        let mut age = lifetime;
        while descent.goes_on(run) {
            if age >= lifetime {
                // Factor H, shifted until it is positive definite.
                let x = &descent.point.x;
                let unit = run.scaling.objective;
                run.sparse_hessian(x, &[], &mut hessian)?;
                correction.correct(|shift, _| {
                    for (i, entry) in diagonal.iter_mut().enumerate() {
                        *entry = shift * unit / run.scaling.size(i, x).powi(2);
                    }
                    kkt.factor(Blocks {
                        hessian: &hessian,
                        jacobian: &[],
                        diagonal: &diagonal,
                    })
                });
                age = 0;
            }
            // p = −H⁻¹g
            let mut direction = scaled(-1.0, &descent.point.gradient);
            kkt.solve(&mut direction);
            match descent.step(run, &direction, self.step, 1.0)? {
                Advance::Moved => age += 1,
                Advance::Stuck if age > 0 => age = lifetime,
                Advance::Stuck => break,
            }
        }
        run.kkt = Some(kkt);
        Ok(descent.answer())
    }
}
