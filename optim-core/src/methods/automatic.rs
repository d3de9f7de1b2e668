//! Plain `solve()` as a method.

use super::{InteriorPoint, plans};
use crate::class::{Class, Mark};
use crate::run::{AnyMethod, Plan, ProblemInfo, Profile, describe};
use crate::scope::Any;
use crate::{Answer, Error, Run};

/// The plan behind [`Model::solve`](crate::Model::solve), in a form that a comparison can include.
///
/// It picks a method from the model's class and size. When that fails, or ends where the
/// certificate objects, it carries on with another. [`Stats::methods`](crate::Stats::methods) names
/// those that ran. A model with integers goes to [`Global`](super::Global).
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Automatic {}

impl super::Method for Automatic {
    describe!(Automatic, Any, Unknown, Profile::SECOND_ORDER);

    fn __plan(&self, info: &mut ProblemInfo<'_, '_>) -> Result<Option<Plan>, Error> {
        plans::automatic(info).map(Some)
    }

    fn __gap(&self, class: &Class) -> Option<f64> {
        (class.integers == Mark::Present).then_some(super::DEFAULT_GAP)
    }

    /// Inside another method there is no model to choose by, so the most general method runs.
    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        AnyMethod::minimize(&InteriorPoint::default(), run)
    }
}
