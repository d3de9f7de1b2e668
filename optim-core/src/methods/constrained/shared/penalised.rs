//! The objective plus a charge on each constraint, as a problem with no rows.

use crate::limits::MAX_ENTRIES;
use crate::linalg::Pattern;

use crate::Error;
use crate::problem::{Point, Problem, Shape, Side};
use std::rc::Rc;
use std::sync::Arc;

/// The most Hessian entries that the rows' outer products may add.
const MOST_PRODUCTS: usize = MAX_ENTRIES / 10;

/// A function of a constraint's value v ≤ 0, with its weight ρ.
#[derive(Clone, Copy)]
pub(in crate::methods) enum Charge {
    /// ρ · max(v, 0)²
    Penalty(f64),
    /// −ρ / v
    Barrier(f64),
}

impl Charge {
    /// The value and two derivatives. `is_equality` says that the opposite side has the same bound.
    fn at(self, v: f64, is_equality: bool) -> [f64; 3] {
        match self {
            Self::Penalty(weight) if v > 0.0 => [weight * v * v, 2.0 * weight * v, 2.0 * weight],
            Self::Penalty(weight) if v == 0.0 && is_equality => [0.0, 0.0, weight],
            Self::Penalty(_) => [0.0; 3],
            Self::Barrier(weight) if v < 0.0 => {
                [-weight / v, weight / (v * v), -2.0 * weight / (v * v * v)]
            }
            Self::Barrier(_) => [f64::INFINITY; 3],
        }
    }
}

/// How a stage is going.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Course {
    Steady,
    Diverged,
    OutOfIterations,
}

pub(super) struct Penalised<'a> {
    inner: &'a mut dyn Problem,
    original: Rc<Shape>,
    shape: Rc<Shape>,
    charge: Charge,
    /// The bounds that are charged, as sides whose `row` is the variable.
    bounds: Vec<Side>,
    pub point: Point,
    is_differentiated: bool,
    /// The pattern, and where the Hessian, the rows' outer products and the diagonal land in it.
    second: Option<(Arc<Pattern>, Vec<u32>)>,
    /// A violation beyond this means that the iterates are diverging.
    pub diverging_violation: f64,
    pub iterations_left: usize,
    pub course: Course,
    /// The latest iterate.
    pub latest: Vec<f64>,
}

impl<'a> Penalised<'a> {
    /// With no limit on the stage, which starts at `x`.
    pub fn new(inner: &'a mut dyn Problem, charge: Charge, keeps_bounds: bool, x: &[f64]) -> Self {
        let original = inner.shape();
        let mut shape = Shape::unbounded(x.len());
        let mut bounds = Vec::new();
        for i in 0..x.len() {
            // A fixed variable has no inside for a barrier to keep it in.
            if keeps_bounds || (original.is_fixed(i) && matches!(charge, Charge::Barrier(_))) {
                shape.lower[i] = original.lower[i];
                shape.upper[i] = original.upper[i];
            } else {
                let sides = [1.0, -1.0].map(|sign| Side {
                    row: i,
                    sign,
                    bound: original.bound_ahead(i, sign),
                });
                bounds.extend(sides.into_iter().filter(|side| side.bound.is_finite()));
            }
        }
        Self {
            inner,
            shape: Rc::new(shape),
            charge,
            bounds,
            point: Point::new(&original, &vec![f64::NAN; x.len()]),
            is_differentiated: false,
            second: None,
            diverging_violation: f64::INFINITY,
            iterations_left: usize::MAX,
            course: Course::Steady,
            latest: x.to_vec(),
            original,
        }
    }

    /// The largest violation of a row or a bound at the latest point.
    pub fn violation(&self) -> f64 {
        let of_bounds = self.bounds.iter().map(|side| side.value(&self.point.x));
        of_bounds.fold(self.original.violation(&self.point.rows), f64::max)
    }
    /// By row: the derivative of this order of its charges.
    pub fn of_rows(&self, order: usize) -> Vec<f64> {
        let mut sums = vec![0.0; self.original.rows()];
        for side in self.original.sides() {
            let charge = self.charge.at(
                side.value(&self.point.rows),
                self.original.is_equality(side.row),
            );
            sums[side.row] += side.sign.powi(order as i32) * charge[order];
        }
        sums
    }

