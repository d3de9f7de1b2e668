//! A box as the unit cube, for the methods that search all of it.

use super::folded::Fold;
use crate::error::require_suited;
use crate::linalg::vector::SplitMix64;
use crate::problem::Shape;
use crate::run::Values;
use crate::{Answer, Error};
use basin::{BoxBounds, ConstraintDescription, ConstraintSet};
use nalgebra::DVector;
use std::cell::RefCell;
use std::rc::Rc;

/// A box this many times as wide as its variable is a stand-in for no bounds, as ±1e30 is.
const WIDEST: f64 = 1e6;
/// A variable that has no box is searched over this many times its size.
const OPEN_WIDTH: f64 = 4.0;
/// Folded space is rounded over this share of each side.
const MARGIN: f64 = 0.05;
/// Fresh starts keep this share of each side from the faces, where half of their reach would be wasted.
const INSET: f64 = 0.1;

pub(super) struct Cube {
    shape: Rc<Shape>,
    /// The variables that can move.
    pub free: Vec<usize>,
    /// By variable: where the cube begins, and how wide it is.
    corner: Vec<f64>,
    pub widths: Vec<f64>,
    /// By free variable.
    folds: Vec<Fold>,
}

/// Whether every variable, of about the size that it has at `x`, has bounds on both sides.
pub(in crate::methods) fn is_box(shape: &Shape, x: &[f64]) -> bool {
    (0..x.len()).all(|j| is_boxed(shape, j, x[j].abs()))
}

fn is_boxed(shape: &Shape, variable: usize, size: f64) -> bool {
    shape.upper[variable] - shape.lower[variable] <= WIDEST * size.max(1.0)
}

impl Cube {
    /// Where a variable has no box, the cube lies around the start, and folded space reaches past it.
    pub fn around(run: &Values<'_, '_>) -> Self {
        let shape = run.shape();
        let x = run.start().x;
        let side = |j: usize| match run.scaling().size(j, &x) {
            size if is_boxed(&shape, j, size) => (shape.lower[j], shape.upper[j] - shape.lower[j]),
            size => (x[j] - 0.5 * OPEN_WIDTH * size, OPEN_WIDTH * size),
        };
        Self::of(shape.clone(), (0..x.len()).map(side).unzip())
    }

    /// Fails unless every variable has finite bounds.
    pub fn of_box(run: &Values<'_, '_>, method: &str) -> Result<Self, Error> {
        let shape = run.shape();
        let widths = crate::linalg::vector::difference(&shape.upper, &shape.lower);
        require_suited(
            crate::linalg::vector::is_finite(&widths),
            &format!(
                "{method} needs a bounded box: give every variable a lower and an upper bound"
            ),
        )?;
        Ok(Self::of(shape.clone(), (shape.lower.clone(), widths)))
    }

    fn of(shape: Rc<Shape>, (corner, widths): (Vec<f64>, Vec<f64>)) -> Self {
        let free: Vec<usize> = (0..corner.len()).filter(|&j| !shape.is_fixed(j)).collect();
        let fold = |&j: &usize| {
            let [lower, upper] =
                [shape.lower[j], shape.upper[j]].map(|bound| (bound - corner[j]) / widths[j]);
            Fold::new(lower, upper, MARGIN)
        };
        Self {
            folds: free.iter().map(fold).collect(),
            free,
            corner,
            widths,
            shape,
        }
    }

    pub fn dimension(&self) -> usize {
        self.free.len()
    }

    pub fn point(&self, shares: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut x = self.corner.clone();
        for (&j, share) in self.free.iter().zip(shares) {
            x[j] += share * self.widths[j];
        }
        self.shape.clamp(&mut x);
        x
    }

    /// A random point, away from the faces.
    pub fn random_point(&self, random: &mut SplitMix64) -> Vec<f64> {
        self.point(
            self.free
                .iter()
                .map(|_| INSET + (1.0 - 2.0 * INSET) * random.uniform()),
        )
    }

    pub fn shares(&self, x: &[f64]) -> Vec<f64> {
        self.free
            .iter()
            .map(|&j| (x[j] - self.corner[j]) / self.widths[j])
            .collect()
    }

    /// The point that one of folded space stands for.
    pub fn unfolded(&self, outer: &DVector<f64>) -> Vec<f64> {
        self.point(
            self.folds
                .iter()
                .zip(outer)
                .map(|(fold, &outer)| fold.inside(outer)),
        )
    }

    pub fn folded(&self, x: &[f64]) -> DVector<f64> {
        let outer = self
            .folds
            .iter()
            .zip(self.shares(x))
            .map(|(fold, share)| fold.outside(share));
        DVector::from_iterator(self.dimension(), outer)
    }
}

/// The best point, as the answer of a search that has ended by its own rule or by using up the budget.
pub(super) fn answer(run: &Values<'_, '_>, outcome: Result<(), Error>) -> Result<Answer, Error> {
    match outcome {
        Err(error) if !run.is_end_of_budget(&error) => Err(error),
        _ => Ok(Answer::converged(&run.best.x[..])),
    }
}

type Cost<'f> = dyn FnMut(&[f64]) -> Result<f64, Error> + 'f;

/// A function on the unit cube, as a problem for the basin crate.
pub(super) struct OnCube<'f> {
    cost: RefCell<&'f mut Cost<'f>>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl<'f> OnCube<'f> {
    pub fn problem(dimension: usize, cost: &'f mut Cost<'f>) -> basin::Problem<Self> {
        basin::Problem::new(Self {
            cost: RefCell::new(cost),
            lower: vec![0.0; dimension],
            upper: vec![1.0; dimension],
        })
    }
}

impl basin::CostFunction for OnCube<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, shares: &Vec<f64>) -> Result<f64, Error> {
        self.cost.borrow_mut()(shares)
    }
}

impl basin::Constraints for OnCube<'_> {
    type Set = ConstraintSet<BoxBounds<Vec<f64>>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new().with_bounds(BoxBounds::new(Some(&self.lower), Some(&self.upper)))
    }
}
