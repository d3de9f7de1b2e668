//! A trust region on quadratics fitted to values, for black boxes in a few variables.
//!
//! It follows Powell's NEWUOA (2006), and spends arithmetic to save evaluations in two ways. Points
//! are kept until they determine the whole Hessian. And the region is an ellipsoid that each model
//! bends towards its own shape, so that in a narrow valley the points spread along the floor.

mod interpolation;
mod search;

use super::cube::answer;
use super::pauses::least_fall;
use super::region::sizes_at;
use crate::linalg::vector::SplitMix64;
use crate::run::{Method, Profile, Sample, Values, describe};
use crate::scope::BoundsOnly;
use crate::thresholds::plan::FIRST_RADIUS;
use crate::{Answer, Error, Run};
pub(super) use search::Search;

/// A later round starts near an answer, with this share of the first radius.
const LATER_RADIUS: f64 = 0.02;
const MOST_ROUNDS: usize = 30;
/// With a budget, it looks for a better minimum: with longer and shorter first steps, by these factors, and then
/// from this many random points.
const LONGER: f64 = 5.0;
const SHORTER: f64 = 0.1;
const RANDOM_STARTS: usize = 6;

pub(in crate::methods) struct QuadraticSearch;

impl Method for QuadraticSearch {
    describe!(QuadraticSearch, BoundsOnly, Unknown, Profile::VALUES_ONLY);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let run = &mut run.values_only();
        let start = run.best.clone();
        search_from(run, start.clone(), FIRST_RADIUS)?;
        if !settle(run)? {
            return Ok(Answer::stalled(run.best.x.clone()));
        }
        let outcome = run
            .calls_left()
            .map_or(Ok(()), |_| look_further(run, &start));
        answer(run, outcome)
    }
}

fn search_from(run: &mut Values<'_, '_>, centre: Sample, radius: f64) -> Result<(), Error> {
    let sizes = sizes_at(run, &centre.x);
    let mut search = Search::around(run, centre, &sizes, radius)?;
    while search.advance(run)? && search.has_promise(run) {}
    Ok(())
}

/// A round may end early on a kink or on spoilt points, so others start from its answer until one gains nothing.
fn settle(run: &mut Values<'_, '_>) -> Result<bool, Error> {
    for _ in 1..MOST_ROUNDS {
        let before = run.best.value;
        search_from(run, run.best.clone(), LATER_RADIUS * FIRST_RADIUS)?;
        if before - run.best.value <= least_fall(run, before) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn look_further(run: &mut Values<'_, '_>, start: &Sample) -> Result<(), Error> {
    let mut random = SplitMix64(1);
    for turn in 0..3 + RANDOM_STARTS {
        let (centre, factor) = match turn {
            0 => (run.best.clone(), LONGER),
            1 => (start.clone(), LONGER),
            2 => (start.clone(), SHORTER),
            _ => (near_best(run, &mut random)?, 1.0),
        };
        let before = run.best.value;
        if centre.value.is_finite() {
            search_from(run, centre, factor * FIRST_RADIUS)?;
        }
        if before - run.best.value > least_fall(run, before) {
            settle(run)?;
        }
    }
    Ok(())
}

/// A random point within each variable's size of the best one.
fn near_best(run: &mut Values<'_, '_>, random: &mut SplitMix64) -> Result<Sample, Error> {
    let step: Vec<f64> = sizes_at(run, &run.best.x)
        .iter()
        .map(|size| size * random.signed())
        .collect();
    let mut x = run.best.x.clone();
    run.shape().advance(&run.best.x, 1.0, &step, &mut x);
    Ok(Sample {
        value: run.value(&x)?,
        x,
    })
}
