use super::adapter::failure;
use super::cube::{Cube, OnCube, answer};
use super::pauses::{LastGain, least_fall};
use crate::error::require;
use crate::limits::MAX_ENTRIES;
use crate::linalg::vector::SplitMix64;
use crate::run::{Method, Profile, Values, describe};
use crate::scope::BoundsOnly;
use crate::{Answer, Error, Run};
use basin::{De, PopulationProgress, Solver};

/// The default population, for each variable and at the least.
const PER_VARIABLE: usize = 10;
const SMALLEST: usize = 30;
/// Each generation draws its factor from this range.
const FACTORS: [f64; 2] = [0.5, 1.0];
/// It ends after this many generations that gain nothing, as under noise.
const PATIENCE: usize = 200;

/// Storn and Price's differential evolution (1997), from the basin crate: each member of a population is crossed
/// with a third plus a multiple of the difference of two others, and the better stays.
///
/// It needs finite bounds. It is slow and thorough, and ends when the population agrees or
/// `max_evaluations` is spent.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
pub struct DifferentialEvolution {
    population: Option<usize>,
    seed: u64,
}

impl DifferentialEvolution {
    /// Sets the size of the population, which is at least 4. The default is 10n, and at least 30.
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
        let cube = Cube::of_box(run, "DifferentialEvolution")?;
        let n = cube.dimension();
        let size = self.population.unwrap_or(SMALLEST.max(PER_VARIABLE * n));
        require(size >= 4, "`population` must be at least 4")?;
        if size.saturating_mul(n) > MAX_ENTRIES {
            return Err(crate::limits::too_many_entries("population"));
        }
        let mut random = SplitMix64(self.seed);
        let mut members = vec![cube.shares(&run.best.x)];
        members.resize_with(size, || (0..n).map(|_| random.uniform()).collect());
        let mut breeder = Breeder::new(self.seed, &members)?;
        let mut values = vec![f64::INFINITY; size];
        let mut last_gain = LastGain::new(run);
        for generation in 0.. {
            let trials = if generation == 0 {
                members.clone()
            } else {
                breeder.trials(&members)?
            };
            let point = |shares: &Vec<f64>| cube.point(shares.iter().copied());
            run.expect(trials.iter().map(point));
            for (trial, (member, value)) in
                trials.into_iter().zip(members.iter_mut().zip(&mut values))
            {
                let own = run.value(&point(&trial))?;
                if own <= *value {
                    (*member, *value) = (trial, own);
                }
            }
            run.iterate_at_best()?;

            let least = least_fall(run, run.best.value);
            let agrees = values.iter().all(|value| value - run.best.value <= least);
            if agrees || last_gain.age(run) > PATIENCE * size {
                break;
            }
        }
        Ok(())
    }
}

/// The crate's mutation and crossover. It asks for one value at a time, so it is given none, and its trials are
/// collected to be evaluated side by side.
struct Breeder {
    solver: De,
    state: PopulationProgress<Vec<f64>>,
}

impl Breeder {
    fn new(seed: u64, members: &[Vec<f64>]) -> Result<Self, Error> {
        let mut solver = De::new(seed)
            .with_pop_size(members.len())
            .with_dither(FACTORS[0], FACTORS[1]);
        let mut state = PopulationProgress::from_population(members.to_vec());
        let _ = solver
            .init(
                &mut OnCube::problem(members[0].len(), &mut |_| Ok(0.0)),
                &mut state,
            )
            .map_err(failure)?;
        Ok(Self { solver, state })
    }

    /// One for each member.
    fn trials(&mut self, members: &[Vec<f64>]) -> Result<Vec<Vec<f64>>, Error> {
        let replaced = self
            .state
            .replace(members.to_vec(), vec![0.0; members.len()]);
        replaced.map_err(|fault| Error::stalled(fault.to_string()))?;
        let mut trials = Vec::new();
        let collect = &mut |shares: &[f64]| {
            trials.push(shares.to_vec());
            Ok(0.0)
        };
        let _ = self
            .solver
            .next_iter(
                &mut OnCube::problem(members[0].len(), collect),
                &mut self.state,
            )
            .map_err(failure)?;
        Ok(trials)
    }
}

impl Method for DifferentialEvolution {
    describe!(
        DifferentialEvolution,
        BoundsOnly,
        Unknown,
        Profile::VALUES_ONLY
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let run = &mut run.values_only();
        let outcome = self.evolve(run);
        answer(run, outcome)
    }
}
