//! A trust region on a linear model of each residual, after DFO-LS (Cartis, Fiala, Marteau and Roberts, 2019).
//!
//! It departs from that in three ways. The region's axes learn the variables' scales from the Jacobian. Noise is
//! found and not declared: it shows as a Jacobian that changes more as the points close in. And a restart takes a
//! whole new set of points.

mod round;

use super::cube::{Cube, is_box};
use super::pauses::LastGain;
use crate::linalg::vector::SplitMix64;
use crate::run::{Method, Profile, Values, describe};
use crate::scope::{BoundsOnly, SquaresObjective};
use crate::{Answer, Error, Run};
use round::{End, Round};

/// The first steps, as a share of each variable's size. They grow by the second factor at each restart under
/// noise, so that its points are new, for at most the third number of restarts.
const RADIUS: f64 = 0.1;
const GROWTH: f64 = 1.1;
const MOST_RESTARTS: usize = 25;

pub(in crate::methods) struct ResidualSearch;

impl Method for ResidualSearch {
    describe!(
        ResidualSearch,
        BoundsOnly<SquaresObjective>,
        Unknown,
        Profile::VALUES_ONLY
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let run = &mut run.values_only();
        let end = Round::descend_from(run, run.best.x.clone(), RADIUS)?;
        let outcome = restart(run, end);
        super::cube::answer(run, outcome)
    }
}

fn restart(run: &mut Values<'_, '_>, mut end: End) -> Result<(), Error> {
    let has_budget = run.calls_left().is_some();
    let mut last_gain = LastGain::new(run);
    let mut radius = RADIUS;
    for _ in 0..MOST_RESTARTS {
        if end == End::Converged {
            break;
        }
        let calls = run.calls;
        radius *= GROWTH;
        end = Round::descend_from(run, run.best.x.clone(), radius)?;
        if !has_budget && last_gain.age(run) >= run.calls - calls {
            break;
        }
    }
    // What is left of a budget goes to other minima in a box.
    if has_budget && is_box(&run.shape(), &run.start().x) {
        let cube = Cube::around(run);
        let mut random = SplitMix64(0);
        while run.best.value > 0.0 && !last_gain.is_hopeless(run) {
            Round::descend_from(run, cube.random_point(&mut random), RADIUS)?;
        }
    }
    Ok(())
}
