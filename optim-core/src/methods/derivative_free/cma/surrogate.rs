//! A quadratic fitted to the latest values, which ranks a population while it agrees with the function
//! (Hansen, *A global surrogate assisted CMA-ES*, 2019).

use super::distribution::Distribution;
use nalgebra::{DMatrix, DVector};
use std::collections::VecDeque;

/// Past this many variables a full quadratic takes too long to fit, and it has no cross terms.
const MOST_FOR_CROSS_TERMS: usize = 20;
/// It keeps this many values for each coefficient, and needs the second number.
const KEPT: usize = 2;
const NEEDED: f64 = 1.1;
/// It is fitted to this share of them, the lowest, whose weights fall from the second number to 1.
const FITTED: f64 = 0.75;
const HEAVIEST: f64 = 20.0;
/// It is trusted once Kendall's τ reaches this, on at least the second number of the latest values.
const AGREEMENT: f64 = 0.85;
const FEWEST_COMPARED: usize = 15;
/// Keeps the normal equations regular, where their diagonal is 1.
const RIDGE: f64 = 1e-13;

#[derive(Clone, Copy, PartialEq)]
enum Terms {
    Linear,
    Squares,
    Cross,
}

impl Terms {
    fn count(self, n: usize) -> usize {
        match self {
            Self::Linear => n + 1,
            Self::Squares => 2 * n + 1,
            Self::Cross => (n + 1) * (n + 2) / 2,
        }
    }

    /// The pairs of variables whose products it has.
    fn pairs(self, n: usize) -> impl Iterator<Item = (usize, usize)> {
        let others = move |i: usize| match self {
            Self::Linear => 0..0,
            Self::Squares => i..i + 1,
            Self::Cross => 0..i + 1,
        };
        (0..n).flat_map(move |i| others(i).map(move |j| (i, j)))
    }
}

#[derive(Default)]
pub(super) struct Surrogate {
    /// The latest first.
    samples: VecDeque<(DVector<f64>, f64)>,
    model: Option<Model>,
}

/// In the coordinates `z = inverse · (x − centre)`.
struct Model {
    terms: Terms,
    centre: DVector<f64>,
    axes: DMatrix<f64>,
    inverse: DMatrix<f64>,
    coefficients: DVector<f64>,
}

impl Model {
    fn features(&self, x: &DVector<f64>) -> DVector<f64> {
        let z = &self.inverse * (x - &self.centre);
        let products = self.terms.pairs(z.len()).map(|(i, j)| z[i] * z[j]);
        DVector::from_iterator(
            self.terms.count(z.len()),
            [1.0].into_iter().chain(z.iter().copied()).chain(products),
        )
    }
}

fn richest(n: usize) -> Terms {
    if n <= MOST_FOR_CROSS_TERMS {
        Terms::Cross
    } else {
        Terms::Squares
    }
}

impl Surrogate {
    pub fn len(&self) -> usize {
        self.samples.len()
    }

    pub fn add(&mut self, x: &DVector<f64>, value: f64, population: usize) {
        if value.is_finite() {
            self.samples.push_front((x.clone(), value));
            self.samples
                .truncate(population.max(KEPT * richest(x.len()).count(x.len())));
        }
    }

    /// Makes the lowest of the latest `count` values the last to be forgotten.
    pub fn sort_latest(&mut self, count: usize) {
        let count = count.min(self.len());
        self.samples.make_contiguous()[..count].sort_by(|a, b| a.1.total_cmp(&b.1));
    }

