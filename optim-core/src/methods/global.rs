//! The method that asks for a proof.

use crate::class::Class;
use crate::run::{Profile, describe};
use crate::scope::Any;
use crate::{Answer, Error, Run};

pub(crate) const DEFAULT_GAP: f64 = 1e-4;

/// The global optimum, with a proof: by convexity where the formulas show it, and otherwise by spatial
/// branch and bound. It takes integer variables too.
///
/// Its `Optimal` means that the gap to [`Solution::bound`](crate::Solution::bound) is closed, and its
/// `Infeasible` is a proof. A search that is cut short returns its best point as `Acceptable`. The time
/// can grow exponentially with the model, so set [`Settings::max_time`](crate::Settings::max_time).
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
#[must_use]
pub struct Global {
    gap: f64,
}

impl Default for Global {
    fn default() -> Self {
        Self { gap: DEFAULT_GAP }
    }
}

impl Global {
    /// The share of the objective by which a better point may still exist; the default is 1e-4. A gap of
    /// 1e-6 outright is also closed, or less for an objective in small units.
    pub fn gap(self, gap: f64) -> Self {
        Self { gap }
    }
}

impl super::Method for Global {
    describe!(Global, Any, Unknown, Profile::SECOND_ORDER);

    fn __gap(&self, _: &Class) -> Option<f64> {
        Some(self.gap)
    }

    fn minimize(&self, _: &mut Run<'_>) -> Result<Answer, Error> {
        Err(Error::unsuited(
            "Global needs the model's formulas, so it cannot run inside another method",
        ))
    }
}

/// The methods that can keep variables whole.
#[diagnostic::on_unimplemented(
    message = "this method is local and cannot handle integer or binary variables",
    label = "the model is outside this method's class",
    note = "call `solve()`, or use `Global`"
)]
#[doc(hidden)]
pub trait TakesIntegers {}

impl TakesIntegers for Global {}
impl TakesIntegers for super::Automatic {}
