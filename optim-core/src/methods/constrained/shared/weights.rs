//! The settings that the penalty and barrier methods share: a sequence of weights, and the method
//! that minimises each stage.

use crate::Error;
use crate::error::require;
use crate::run::{Profile, Sizing};

#[derive(Clone, Copy, Debug)]
pub(in crate::methods) struct Weights {
    /// By default, in proportion to the objective's unit.
    pub first: Option<f64>,
    pub factor: f64,
    pub stages: usize,
}

impl Weights {
    /// The problem is levelled unless the weight, or the inner method, is tied to the user's units.
    pub fn profile(self, inner: Profile) -> Profile {
        let is_tied = self.first.is_some() || inner.sizing == Sizing::AsWritten;
        Profile::FIRST_ORDER
            .smooth()
            .scaled(Sizing::Strict)
            .as_written_if(is_tied)
    }

    pub fn sequence(self, default_first: f64) -> Result<impl Iterator<Item = f64>, Error> {
        let first = self.first.unwrap_or(default_first);
        require(
            first > 0.0 && first.is_finite() && self.stages > 0,
            "`first_weight` and `stages` must be positive",
        )?;
        let all = std::iter::successors(Some(first), move |weight| Some(weight * self.factor));
        Ok(all
            .take(self.stages)
            .take_while(|weight| weight.is_normal()))
    }
}

/// The default and the setters of a method with the fields `inner` and `weights`.
macro_rules! weight_settings {
    ($method:ident { first: $first:literal, factor: $factor:literal, stages: $stages:literal }) => {
        /// The first ρ for an objective of ordinary size.
        const FIRST_WEIGHT: f64 = $first;

        impl Default for $method {
            fn default() -> Self {
                let weights = Weights {
                    first: None,
                    factor: $factor,
                    stages: $stages,
                };
                Self {
                    inner: TrustRegion::default(),
                    weights,
                }
            }
        }

        impl<Inner> $method<Inner> {
            /// Sets the method that minimises each stage; the default is [`TrustRegion`].
            pub fn inner<Other: Method>(self, inner: Other) -> $method<Other> {
                let weights = self.weights;
                $method { inner, weights }
            }

            #[doc = concat!("Sets the first ρ; the default is ", $first, ", for an objective and constraints rescaled to size 1.")]
            #[must_use]
            pub fn first_weight(mut self, weight: f64) -> Self {
                self.weights.first = Some(weight);
                self
            }

            #[doc = concat!("Sets the factor on ρ from one stage to the next; the \
                default is ", $factor, ".")]
            /// It must lie on the same side of 1 as that.
            #[must_use]
            pub fn factor(mut self, factor: f64) -> Self {
                self.weights.factor = factor;
                self
            }

            #[doc = concat!("Sets the most stages; the default is ", $stages, ".")]
            #[must_use]
            pub fn stages(mut self, stages: usize) -> Self {
                self.weights.stages = stages;
                self
            }
        }
    };
}
pub(in crate::methods) use weight_settings;
