//! The sequence of weights in a penalty or barrier method.

use crate::Error;
use crate::error::require;

#[derive(Clone, Copy, Debug)]
pub(in crate::methods) struct Weights {
    /// By default, in proportion to the objective's unit.
    pub first: Option<f64>,
    pub factor: f64,
    pub stages: usize,
}

impl Weights {
    pub fn sequence(self, default_first: f64) -> Result<impl Iterator<Item = f64>, Error> {
        let first = self.first.unwrap_or(default_first);
        require(first > 0.0 && first.is_finite() && self.stages > 0, "`first_weight` and `stages` must be positive")?;
        Ok(std::iter::successors(Some(first), move |weight| Some(weight * self.factor))
            .take(self.stages)
            .take_while(|weight| weight.is_normal()))
    }
}