    fn of_bounds(&self, order: usize) -> impl Iterator<Item = (usize, f64)> {
        self.bounds.iter().map(move |side| {
            (
                side.row,
                side.sign.powi(order as i32)
                    * self.charge.at(side.value(&self.point.x), false)[order],
            )
        })
    }

    pub fn charged(&self) -> f64 {
        self.of_rows(0)
            .into_iter()
            .chain(self.of_bounds(0).map(|(_, charge)| charge))
            .sum()
    }

    pub fn differentiate(&mut self, x: &[f64]) -> Result<(), Error> {
        if self.point.x != x {
            self.values(x, &mut [])?;
        }
        if !std::mem::replace(&mut self.is_differentiated, true) {
            self.inner
                .gradients(x, &mut self.point.gradient, &mut self.point.jacobian)?;
        }
        Ok(())
    }
}

impl Problem for Penalised<'_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], _: &mut [f64]) -> Result<f64, Error> {
        self.point.x.copy_from_slice(x);
        self.is_differentiated = false;
        if self.of_bounds(0).any(|(_, charge)| charge.is_infinite()) {
            return Ok(f64::INFINITY);
        }
        self.point.f = self.inner.values(x, &mut self.point.rows)?;
        Ok(if crate::linalg::vector::is_finite(&self.point.rows) {
            self.point.f + self.charged()
        } else {
            f64::NAN
        })
    }

    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], _: &mut [f64]) -> Result<(), Error> {
        self.differentiate(x)?;
        gradient.copy_from_slice(&self.point.gradient);
        self.original
            .jacobian
            .add_transposed(&self.point.jacobian, &self.of_rows(1), gradient);
        for (i, derivative) in self.of_bounds(1) {
            gradient[i] += derivative;
        }
        Ok(())
    }

    fn hessian_pattern(&mut self) -> Result<Arc<Pattern>, Error> {
        if let Some((pattern, _)) = &self.second {
            return Ok(pattern.clone());
        }
        let n = self.shape.variables();
        let rows = &self.original.jacobian;
        let products: usize = (0..rows.rows())
            .map(|row| rows.row(row).len().pow(2) / 2)
            .sum();
        if products > MOST_PRODUCTS {
            return Err(Error::too_large(
                "a long constraint makes the Hessian of the charged objective dense; use `Lbfgs` \
                 as the inner method, or `InteriorPoint`",
            ));
        }
        let mut entries: Vec<_> = self
            .inner
            .hessian_pattern()?
            .entries()
            .map(|(row, column)| (row as u32, column as u32))
            .collect();
        for columns in (0..rows.rows()).map(|row| rows.row(row)) {
            for (position, &a) in columns.iter().enumerate() {
                entries.extend(columns[..=position].iter().map(|&b| (a, b)));
            }
        }
        entries.extend((0..n as u32).map(|i| (i, i)));
        let (pattern, targets) = Pattern::assemble(n, &entries);
        Ok(self.second.insert((Arc::new(pattern), targets)).0.clone())
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        _: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Error> {
        self.hessian_pattern()?;
        self.differentiate(x)?;
        let mut values = vec![0.0; self.inner.hessian_pattern()?.len()];
        self.inner.hessian(x, 1.0, &self.of_rows(1), &mut values)?;
        for (row, curvature) in self.of_rows(2).into_iter().enumerate() {
            let derivatives = &self.point.jacobian[self.original.jacobian.range(row)];
            for (position, a) in derivatives.iter().enumerate() {
                values.extend(derivatives[..=position].iter().map(|b| curvature * a * b));
            }
        }
        let diagonal = values.len();
        values.resize(diagonal + x.len(), 0.0);
        for (i, curvature) in self.of_bounds(2) {
            values[diagonal + i] += curvature;
        }
        hessian.fill(0.0);
        for (&target, value) in self
            .second
            .iter()
            .flat_map(|(_, targets)| targets)
            .zip(values)
        {
            hessian[target as usize] += objective_weight * value;
        }
        Ok(())
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        self.inner.iterated(x)?;
        self.latest.copy_from_slice(x);
        self.iterations_left -= 1;
        if self.point.x == x && self.violation() > self.diverging_violation {
            self.course = Course::Diverged;
        } else if self.iterations_left == 0 {
            self.course = Course::OutOfIterations;
        }
        match self.course {
            Course::Steady => Ok(()),
            _ => Err(Error::stalled("the stage is over")),
        }
    }
}
