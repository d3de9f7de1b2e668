//! The covariance matrix adaptation evolution strategy.
//!
//! It is written here and not taken from basin, since its surrogate must rank points before they are evaluated.

mod distribution;
mod evolution;
mod surrogate;

pub(super) use evolution::{Evolution, usual_population};

use super::cube::{Cube, answer};
use crate::error::require;
use crate::limits::{MAX_ENTRIES, require_at_most};
use crate::linalg::vector::SplitMix64;
use crate::run::{Method, Profile, Values, describe};
use crate::scope::BoundsOnly;
use crate::{Answer, Error, Run};

/// Its covariance takes time cubic in the size.
const MOST_VARIABLES: usize = 1_000;
/// The population doubles at most this often.
const MOST_RESTARTS: usize = 9;

/// Hansen's CMA-ES, with negative weights: samples a normal distribution, and moves and bends it towards the
/// better samples.
///
/// It uses only their ranks, so it copes with noise, kinks and bad scaling. Space is folded at the bounds, which
/// may be infinite. With `max_evaluations` it starts again with twice the population each time that it
/// converges (Auger and Hansen, 2005), up to nine times.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct CmaEs {
    spread: f64,
    population: Option<usize>,
    seed: u64,
}

impl Default for CmaEs {
    fn default() -> Self {
        Self {
            spread: 0.2,
            population: None,
            seed: 0,
        }
    }
}

impl CmaEs {
    /// Sets the first standard deviation, as a share of the box's sides; the default is 0.2. A variable without
    /// bounds has a side of four times its size.
    #[must_use]
    pub fn spread(self, spread: f64) -> Self {
        Self { spread, ..self }
    }

    /// Sets the size of the first population, which is at least 4. The default is 4 + 3 ln n.
    #[must_use]
    pub fn population(self, size: usize) -> Self {
        Self {
            population: Some(size),
            ..self
        }
    }

    /// Sets the seed of its random numbers; the default is 0.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    fn evolve(&self, run: &mut Values<'_, '_>) -> Result<(), Error> {
        let cube = Cube::around(run);
        let n = cube.dimension();
        let first = self.population.unwrap_or(usual_population(n));
        require(
            self.spread > 0.0 && self.spread.is_finite(),
            "`spread` must be positive",
        )?;
        require(first >= 4, "`population` must be at least 4")?;
        require_at_most(n, MOST_VARIABLES)?;
        if first.saturating_mul(n) > MAX_ENTRIES {
            return Err(crate::limits::too_many_entries("population"));
        }
        let mut random = SplitMix64(self.seed);
        let mut centre = run.best.x.clone();
        let restarts = run.calls_left().map_or(0, |_| MOST_RESTARTS);
        for population in (0..=restarts)
            .map(|restart| first << restart)
            .take_while(|size| size * n <= MAX_ENTRIES)
        {
            let mut evolution = Evolution::new(&cube, &centre, self.spread, population);
            while evolution.advance(run, &cube, &mut random)? {}
            centre = cube.random_point(&mut random);
        }
        Ok(())
    }
}

impl Method for CmaEs {
    describe!(CmaEs, BoundsOnly, Unknown, Profile::VALUES_ONLY);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let run = &mut run.values_only();
        let outcome = self.evolve(run);
        answer(run, outcome)
    }
}
