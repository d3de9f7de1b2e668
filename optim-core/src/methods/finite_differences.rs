use crate::problem::Differences;
use crate::run::{AnyMethod, Method, Profile, Rate, Termination};
use crate::scope::Differenced;
use crate::{Answer, Error, Run};

/// Differences carry about half the digits, so asking more of them would only chase their error.
const TIGHTEST_TOLERANCE: f64 = 1e-7;
/// A method that stalls within this error was stopped by the differences' own, and has done all
/// that it can.
const AS_CLOSE_AS_DIFFERENCES_GET: f64 = 1e-3;

/// Any method, with central differences in place of the derivatives that it asks for.
///
/// It takes a closure that gives only values, and in a comparison it shows what exact derivatives
/// save. Hessians are dense, and cost about 4n² values each.
///
/// See [the example](crate::methods).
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
        format!("{} (finite differences)", Method::name(&self.0))
    }

    fn rate(&self) -> Rate {
        Method::rate(&self.0)
    }

    fn profile(&self) -> Profile {
        Profile {
            values_only: true,
            ..Method::profile(&self.0)
        }
    }

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        on_differences(&self.0, run)
    }
}

fn on_differences(method: &dyn AnyMethod, run: &mut Run<'_>) -> Result<Answer, Error> {
    let x = &run.first.x;
    let mut differenced = Differences::of_values(run.problem, run.scaling.variables.clone());
    let tolerance = run.tolerance.max(TIGHTEST_TOLERANCE);
    let mut inner = Run::begin(&mut differenced, x, tolerance, run.scaling.clone())?;
    inner.row_tolerances.clone_from(&run.row_tolerances);
    let mut answer = method.minimize(&mut inner)?;
    if answer.ending == Termination::Stalled
        && let Some(point) = inner.point_at(&answer.x)?
    {
        let multipliers = answer
            .multipliers
            .clone()
            .unwrap_or_else(|| vec![0.0; point.rows.len()]);
        let error = inner.first_order_error(&point, &multipliers);
        answer.ending = Termination::converged_if(error <= AS_CLOSE_AS_DIFFERENCES_GET);
    }
    Ok(answer)
}
