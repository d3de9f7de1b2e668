//! The settings that the linearization methods share, and the weight that they put on `½‖p‖²`.

use crate::Error;
use crate::error::require;
use crate::linalg::vector::{difference, dot, largest};
use crate::problem::{Point, Shape};

/// The factor γ grows by at most this in one step, and by the second where the step showed no
/// curvature.
const MOST_GROWTH: f64 = 1e4;
const FLAT_GROWTH: f64 = 4.0;
/// It stays within this of 1, so that its products cannot overflow.
const FARTHEST: f64 = 1e100;

#[derive(Clone, Copy, Debug)]
pub(in crate::methods) struct Linearising {
    pub delta: f64,
    pub is_scaled: bool,
}

impl Default for Linearising {
    fn default() -> Self {
        Self {
            delta: f64::INFINITY,
            is_scaled: true,
        }
    }
}

impl Linearising {
    /// Whether a setting is in the user's units.
    pub fn is_as_written(self) -> bool {
        self.delta.is_finite() || !self.is_scaled
    }

    pub fn check(self) -> Result<(), Error> {
        require(self.delta > 0.0, "`delta` must be positive")
    }
}

/// The setters of a method whose `settings` are a [`Linearising`].
macro_rules! linearising_settings {
    ($method:ident $(<$set:ident>)?, $near:literal) => {
        impl $(<$set>)? $method $(<$set>)? {
            #[doc = concat!("Sets δ: only ", $near, " are linearised. By default all are.")]
            #[must_use]
            pub fn delta(mut self, delta: f64) -> Self {
                self.settings.delta = delta;
                self
            }

            /// Sets whether ½‖p‖² is weighted by the observed curvature, as it is by default, or
            /// left as in the book.
            #[must_use]
            pub fn scaled(mut self, scaled: bool) -> Self {
                self.settings.is_scaled = scaled;
                self
            }
        }
    };
}
pub(in crate::methods) use linearising_settings;

/// The factor γ on the gradient that makes the unit metric fit the Lagrangian's curvature along the
/// last step (Barzilai and Borwein).
pub(in crate::methods) struct SpectralScale {
    pub factor: f64,
    adapts: bool,
}

impl SpectralScale {
    /// Starts so that the steepest of `gradient` gives a step the size of `x`.
    pub fn new(settings: Linearising, x: &[f64], gradient: &[f64]) -> Self {
        let adapts = settings.is_scaled;
        let natural = largest(x).max(1.0) / largest(gradient);
        let factor = if adapts && natural.is_finite() {
            natural
        } else {
            1.0
        };
        Self { factor, adapts }
    }

    /// `share` is the α of the step between the points.
    pub fn learn(
        &mut self,
        shape: &Shape,
        [from, to]: [&Point; 2],
        multipliers: &[f64],
        share: f64,
    ) {
        if !self.adapts {
            return;
        }
        let step = difference(&to.x, &from.x);
        let mut change = difference(&to.gradient, &from.gradient);
        shape.jacobian.add_transposed(
            &difference(&to.jacobian, &from.jacobian),
            multipliers,
            &mut change,
        );
        let fitted = dot(&step, &step) / dot(&step, &change);
        let is_curved = fitted > 0.0 && fitted.is_finite();
        let factor = if is_curved {
            fitted.min(MOST_GROWTH * self.factor)
        } else {
            FLAT_GROWTH * self.factor
        };
        // Constraints that have no multiplier yet show their curvature only by cutting the step.
        let factor = if share < 1.0 {
            factor.min(FLAT_GROWTH * share * self.factor)
        } else {
            factor
        };
        self.factor = factor.clamp(1.0 / FARTHEST, FARTHEST);
    }
}
