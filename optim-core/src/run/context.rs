//! What a method works with: the problem, the start, the shared stopping rule, and the way to
//! report an iterate.

use super::Values;
use super::stopping::Residual;
use crate::Error;
use crate::limits::{MAX_FACTOR_ENTRIES, require_dense};
use crate::linalg::{Kkt, Pattern, vector};
use crate::problem::{Point, Problem, Scaling, Shape, check_length};
use crate::thresholds::interior::COLD_PUSH;
use crate::thresholds::run::{DEFAULT_FEASIBILITY, FAR, SAFETY, STEEP_CURVATURE};
use nalgebra::DMatrix;
use std::rc::Rc;

/// One run of a [`Method`](crate::Method) on a problem, which is always a minimisation.
///
/// Every evaluation is counted, and returns an error once a limit is reached or the observer stops
/// the run. Pass that error on with `?`: the best point so far is kept.
///
/// See [the example](crate::Method).
pub struct Run<'a> {
    pub(crate) problem: &'a mut dyn Problem,
    pub(crate) shape: Rc<Shape>,
    /// With its values, and its derivatives unless the method takes values only.
    pub(crate) first: Point,
    /// The rows' multipliers, on a warm start.
    pub(crate) multipliers: Option<Vec<f64>>,
    /// How far an interior-point method moves the start inside its bounds, in the variables' sizes.
    pub(crate) bound_push: f64,
    /// The first barrier parameter, if the user gave one.
    pub(crate) first_mu: Option<f64>,
    pub(crate) tolerance: f64,
    /// The guessed sizes, in this problem's units.
    pub(crate) scaling: Scaling,
    /// By row: the violation at which a method may stop.
    pub(crate) row_tolerances: Vec<f64>,
    residual: Residual,
    /// The analysed Newton system, which a method leaves here for the certificate.
    pub(crate) kkt: Option<Kkt>,
}

impl<'a> Run<'a> {
    /// The start, which lies within the bounds and has defined values.
    #[must_use]
    pub fn start(&self) -> &[f64] {
        &self.first.x
    }

    /// The lower and the upper bounds of the variables.
    #[must_use]
    pub fn bounds(&self) -> (&[f64], &[f64]) {
        (&self.shape.lower, &self.shape.upper)
    }

    /// The lower and the upper bounds of the constraints' values.
    #[must_use]
    pub fn constraint_bounds(&self) -> (&[f64], &[f64]) {
        (&self.shape.row_lower, &self.shape.row_upper)
    }

