//! A trust region on quadratics fitted to values, for black boxes in a few variables.
//!
//! It follows Powell's NEWUOA (2006), and spends arithmetic to save evaluations in two ways. Points
//! are kept until they determine the whole Hessian. And the region is an ellipsoid that each model
//! bends towards its own shape, so that in a narrow valley the points spread along the floor.

mod interpolation;
mod search;

use super::pauses::least_fall;
use super::region::sizes_at;
use crate::run::{Method, Profile, describe};
use crate::scope::BoundsOnly;
use crate::{Answer, Error, Run};
pub(super) use search::Search;

/// A later round starts near an answer, with this share of the first radius.
const LATER_RADIUS: f64 = 0.02;
const MOST_ROUNDS: usize = 30;

pub(in crate::methods) struct QuadraticSearch {
    /// The first steps, as a share of each variable's size.
    pub radius: f64,
}

impl Method for QuadraticSearch {
    describe!(QuadraticSearch, BoundsOnly, Unknown, Profile::VALUES_ONLY);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let run = &mut run.values_only();
        let mut best = run.best.clone();
        // A round may end early on a kink or on spoilt points, so another starts from its answer.
        for round in 0..MOST_ROUNDS {
            let radius = if round == 0 {
                self.radius
            } else {
                LATER_RADIUS * self.radius
            };
            let before = best.value;
            let sizes = sizes_at(run, &best.x);
            best = Search::around(run, best, &sizes, radius)?.descend(run)?;
            if round > 0 && before - best.value <= least_fall(run, before) {
                return Ok(Answer::converged(best.x));
            }
        }
        Ok(Answer::stalled(best.x))
    }
}
