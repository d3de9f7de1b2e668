//! A run as a problem for the basin crate: over the variables that can move, each divided by its
//! size.

use super::curvature::round_axes;
use super::pauses::least_fall;
use crate::limits::require_at_most;
use crate::problem::{Point, Shape, Side};
use crate::run::Values;
use crate::{Answer, Error};
use basin::{ConstraintDescription, ConstraintSet, ConstraintSolveError};
use nalgebra::{DMatrix, DVector};
use std::cell::RefCell;
use std::rc::Rc;

/// These methods take time cubic in the size just to start.
const MOST_VARIABLES: usize = 1_000;
const MOST_ROUNDS: usize = 50;
/// Up to this many variables, a later round's axes may be turned as well as stretched.
const MOST_TURNED: usize = 50;
/// A step along a whole axis changes the objective by this many times the last round's fall, so
/// that the first steps change it by a small share of that.
const FALLS_PER_AXIS: f64 = 25.0;
/// The first radius by default, as a share of each variable's size.
pub(super) const DEFAULT_RADIUS: f64 = 0.2;
/// A later round starts near an answer, with this share of the first radius.
const LATER_RADIUS: f64 = 0.1;
/// A violation this small is no reason to refuse a point that is otherwise no worse.
const HARMLESS_VIOLATION: f64 = 1e-9;
/// Values are held within this, so that the models' sums of squares cannot overflow.
const LARGEST_COST: f64 = 1e100;

pub(super) struct Adapter<'v, 'r, 'a> {
    run: RefCell<&'v mut Values<'r, 'a>>,
    shape: Rc<Shape>,
    origin: Vec<f64>,
    /// Each free variable with its size.
    free: Vec<(usize, f64)>,
    /// What a step along each of the crate's coordinates is, in those sizes, if it is not 1 along
    /// one.
    axes: Option<DMatrix<f64>>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    sides: Vec<Side>,
    /// The objective is divided by this, and an undefined one is replaced by a value above
    /// `highest`.
    unit: f64,
    latest: RefCell<Latest>,
}

/// The coordinates of the rounds after the first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Axes {
    /// Each variable in its own size.
    Sized,
    /// Without bounds, those in which the objective curves equally at the round's start.
    Round,
}

struct Latest {
    x: Vec<f64>,
    objective: f64,
    rows: Vec<f64>,
    highest: f64,
}