    /// The tolerance from the [`Settings`](crate::Settings).
    #[must_use]
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The objective, or infinity where anything is undefined.
    ///
    /// # Errors
    /// When the run must end.
    pub fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.values(x)?.0)
    }

    /// The objective as from [`value`](Self::value), and the constraints' values.
    ///
    /// # Errors
    /// When the run must end.
    pub fn values(&mut self, x: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        check_length("a method's point", x.len(), self.shape.variables())?;
        let mut rows = vec![0.0; self.shape.rows()];
        Ok((defined_value(self.problem, x, &mut rows)?, rows))
    }

    /// The objective's gradient.
    ///
    /// # Errors
    /// When the run must end.
    pub fn gradient(&mut self, x: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(self.derivatives_at(x)?.gradient)
    }

    /// The constraints' gradients, one per row.
    ///
    /// # Errors
    /// When the run must end, or the dense matrix would be too large.
    pub fn jacobian(&mut self, x: &[f64]) -> Result<DMatrix<f64>, Error> {
        require_dense(self.shape.rows().saturating_mul(x.len()).isqrt())?;
        let point = self.derivatives_at(x)?;
        Ok(self.shape.jacobian.to_dense(&point.jacobian, x.len()))
    }

    /// The Hessian of the objective plus each constraint times its multiplier. Missing multipliers
    /// are zero.
    ///
    /// # Errors
    /// When the run must end, or the dense matrix would be too large.
    pub fn hessian(&mut self, x: &[f64], multipliers: &[f64]) -> Result<DMatrix<f64>, Error> {
        check_length("a method's point", x.len(), self.shape.variables())?;
        require_dense(x.len())?;
        let pattern = self.problem.hessian_pattern()?;
        let mut values = vec![0.0; pattern.len()];
        self.sparse_hessian(x, multipliers, &mut values)?;
        Ok(pattern.to_symmetric(&values))
    }

    /// Reports an iterate to the log, the observer and the limits.
    ///
    /// # Errors
    /// When the run must end.
    pub fn iterate(&mut self, x: &[f64]) -> Result<(), Error> {
        check_length("a method's point", x.len(), self.shape.variables())?;
        self.problem.iterated(x)
    }

    /// The stopping rule of the built-in methods, for a problem with bounds at most: whether the
    /// gradient vanishes to the tolerance, in the problem's own units, except where it presses
    /// against a bound.
    pub fn is_stationary(&mut self, x: &[f64], value: f64, gradient: &[f64]) -> bool {
        let point = Point {
            x: x.to_vec(),
            f: value,
            rows: Vec::new(),
            gradient: gradient.to_vec(),
            jacobian: Vec::new(),
        };
        x.len() == self.shape.variables()
            && gradient.len() == x.len()
            && self.is_solved(&point, &[])
    }

    fn derivatives_at(&mut self, x: &[f64]) -> Result<Point, Error> {
        check_length("a method's point", x.len(), self.shape.variables())?;
        let mut point = Point::new(&self.shape, x);
        self.differentiate(&mut point).map(|_| point)
    }

    /// A run from `x`, whose values and derivatives must be defined.
    pub(crate) fn begin(
        problem: &'a mut dyn Problem,
        x: &[f64],
        tolerance: f64,
        scaling: Scaling,
    ) -> Result<Self, Error> {
        let mut run = Self::from_point(problem, Point::default(), tolerance, scaling);
        run.first = run.point_at(x)?.ok_or_else(Error::undefined)?;
        Ok(run)
    }

    pub(crate) fn from_point(
        problem: &'a mut dyn Problem,
        first: Point,
        tolerance: f64,
        scaling: Scaling,
    ) -> Self {
        let of_row = |size: &f64| SAFETY * DEFAULT_FEASIBILITY * size;
        Self {
            shape: problem.shape(),
            problem,
            first,
            multipliers: None,
            bound_push: COLD_PUSH,
            first_mu: None,
            tolerance,
            row_tolerances: scaling.rows.iter().map(of_row).collect(),
            scaling,
            residual: Residual::default(),
            kkt: None,
        }
    }

    /// A run that only evaluates, and has no start.
    pub(crate) fn bare(problem: &'a mut dyn Problem, scaling: Scaling) -> Self {
        Self::from_point(problem, Point::default(), 0.0, scaling)
    }

    /// The least violation at which a method may stop.
    pub(crate) fn least_row_tolerance(&self) -> f64 {
        self.row_tolerances
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min)
    }

    /// Takes the first point, for a method that will not look back at it and is short of memory.
    pub(crate) fn take_first(&mut self) -> Point {
        std::mem::take(&mut self.first)
    }

    /// Fills in the values at `point.x`; returns whether they are defined.
    pub(crate) fn evaluate(&mut self, point: &mut Point) -> Result<bool, Error> {
        point.f = defined_value(self.problem, &point.x, &mut point.rows)?;
        Ok(point.f.is_finite())
    }

    /// Fills in the first derivatives at `point.x`; returns whether they are defined.
    pub(crate) fn differentiate(&mut self, point: &mut Point) -> Result<bool, Error> {
        defined_derivatives(self.problem, &self.shape, point)
    }

    /// Moves `trial` to the point of the box nearest to `x + step · direction`, and evaluates it.
    pub(crate) fn try_step(
        &mut self,
        x: &[f64],
        step: f64,
        direction: &[f64],
        trial: &mut Point,
    ) -> Result<bool, Error> {
        self.shape.advance(x, step, direction, &mut trial.x);
        self.evaluate(trial)
    }

    /// The point `x` with its values and derivatives, if they are all defined.
    pub(crate) fn point_at(&mut self, x: &[f64]) -> Result<Option<Point>, Error> {
        let mut point = Point::new(&self.shape, x);
        Ok((self.evaluate(&mut point)? && self.differentiate(&mut point)?).then_some(point))
    }

    /// The Lagrangian's Hessian. An infinite entry becomes a large one and an undefined entry zero,
    /// so that a method can move off such a point; returns whether there was none.
    pub(crate) fn sparse_hessian(
        &mut self,
        x: &[f64],
        multipliers: &[f64],
        values: &mut [f64],
    ) -> Result<bool, Error> {
        self.problem.hessian(x, 1.0, multipliers, values)?;
        let is_finite = vector::is_finite(values);
        if !is_finite {
            for value in values.iter_mut().filter(|value| !value.is_finite()) {
                *value = if value.is_nan() {
                    0.0
                } else {
                    STEEP_CURVATURE.copysign(*value)
                };
            }
        }
        Ok(is_finite)
    }

    /// Takes the analysed Newton system, making it if need be.
    pub(crate) fn take_kkt(&mut self) -> Result<Kkt, Error> {
        self.take_kkt_within(MAX_FACTOR_ENTRIES)
    }

    /// The same, but a new one's factor may have only this many entries.
    pub(crate) fn take_kkt_within(&mut self, most_entries: usize) -> Result<Kkt, Error> {
        let hessian = self.problem.hessian_pattern()?;
        match self
            .kkt
            .take()
            .filter(|kkt| kkt.is_for(&hessian, &self.shape.jacobian))
        {
            Some(kkt) => Ok(kkt),
            None => Kkt::within(hessian, self.shape.jacobian.clone(), most_entries),
        }
    }

    pub(crate) fn first_order_error(&mut self, point: &Point, multipliers: &[f64]) -> f64 {
        self.problem.note_multipliers(multipliers);
        self.residual
            .error(&self.scaling, &self.shape, point, multipliers)
    }

    /// Lets the stopping rule allow for the rounding that this Hessian magnifies.
    pub(crate) fn weigh_hessian(&mut self, pattern: &Pattern, hessian: &[f64], x: &[f64]) {
        self.residual
            .weigh_hessian(&self.scaling, pattern, hessian, x);
    }

    /// The shared stopping rule: feasible, and the first-order conditions hold to the tolerance.
    pub(crate) fn is_solved(&mut self, point: &Point, multipliers: &[f64]) -> bool {
        self.is_feasible(&point.rows)
            && self.first_order_error(point, multipliers) <= self.tolerance
    }

    pub(crate) fn is_feasible(&self, rows: &[f64]) -> bool {
        self.shape.overshoot(rows, &self.row_tolerances) <= 1.0
    }

    /// The error for a ray of endless descent that a method has proved. Reporting a far point lets
    /// the run name it.
    pub(crate) fn runaway(&mut self, x: &[f64], direction: &[f64]) -> Error {
        let mut far = x.to_vec();
        let step = 2.0 * FAR / self.scaling.relative_length(direction, x);
        self.shape.advance(x, step, direction, &mut far);
        let broken_off = self.iterate(&far).err();
        broken_off.unwrap_or_else(|| Error::stalled("the objective improves along a ray"))
    }

    /// The run as a method without derivatives sees it.
    pub(crate) fn values_only(&mut self) -> Values<'_, 'a> {
        Values::new(self)
    }
}

