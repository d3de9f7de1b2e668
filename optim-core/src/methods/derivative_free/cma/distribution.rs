//! The normal distribution that CMA-ES samples, and its update. The rates are those of Hansen's tutorial (2016),
//! with its negative weights.

use crate::linalg::vector::SplitMix64;
use nalgebra::{DMatrix, DVector};

/// A longer axis over a shorter one than this leaves the covariance no digits.
const MOST_ELONGATED: f64 = 1e7;
const MOST_ROTATIONS: usize = 10_000;

pub(super) struct Distribution {
    pub mean: DVector<f64>,
    pub sigma: f64,
    covariance: DMatrix<f64>,
    /// Its square root and that root's inverse, as of their last renewal.
    pub root: DMatrix<f64>,
    pub inverse_root: DMatrix<f64>,
    /// The shortest and the longest axis of that root.
    lengths: [f64; 2],
    step_path: DVector<f64>,
    covariance_path: DVector<f64>,
    rates: Rates,
    pub generation: usize,
}

struct Rates {
    /// By rank.
    weights: Vec<f64>,
    /// How many parents they amount to.
    parents: f64,
    step_path: f64,
    damping: f64,
    covariance_path: f64,
    rank_one: f64,
    rank_many: f64,
}

impl Rates {
    fn new(n: f64, population: usize) -> Self {
        let raw: Vec<f64> = (1..=population)
            .map(|rank| ((population + 1) as f64 / 2.0 / rank as f64).ln())
            .collect();
        let (good, bad) = raw.split_at(population / 2);
        let effective = |part: &[f64]| {
            part.iter().sum::<f64>().powi(2)
                / part.iter().map(|weight| weight * weight).sum::<f64>()
        };
        let parents = effective(good);
        let rank_one = 2.0 / ((n + 1.3).powi(2) + parents);
        let rank_many = (2.0 * (parents - 1.75 + parents.recip()) / ((n + 2.0).powi(2) + parents))
            .min(1.0 - rank_one);
        let negative = (1.0 + rank_one / rank_many)
            .min(1.0 + 2.0 * effective(bad) / (parents + 2.0))
            .min((1.0 - rank_one - rank_many) / (n * rank_many));
        let [of_good, of_bad] = [good, bad].map(|part| part.iter().sum::<f64>().abs());
        let step_path = (parents + 2.0) / (n + parents + 5.0);
        Self {
            weights: raw
                .iter()
                .map(|&weight| {
                    if weight > 0.0 {
                        weight / of_good
                    } else {
                        negative * weight / of_bad
                    }
                })
                .collect(),
            parents,
            step_path,
            damping: 1.0 + step_path + 2.0 * (((parents - 1.0) / (n + 1.0)).sqrt() - 1.0).max(0.0),
            covariance_path: (4.0 + parents / n) / (n + 4.0 + 2.0 * parents / n),
            rank_one,
            rank_many,
        }
    }
}

impl Distribution {
    pub fn new(mean: DVector<f64>, sigma: f64, population: usize) -> Self {
        let n = mean.len();
        Self {
            mean,
            sigma,
            covariance: DMatrix::identity(n, n),
            root: DMatrix::identity(n, n),
            inverse_root: DMatrix::identity(n, n),
            lengths: [1.0; 2],
            step_path: DVector::zeros(n),
            covariance_path: DVector::zeros(n),
            rates: Rates::new(n as f64, population),
            generation: 0,
        }
    }

    pub fn population(&self) -> usize {
        self.rates.weights.len()
    }

    pub fn sample(&self, random: &mut SplitMix64) -> DVector<f64> {
        &self.mean
            + &self.root * DVector::from_fn(self.mean.len(), |_, _| self.sigma * random.normal())
    }