/// Runs `round` from the start, and again from its answer with sizes read anew, until a round gains
/// nothing. A round is given the radius to begin with, and returns its best scaled point.
pub(super) fn in_rounds(
    run: &mut Values<'_, '_>,
    radius: f64,
    axes: Axes,
    round: impl Fn(&Adapter<'_, '_, '_>, f64) -> Result<Vec<f64>, Error>,
) -> Result<Answer, Error> {
    crate::error::require(
        radius > 0.0 && radius.is_finite(),
        "`radius` must be positive",
    )?;
    let shape = run.shape();
    let mut point = run.start();
    require_at_most(shape.variables().max(shape.rows()), MOST_VARIABLES)?;
    let mut last_fall = 0.0;
    for count in 0..MOST_ROUNDS {
        let least_fall = least_fall(run, point.f);
        let mut adapter = Adapter::new(run, &point);
        let is_reshaped = last_fall > 0.0 && axes == Axes::Round && !shape.has_bounds();
        if is_reshaped {
            let n = adapter.free.len();
            let cost = |scaled: &[f64]| basin::CostFunction::cost(&&adapter, &scaled.to_vec());
            adapter.axes = round_axes(
                &cost,
                n,
                FALLS_PER_AXIS * last_fall / adapter.unit,
                n <= MOST_TURNED,
            )?;
        }
        let best = round(
            &adapter,
            if count == 0 {
                radius
            } else {
                LATER_RADIUS * radius
            },
        )?;
        adapter.evaluate(&best)?;
        let found = adapter.latest.into_inner();

        let old_violation = shape.violation(&point.rows);
        let new_violation = shape.violation(&found.rows);
        let has_gained =
            point.f - found.objective > least_fall || new_violation < 0.5 * old_violation;
        let is_no_worse =
            found.objective <= point.f && new_violation <= old_violation.max(HARMLESS_VIOLATION);
        last_fall = if has_gained {
            point.f - found.objective
        } else {
            0.0
        };
        if has_gained || is_no_worse {
            point = Point {
                x: found.x,
                f: found.objective,
                rows: found.rows,
                ..point
            };
        }
        // The axes may be to blame, so the last round is always in the plain ones.
        if !has_gained && !is_reshaped {
            return Ok(Answer::converged(point.x));
        }
    }
    Ok(Answer::stalled(point.x))
}

impl<'v, 'r, 'a> Adapter<'v, 'r, 'a> {
    /// Centred on `point`.
    fn new(run: &'v mut Values<'r, 'a>, point: &Point) -> Self {
        let shape = run.shape();
        let x = &point.x;
        let size = |i: usize| {
            run.scaling()
                .size(i, x)
                .min(shape.upper[i] - shape.lower[i])
        };
        let free: Vec<_> = (0..x.len())
            .map(|i| (i, size(i)))
            .filter(|&(_, size)| size > 0.0)
            .collect();
        let scaled = |bounds: &[f64]| {
            free.iter()
                .map(|&(i, size)| (bounds[i] - x[i]) / size)
                .collect()
        };
        let latest = Latest {
            x: x.clone(),
            objective: point.f,
            rows: point.rows.clone(),
            highest: point.f,
        };
        Self {
            lower: scaled(&shape.lower),
            upper: scaled(&shape.upper),
            unit: run.scaling().objective,
            sides: shape.sides().collect(),
            origin: x.clone(),
            axes: None,
            latest: RefCell::new(latest),
            run: RefCell::new(run),
            free,
            shape,
        }
    }
    pub fn origin(&self) -> Vec<f64> {
        vec![0.0; self.free.len()]
    }

    /// The radius at which a round ends.
    pub fn final_radius(&self, first: f64) -> f64 {
        self.run.borrow().tolerance().min(0.1 * first)
    }

    fn unscaled(&self, scaled: &[f64]) -> Vec<f64> {
        let mut x = self.origin.clone();
        let turned = self
            .axes
            .as_ref()
            .map(|axes| axes * DVector::from_column_slice(scaled));
        for (&(i, size), value) in self
            .free
            .iter()
            .zip(turned.as_ref().map_or(scaled, DVector::as_slice))
        {
            x[i] += size * value;
        }
        self.shape.clamp(&mut x);
        x
    }

    fn evaluate(&self, scaled: &[f64]) -> Result<(), Error> {
        let x = self.unscaled(scaled);
        let mut latest = self.latest.borrow_mut();
        if latest.x != x {
            let (objective, rows) = self.run.borrow_mut().values(&x)?;
            *latest = Latest {
                highest: if objective.is_finite() {
                    latest.highest.max(objective)
                } else {
                    latest.highest
                },
                x,
                objective,
                rows,
            };
        }
        Ok(())
    }

    pub fn iterate(&self, scaled: &[f64]) -> Result<(), Error> {
        self.run.borrow_mut().iterate(&self.unscaled(scaled))
    }

    /// The rows' sides and then the bounds, each at most 0 where it holds.
    pub fn inequalities(&self, scaled: &[f64]) -> Result<Vec<f64>, Error> {
        self.evaluate(scaled)?;
        let rows = &self.latest.borrow().rows;
        let of_bounds = self
            .bound_sides()
            .map(|(k, sign, bound)| sign * (scaled[k] - bound));
        Ok(self
            .sides
            .iter()
            .map(|side| side.value(rows))
            .chain(of_bounds)
            .collect())
    }

    /// The finite bounds, each as (free variable, sign, scaled bound).
    fn bound_sides(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        (0..self.free.len())
            .flat_map(|k| [(k, -1.0, self.lower[k]), (k, 1.0, self.upper[k])])
            .filter(|side| side.2.is_finite())
    }
}

impl basin::CostFunction for &Adapter<'_, '_, '_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, scaled: &Vec<f64>) -> Result<f64, Error> {
        self.evaluate(scaled)?;
        let Latest {
            objective, highest, ..
        } = *self.latest.borrow();
        // A model fitted to an infinite value would be useless.
        let value = if objective.is_finite() {
            objective
        } else {
            highest + highest.abs() + self.unit
        };
        Ok((value / self.unit).clamp(-LARGEST_COST, LARGEST_COST))
    }
}

/// The problem with its bounds as a box.
pub(super) struct Boxed<'x, A>(pub &'x A);

impl basin::CostFunction for Boxed<'_, Adapter<'_, '_, '_>> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, scaled: &Vec<f64>) -> Result<f64, Error> {
        self.0.cost(scaled)
    }
}

impl basin::Constraints for Boxed<'_, Adapter<'_, '_, '_>> {
    type Set = ConstraintSet<basin::BoxBounds<Vec<f64>>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new().with_bounds(basin::BoxBounds::new(
            Some(&self.0.lower),
            Some(&self.0.upper),
        ))
    }
}

pub(super) fn failure(error: ConstraintSolveError<Error>) -> Error {
    match error {
        ConstraintSolveError::Evaluation(error) => error,
        other => Error::stalled(other.to_string()),
    }
}
