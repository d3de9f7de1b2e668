//! One run of CMA-ES, generation by generation.

use super::distribution::Distribution;
use super::surrogate::Surrogate;
use crate::Error;
use crate::linalg::vector::SplitMix64;
use crate::methods::derivative_free::cube::Cube;
use crate::methods::derivative_free::pauses::least_fall;
use crate::run::Values;
use nalgebra::DVector;

/// The spread, in sides of the cube, at which a run has converged, as a share of the tolerance; and the
/// spread past which it has lost its way.
const FINEST: f64 = 1e-3;
const WIDEST: f64 = 1e12;

/// The usual population for this many variables.
pub(in crate::methods) fn usual_population(n: usize) -> usize {
    4 + (3.0 * (n as f64).ln()) as usize
}

pub(in crate::methods) struct Evolution {
    distribution: Distribution,
    surrogate: Option<Surrogate>,
    /// The lowest value of each generation.
    history: Vec<f64>,
    pub lowest: f64,
}

impl Evolution {
    /// `sigma` is in sides of the cube.
    pub fn new(cube: &Cube, centre: &[f64], sigma: f64, population: usize) -> Self {
        Self {
            distribution: Distribution::new(cube.folded(centre), sigma, population),
            surrogate: None,
            history: Vec::new(),

            lowest: f64::INFINITY,
        }
    }

    /// The same, but it evaluates only as much of each population as a quadratic needs to rank the rest.
    pub fn with_surrogate(self) -> Self {
        Self {
            surrogate: Some(Surrogate::default()),
            ..self
        }
    }

    pub fn spread(&self) -> f64 {
        self.distribution.spread()
    }

    /// How far the values of its latest generations lie above its lowest.
    pub fn scatter(&self) -> f64 {
        let latest = self.history.iter().rev().take(self.window());
        latest.copied().fold(self.lowest, f64::max) - self.lowest
    }

    /// The number of generations over which its progress shows.
    fn window(&self) -> usize {
        10 + 30 * self.distribution.mean.len() / self.distribution.population()
    }

    /// Runs a generation, and returns whether another is worth it.
    pub fn advance(
        &mut self,
        run: &mut Values<'_, '_>,
        cube: &Cube,
        random: &mut SplitMix64,
    ) -> Result<bool, Error> {
        let distribution = &self.distribution;
        let mut points: Vec<_> = (0..distribution.population())
            .map(|_| distribution.sample(random))
            .collect();
        let mut values = Vec::new();
        let ranks = match &mut self.surrogate {
            Some(surrogate) => {
                if let Some(optimum) = surrogate.optimum() {
                    points[0] = distribution.admitted(&optimum);
                }
                ranked_by_model(
                    run,
                    cube,
                    (distribution, surrogate),
                    &mut points,
                    &mut values,
                )?
            }
            None => {
                evaluate(run, cube, &points, &mut values)?;
                values.clone()
            }
        };
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| ranks[a].total_cmp(&ranks[b]));
        self.distribution
            .update(order.into_iter().map(|member| &points[member]));
        run.iterate_at_best()?;

        let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
        self.lowest = self.lowest.min(lowest);
        self.history.push(lowest);
        Ok(!self.has_ended(run))
    }

    /// By Hansen's rules (2009): the values have stopped changing or improving, or the distribution has
    /// collapsed.
    fn has_ended(&self, run: &Values<'_, '_>) -> bool {
        let distribution = &self.distribution;
        let window = self.window();
        let latest = |windows: usize| {
            self.history
                .get(self.history.len().checked_sub(windows * window)?..)
        };
        let least = least_fall(run, self.lowest);
        let is_level = latest(1).is_some_and(|values| {
            values
                .iter()
                .all(|&value| value == values[0] || (value - values[0]).abs() <= least)
        });
        let median = |values: &[f64]| {
            let mut sorted = values.to_vec();
            sorted.sort_by(f64::total_cmp);
            sorted[sorted.len() / 2]
        };
        let is_stagnant = latest(4)
            .is_some_and(|values| median(&values[3 * window..]) >= median(&values[..window]));
        is_level
            || is_stagnant
            || distribution.is_degenerate()
            || !(FINEST * run.tolerance()..WIDEST).contains(&self.spread())
    }
}

fn evaluate(
    run: &mut Values<'_, '_>,
    cube: &Cube,
    points: &[DVector<f64>],
    values: &mut Vec<f64>,
) -> Result<(), Error> {
    run.expect(points.iter().map(|point| cube.unfolded(point)));
    for point in points {
        values.push(run.value(&cube.unfolded(point))?);
    }
    Ok(())
}

/// Evaluates the points that the model ranks best, half as many again each time, until it agrees with the function.
/// They move to the front. Returns numbers that rank them all.
fn ranked_by_model(
    run: &mut Values<'_, '_>,
    cube: &Cube,
    (distribution, surrogate): (&Distribution, &mut Surrogate),
    points: &mut [DVector<f64>],
    values: &mut Vec<f64>,
) -> Result<Vec<f64>, Error> {
    let population = points.len();
    let mut wanted = 1 + (population / 50).max(4_usize.saturating_sub(surrogate.len()));
    while values.len() < population {
        let known = values.len();
        wanted = wanted.min(population);
        points[known..].sort_by_cached_key(|point| ordered(surrogate.at(point)));
        evaluate(run, cube, &points[known..wanted], values)?;
        for (point, &value) in points.iter().zip(&*values).skip(known) {
            surrogate.add(point, value, population);
        }
        surrogate.sort_latest(wanted);
        surrogate.fit(distribution);
        // The model knows nothing of where the function is undefined.
        let is_defined = values.iter().all(|value| value.is_finite());
        if wanted < population
            && is_defined
            && surrogate.agrees((6 * wanted / 5).min(3 * population / 4))
        {
            return Ok(points.iter().map(|point| surrogate.at(point)).collect());
        }
        wanted += wanted.div_ceil(2);
    }
    Ok(values.clone())
}

/// An integer that sorts as the number does.
fn ordered(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