    /// A point from elsewhere, drawn in until it is no further out than a sample may be (Hansen, 2011).
    pub fn admitted(&self, point: &DVector<f64>) -> DVector<f64> {
        let n = self.mean.len() as f64;
        let step = point - &self.mean;
        let length = (&self.inverse_root * &step).norm() / self.sigma;
        &self.mean + step * ((n.sqrt() + 2.0 * n / (n + 2.0)) / length).min(1.0)
    }

    /// The standard deviation along its longest axis.
    pub fn spread(&self) -> f64 {
        self.sigma * self.lengths[1]
    }

    pub fn is_degenerate(&self) -> bool {
        !(self.lengths[1] < MOST_ELONGATED * self.lengths[0] && self.sigma.is_normal())
    }

    /// Learns from a population, best first.
    pub fn update<'p>(&mut self, ranked: impl Iterator<Item = &'p DVector<f64>>) {
        let rates = &self.rates;
        let n = self.mean.len() as f64;
        let steps: Vec<DVector<f64>> = ranked
            .map(|point| (point - &self.mean) / self.sigma)
            .collect();
        let mut shift = DVector::zeros(self.mean.len());
        for (step, &weight) in steps.iter().zip(&rates.weights) {
            shift.axpy(weight.max(0.0), step, 1.0);
        }
        self.mean.axpy(self.sigma, &shift, 1.0);
        self.generation += 1;

        let gain = |rate: f64| (rate * (2.0 - rate) * rates.parents).sqrt();
        self.step_path.gemv(
            gain(rates.step_path),
            &self.inverse_root,
            &shift,
            1.0 - rates.step_path,
        );
        let length =
            self.step_path.norm() / (n.sqrt() * (1.0 - 1.0 / (4.0 * n) + 1.0 / (21.0 * n * n)));
        let filled = 1.0 - (1.0 - rates.step_path).powf(2.0 * self.generation as f64);
        // While σ is growing fast, the path would stretch the covariance too.
        let is_steady = length / filled.sqrt() < 1.4 + 2.0 / (n + 1.0);
        let rate = rates.covariance_path;
        self.covariance_path
            .axpy(f64::from(is_steady) * gain(rate), &shift, 1.0 - rate);

        let lost = f64::from(!is_steady) * rate * (2.0 - rate);
        self.covariance *= 1.0
            - rates.rank_one * (1.0 - lost)
            - rates.rank_many * rates.weights.iter().sum::<f64>();
        self.covariance.ger(
            rates.rank_one,
            &self.covariance_path,
            &self.covariance_path,
            1.0,
        );
        for (step, &weight) in steps.iter().zip(&rates.weights) {
            // A bad step counts as if it were of the usual length, which keeps the matrix definite.
            let share = if weight < 0.0 {
                n / (&self.inverse_root * step).norm_squared().max(f64::EPSILON)
            } else {
                1.0
            };
            self.covariance
                .ger(rates.rank_many * weight * share, step, step, 1.0);
        }
        self.sigma *= (rates.step_path / rates.damping * (length - 1.0))
            .min(1.0)
            .exp();

        // The roots cost n³, and change slowly.
        let period = (0.1 / (n * (rates.rank_one + rates.rank_many))).ceil() as usize;
        if self.generation.is_multiple_of(period.max(1)) {
            self.renew_roots();
        }
    }

    fn renew_roots(&mut self) {
        let eigen = self
            .covariance
            .clone()
            .try_symmetric_eigen(f64::EPSILON, MOST_ROTATIONS);
        let Some(eigen) = eigen.filter(|eigen| eigen.eigenvalues.min() > 0.0) else {
            self.lengths[0] = 0.0;
            return;
        };
        let lengths = eigen.eigenvalues.map(f64::sqrt);
        let with = |diagonal: &DVector<f64>| {
            &eigen.eigenvectors * DMatrix::from_diagonal(diagonal) * eigen.eigenvectors.transpose()
        };
        self.root = with(&lengths);
        self.inverse_root = with(&lengths.map(f64::recip));
        self.lengths = [lengths.min(), lengths.max()];
    }
}