    pub fn fit(&mut self, distribution: &Distribution) {
        let n = distribution.mean.len();
        let needed = |terms: Terms| (NEEDED * terms.count(n) as f64).ceil() as usize;
        let affordable = [richest(n), Terms::Squares]
            .into_iter()
            .find(|&terms| needed(terms) <= self.len());
        let terms = affordable.unwrap_or(Terms::Linear);
        let mut fitted: Vec<&(DVector<f64>, f64)> = self.samples.iter().collect();
        fitted.sort_by(|a, b| a.1.total_cmp(&b.1));
        fitted.truncate(needed(terms).max((FITTED * self.len() as f64) as usize + 1));
        let Some((centre, least)) = fitted.first() else {
            return;
        };
        // Only a full quadratic is the same in any axes, and the distribution's keep its equations sound.
        let [axes, inverse] = match terms {
            Terms::Cross => [distribution.root.clone(), distribution.inverse_root.clone()],
            _ => [(); 2].map(|()| DMatrix::identity(n, n)),
        };
        let mut model = Model {
            terms,
            centre: centre.clone(),
            axes,
            inverse,
            coefficients: DVector::zeros(0),
        };
        let mut design = DMatrix::zeros(terms.count(n), fitted.len());
        let mut targets = DVector::zeros(fitted.len());
        for (rank, (x, value)) in fitted.iter().enumerate() {
            let weight = HEAVIEST - (HEAVIEST - 1.0) * rank as f64 / fitted.len() as f64;
            design.set_column(rank, &(weight * model.features(x)));
            targets[rank] = weight * (value - least);
        }
        self.model = least_squares(design, &targets).map(|coefficients| {
            model.coefficients = coefficients;
            model
        });
    }

    /// Up to a constant.
    pub fn at(&self, x: &DVector<f64>) -> f64 {
        self.model
            .as_ref()
            .map_or(0.0, |model| model.features(x).dot(&model.coefficients))
    }

    /// Whether it ranks the latest values, at least `count` of them, nearly as the function does.
    pub fn agrees(&self, count: usize) -> bool {
        let latest = self.samples.iter().take(count.max(FEWEST_COMPARED));
        let pairs: Vec<(f64, f64)> = latest.map(|(x, value)| (self.at(x), *value)).collect();
        let mut concordance = 0.0;
        for (position, a) in pairs.iter().enumerate() {
            let product = |b: &(f64, f64)| (a.0 - b.0) * (a.1 - b.1);
            concordance += pairs[..position]
                .iter()
                .map(|b| f64::from(product(b) > 0.0) - f64::from(product(b) < 0.0))
                .sum::<f64>();
        }
        pairs.len() >= 3 && concordance >= AGREEMENT * (pairs.len() * (pairs.len() - 1) / 2) as f64
    }

    /// Where it is stationary, or if it is linear, a long way down it.
    pub fn optimum(&self) -> Option<DVector<f64>> {
        let model = self.model.as_ref()?;
        let n = model.centre.len();
        let gradient = model.coefficients.rows(1, n);
        let mut hessian = DMatrix::zeros(n, n);
        for ((i, j), coefficient) in model
            .terms
            .pairs(n)
            .zip(model.coefficients.iter().skip(1 + n))
        {
            hessian[(i, j)] += coefficient;
            hessian[(j, i)] += coefficient;
        }
        let step = match model.terms {
            Terms::Linear => gradient.normalize(),
            _ => hessian.lu().solve(&gradient)?,
        };
        Some(&model.centre - &model.axes * step).filter(|x| x.norm().is_finite())
    }
}

/// `design` has a column for each observation. One round of refinement restores what the normal equations lose.
fn least_squares(mut design: DMatrix<f64>, targets: &DVector<f64>) -> Option<DVector<f64>> {
    let mut lengths = DVector::zeros(design.nrows());
    for (mut row, length) in design.row_iter_mut().zip(lengths.iter_mut()) {
        *length = row.norm().max(f64::MIN_POSITIVE);
        row /= *length;
    }
    let mut normal = &design * design.transpose();
    normal.fill_diagonal(1.0 + RIDGE);
    let factors = normal.cholesky()?;
    let first = factors.solve(&(&design * targets));
    let refined = &first + factors.solve(&(&design * (targets - design.tr_mul(&first))));
    Some(refined.component_div(&lengths)).filter(|all| all.norm().is_finite())
}
