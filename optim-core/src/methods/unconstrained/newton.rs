use crate::error::require;
use crate::linalg::{Blocks, vector::scaled};
use crate::methods::{Method, Profile, describe};
use crate::scope::{NeedsHessians, Unconstrained};
use crate::search::{Descent, InertiaCorrection, StepRule};
use crate::{Answer, Error, Run};

/// Newton's method with a line search (II.2), on the sparse Hessian.
///
/// Where the Hessian is not positive definite, the least multiple of the identity that makes it so is added. An
/// old Hessian whose direction fails is renewed early.
#[derive(Clone, Debug, Default)]
pub struct Newton {
    step: StepRule,
    refresh: Refresh,
}

/// When [`Newton`] evaluates and factors the Hessian.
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
    describe!(Newton, Unconstrained<NeedsHessians>, Quadratic, Profile::SECOND_ORDER.iterations(10_000));

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        self.step.check()?;
        require(self.refresh != Refresh::Every(0), "`Refresh::Every` needs at least 1 step")?;
        let lifetime = match self.refresh {
            Refresh::Always => 1,
            Refresh::Every(steps) => steps,
            Refresh::Never => usize::MAX,
        };
        let (mut descent, mut kkt, mut correction) = (Descent::new(run), run.take_kkt()?, InertiaCorrection::default());
        let (mut hessian, mut diagonal) = (vec![0.0; kkt.hessian_pattern().len()], vec![0.0; run.shape.variables()]);
        let mut age = lifetime;
        while descent.goes_on(run) {
            if age >= lifetime {
                let (x, unit) = (&descent.point.x, run.units.objective(descent.point.f));
                run.sparse_hessian(x, &[], &mut hessian)?;
                age = 0;
                correction.correct(|shift, _| {
                    diagonal
                        .iter_mut()
                        .enumerate()
                        .for_each(|(i, entry)| *entry = shift * unit / run.units.reach(i, x).powi(2));
                    kkt.factor(Blocks { hessian: &hessian, jacobian: &[], diagonal: &diagonal })
                });
            }
            let mut direction = scaled(-1.0, &descent.point.gradient);
            kkt.solve(&mut direction);
            if descent.step(run, &direction, self.step, 1.0)? {
                age += 1;
            } else if age > 0 {
                age = lifetime;
            } else {
                break;
            }
        }
        run.kkt = Some(kkt);
        Ok(descent.answer())
    }
}
