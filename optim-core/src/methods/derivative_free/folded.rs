//! A box as an unbounded space, which is mirrored at each bound and rounded into it by a parabola.
//! A minimum on a bound becomes a smooth one on the mirror.

use super::adapter::Adapter;
use crate::Error;

/// The parabolas take at most this share of the box's width, so that the two cannot overlap.
const WIDEST_MARGIN: f64 = 0.25;

pub(super) struct Folded<'x, 'v, 'r, 'a> {
    problem: &'x Adapter<'v, 'r, 'a>,
    folds: Vec<Fold>,
}

pub(super) struct Fold {
    lower: f64,
    upper: f64,
    /// How far inside a bound its parabola begins, and how far outside its mirror stands.
    margin: f64,
}

impl Fold {
    pub fn new(lower: f64, upper: f64, margin: f64) -> Self {
        Self {
            lower,
            upper,
            margin: margin.min(WIDEST_MARGIN * (upper - lower)),
        }
    }

    pub fn inside(&self, outer: f64) -> f64 {
        let Self {
            lower,
            upper,
            margin,
        } = *self;
        let [first, last] = [lower - margin, upper + margin];
        let period = 2.0 * (last - first);
        let is_beyond = outer < first || outer > last;
        let mut at = outer;
        if is_beyond && period.is_finite() {
            at = (outer - first).rem_euclid(period) + first;
        }
        at = at.min(2.0 * last - at);
        at = at.max(2.0 * first - at);
        if at < lower + margin {
            lower + (at - first).powi(2) / (4.0 * margin)
        } else if at > upper - margin {
            upper - (at - last).powi(2) / (4.0 * margin)
        } else {
            at
        }
    }

    /// The point between the mirrors that stands for one in the box.
    pub fn outside(&self, inner: f64) -> f64 {
        let Self {
            lower,
            upper,
            margin,
        } = *self;
        if inner - lower < margin {
            lower - margin + 2.0 * ((inner - lower) * margin).sqrt()
        } else if upper - inner < margin {
            upper + margin - 2.0 * ((upper - inner) * margin).sqrt()
        } else {
            inner
        }
    }
}

impl<'x, 'v, 'r, 'a> Folded<'x, 'v, 'r, 'a> {
    pub fn new(problem: &'x Adapter<'v, 'r, 'a>, margin: f64) -> Self {
        let fold = |(&lower, &upper): (&f64, &f64)| Fold::new(lower, upper, margin);
        let folds = problem.lower.iter().zip(&problem.upper).map(fold).collect();
        Self { problem, folds }
    }

    pub fn origin(&self) -> Vec<f64> {
        self.folds.iter().map(|fold| fold.outside(0.0)).collect()
    }

    pub fn inside(&self, outer: &[f64]) -> Vec<f64> {
        self.folds
            .iter()
            .zip(outer)
            .map(|(fold, &outer)| fold.inside(outer))
            .collect()
    }
}

impl basin::CostFunction for &Folded<'_, '_, '_, '_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, outer: &Vec<f64>) -> Result<f64, Error> {
        self.problem.cost(&self.inside(outer))
    }
}
