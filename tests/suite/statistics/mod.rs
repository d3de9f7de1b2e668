//! Error bars against formulas, and against how often they cover the truth.

mod conditioning;
mod coverage;
mod kinks;
mod profiles;
mod readings;

use crate::support::*;
use optim::Uncertainty;
use optim::prelude::*;

#[track_caller]
fn errors<M: Algebraic>(model: &M) -> Uncertainty<M> {
    model.uncertainty(&model.solve().unwrap()).unwrap()
}

#[track_caller]
fn agree(got: f64, want: f64, share: f64) {
    within(got / want, 1.0, share);
}

/// Fixed numbers that look like noise.
fn wobble(k: usize) -> f64 {
    ((k * k) as f64).sin()
}
