use super::{Method, Profile, Rate};
use crate::reformulate::Differences;
use crate::scope::Differenced;
use crate::{Answer, Error, Run};

/// Differences carry about half the digits, so asking more of them would only chase their error.
const TIGHTEST_TOLERANCE: f64 = 1e-7;

/// Any method, with central differences in place of the derivatives that it asks for.
///
/// It takes a closure that gives only values, and in a comparison it shows what exact derivatives save. Hessians
/// are dense, and cost about 4n² values each.
#[derive(Clone, Debug, Default)]
pub struct FiniteDifferences<S>(S);

impl<S: Method> FiniteDifferences<S> {
    /// Wraps `method`.
    pub fn new(method: S) -> Self {
        Self(method)
    }
}

impl<S: Method> Method for FiniteDifferences<S> {
    type Scope = Differenced<S::Scope>;

    fn name(&self) -> String {
        format!("{} (finite differences)", self.0.name())
    }

    fn rate(&self) -> Rate {
        self.0.rate()
    }

    fn profile(&self) -> Profile {
        Profile { values_only: true, is_automatic: false, ..self.0.profile() }
    }

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        on_differences(&self.0, run)
    }
}

fn on_differences(method: &dyn super::AnyMethod, run: &mut Run<'_>) -> Result<Answer, Error> {
    let x = &run.first.x;
    let mut differenced =
        Differences::of_values(run.problem, (0..x.len()).map(|i| run.units.reach(i, x).min(1.0)).collect());
    let mut inner = Run::begin(&mut differenced, x, run.tolerance.max(TIGHTEST_TOLERANCE), true)?;
    let answer = method.minimize(&mut inner)?;
    // Where the differences' own error stops a method, it has done all that it can.
    let is_close = answer.stalled
        && inner.point_at(&answer.x)?.is_some_and(|point| {
            let multipliers = answer.multipliers.clone().unwrap_or_else(|| vec![0.0; point.rows.len()]);
            inner.first_order_error(&point, &multipliers) <= 1e-3
        });
    Ok(Answer { stalled: answer.stalled && !is_close, ..answer })
}