fn defined_value(problem: &mut dyn Problem, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
    let objective = if vector::is_finite(x) {
        problem.values(x, rows)?
    } else {
        f64::NAN
    };
    Ok(if objective.is_finite() && vector::is_finite(rows) {
        objective
    } else {
        f64::INFINITY
    })
}

fn defined_derivatives(
    problem: &mut dyn Problem,
    shape: &Shape,
    point: &mut Point,
) -> Result<bool, Error> {
    problem.gradients(&point.x, &mut point.gradient, &mut point.jacobian)?;
    if vector::is_finite(&point.gradient) && vector::is_finite(&point.jacobian) {
        return Ok(true);
    }
    // The derivative by a variable that cannot move does not matter.
    let of_objective = point.gradient.iter_mut().enumerate();
    let of_rows = shape
        .jacobian
        .indices
        .iter()
        .map(|&i| i as usize)
        .zip(&mut point.jacobian);
    for (i, derivative) in of_objective.chain(of_rows) {
        if !derivative.is_finite() && shape.is_fixed(i) {
            *derivative = 0.0;
        }
    }
    Ok(vector::is_finite(&point.gradient) && vector::is_finite(&point.jacobian))
}

impl std::fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Run")
            .field("variables", &self.shape.variables())
            .field("constraints", &self.shape.rows())
            .finish_non_exhaustive()
    }
}
