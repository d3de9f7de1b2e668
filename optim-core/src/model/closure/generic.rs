//! Derivatives of a function that is generic over its numbers, a block of variables at a time.

use super::Function;
use crate::BoxError;
use crate::formula::{Dual, Order, Taylor};

pub(super) trait Differentiate {
    fn gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<(), BoxError>;
    /// The lower triangle, row by row.
    fn hessian(&self, x: &[f64], hessian: &mut [f64]) -> Result<(), BoxError>;
}

fn expansion(function: &impl Function, x: &[f64], order: Order) -> Result<Taylor, BoxError> {
    let mut taylor = Taylor::default();
    let mut failure = None;
    taylor.expand(
        x,
        (1, order),
        &mut Default::default(),
        |x: &[Dual], results| {
            if failure.is_none() {
                results.extend(
                    function
                        .value(x)
                        .map_err(|error| failure = Some(error))
                        .ok(),
                );
            }
        },
    );
    failure.map_or(Ok(taylor), Err)
}

impl<F: Function> Differentiate for F {
    fn gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<(), BoxError> {
        let taylor = expansion(self, x, Order::First)?;
        for (i, part) in gradient.iter_mut().enumerate() {
            *part = taylor.first(0, i);
        }
        Ok(())
    }

    fn hessian(&self, x: &[f64], hessian: &mut [f64]) -> Result<(), BoxError> {
        let taylor = expansion(self, x, Order::Second)?;
        let triangle = (0..x.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        for (part, (i, j)) in hessian.iter_mut().zip(triangle) {
            *part = taylor.second(0, i, j);
        }
        Ok(())
    }
}
