//! A budget of calls, spent on a whole box.
//!
//! A local search on quadratic models goes first, as it is quickest on a smooth function. If the function is a sum
//! over its variables, each is then searched by itself. Next comes one run of CMA-ES with a surrogate, which copes
//! with ripples, kinks and noise. What is left is shared between fresh starts of the two, with more for the one
//! that holds the best point.

mod lines;
mod streams;

use super::cube::{Cube, answer};
use super::pauses::LastGain;
use crate::linalg::vector::SplitMix64;
use crate::run::{Method, Profile, Values, describe};
use crate::scope::BoundsOnly;
use crate::{Answer, Error, Run};
use lines::{Lines, is_separable};
use streams::{Evolutions, Locals};

/// In calls per variable: a run of CMA-ES is worth making from the first of these, and is left the second. The
/// local search before it gets at least the third.
const LEAST_FOR_EVOLUTION: usize = 200;
const KEPT_FOR_EVOLUTION: usize = 250;
const LEAST_FOR_LOCAL: usize = 20;
/// The search along the axes ends after this many calls per variable that gain nothing.
const PATIENCE_OF_LINES: usize = 150;
/// The stream that holds the best point gets this many calls for each of the other's.
const LEAD: f64 = 3.0;

pub(in crate::methods) struct BoxSearch;

impl Method for BoxSearch {
    describe!(BoxSearch, BoundsOnly, Unknown, Profile::VALUES_ONLY);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let run = &mut run.values_only();
        let cube = Cube::around(run);
        let n = cube.dimension();
        let allowance = match run.calls_left().unwrap_or(usize::MAX) {
            few if few < LEAST_FOR_EVOLUTION * n => usize::MAX,
            budget => (budget.saturating_sub(KEPT_FOR_EVOLUTION * n) / 2).max(LEAST_FOR_LOCAL * n),
        };
        let mut locals = Locals::from_best(run, &cube)?;
        while locals.is_descending() && run.calls < allowance {
            locals.descend(run)?;
        }
        let outcome = search_widely(run, &cube, locals);
        answer(run, outcome)
    }
}

fn search_widely(run: &mut Values<'_, '_>, cube: &Cube, mut locals: Locals) -> Result<(), Error> {
    let mut random = SplitMix64(0);
    if is_separable(run, cube, &mut random)? {
        let mut lines = Lines::new(run, cube);
        let mut last_gain = LastGain::new(run);
        while last_gain.age(run) < PATIENCE_OF_LINES * cube.dimension()
            && lines.advance(run, cube)?
        {}
    }
    let mut evolutions = Evolutions::from_best(run, cube);
    let mut last_gain = LastGain::new(run);
    // The calls of the local searches, less those of the later evolutions, each over its share.
    let mut balance = 0.0;
    let mut is_local_leading = true;
    while !last_gain.is_hopeless(run) {
        let (calls, best) = (run.calls, run.best.value);
        let is_first = evolutions.is_first();
        let is_local = !is_first && balance <= 0.0 && Locals::suit(cube);
        match is_local {
            true => locals.advance(run, cube, &mut random)?,
            false => evolutions.advance(run, cube, &mut random)?,
        }
        if run.best.value < best {
            is_local_leading = is_local;
        }
        let charge = (run.calls - calls) as f64
            / if is_local == is_local_leading {
                LEAD
            } else {
                1.0
            };
        balance += if is_local {
            charge
        } else {
            -charge * f64::from(!is_first)
        };
    }
    Ok(())
}
