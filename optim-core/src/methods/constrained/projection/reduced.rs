//! The objective on the surface, as a function of the free coordinates alone.

use super::DifferenceMatrix;
use super::surface::{Split, Surface, solve};
use crate::Error;
use crate::linalg::Pattern;
use crate::linalg::vector::{is_finite, largest};
use crate::problem::{Point, Problem, Shape};
use nalgebra::{DMatrix, DVector};
use std::rc::Rc;
use std::sync::Arc;

const MOST_NEWTON_STEPS: usize = 20;
/// The split is chosen anew once a dependent coordinate moves this much faster than a free one.
const STEEPEST_TANGENT: f64 = 4.0;
/// It must also have grown steeper than this times its last value, or a new split would be the same
/// one.
const STEEPER: f64 = 1.0 + 1e-9;
/// A residual below this share of the largest coordinate is rounding error.
const ROUNDING: f64 = 1e-14;
/// Newton's method has slowed once a step leaves this share of the residual.
const SLOW: f64 = 0.7;
/// A point where it slowed is on the surface if its residual is below this.
const ON_SURFACE: f64 = 1e-9;

pub(super) struct Reduced<'a> {
    inner: &'a mut dyn Problem,
    shape: Rc<Shape>,
    surface: &'a Surface,
    split: Split,
    /// The latest iterate on the surface, and the tangents there, from which each restoration sets
    /// out.
    pub anchor: Vec<f64>,
    pub tangents: DMatrix<f64>,
    /// The latest restored point, if restoration worked.
    current: Option<Vec<f64>>,
    point: Point,
    is_differentiated: bool,
    /// How many more steps this split may take; zero once it has expired.
    pub steps_left: usize,
    /// What stands for second derivatives, if they are not to be used.
    pub differences: Option<DifferenceMatrix>,
}

impl<'a> Reduced<'a> {
    /// Splits the coordinates at `v`, which `point` describes.
    pub fn new(
        inner: &'a mut dyn Problem,
        surface: &'a Surface,
        point: Point,
        v: Vec<f64>,
        steps_left: usize,
    ) -> Option<Self> {
        let shape = inner.shape();
        let jacobian = surface.jacobian(&shape, &point, &v);
        let split = Split::by_pivoting(jacobian.clone());
        Some(Self {
            tangents: split.tangents(&jacobian)?,
            inner,
            shape,
            surface,
            split,
            anchor: v,
            current: None,
            point,
            is_differentiated: true,
            differences: None,
            steps_left,
        })
    }

    pub fn free_coordinates(&self) -> Vec<f64> {
        self.split.free.iter().map(|&i| self.anchor[i]).collect()
    }

    /// Returns to the surface by Newton's method on the dependent coordinates.
    pub fn restore(&mut self, free: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        let has_these = |v: &Vec<f64>| {
            self.split
                .free
                .iter()
                .zip(free)
                .all(|(&i, value)| v[i] == *value)
        };
        if self.current.as_ref().is_some_and(has_these) {
            return Ok(self.current.clone());
        }
        self.current = None;
        // Set out along the tangent plane.
        let change = DVector::from(crate::linalg::vector::difference(
            free,
            &self.free_coordinates(),
        ));
        let mut v = (DVector::from_column_slice(&self.anchor) + &self.tangents * change)
            .as_slice()
            .to_vec();
        for (&i, &value) in self.split.free.iter().zip(free) {
            v[i] = value;
        }
        let n = self.point.x.len();
        let mut previous = f64::INFINITY;
        for _ in 0..MOST_NEWTON_STEPS {
            self.point.x.copy_from_slice(&v[..n]);
            self.point.f = self.inner.values(&v[..n], &mut self.point.rows)?;
            self.is_differentiated = false;
            let residual = self.surface.residual(&self.point, &v);
            if !is_finite(residual.as_slice()) {
                break;
            }
            let error = largest(residual.as_slice());
            let noise = ROUNDING * (1.0 + largest(&v));
            if error <= noise || error > SLOW * previous {
                self.current = (error <= noise.max(ON_SURFACE)).then_some(v);
                break;
            }
            previous = error;
            let jacobian = self.jacobian(&v)?;
            let equations = &self.split.equations;
            let misses = DMatrix::from_fn(equations.len(), 1, |k, _| residual[equations[k]]);
            let Some(step) = solve(self.split.block(&jacobian), &misses) else {
                break;
            };
            for (&i, step) in self.split.dependent.iter().zip(&step) {
                v[i] -= step;
            }
        }
        Ok(self.current.clone())
    }

    fn jacobian(&mut self, v: &[f64]) -> Result<DMatrix<f64>, Error> {
        if !std::mem::replace(&mut self.is_differentiated, true) {
            self.inner.gradients(
                &self.point.x,
                &mut self.point.gradient,
                &mut self.point.jacobian,
            )?;
        }
        Ok(self.surface.jacobian(&self.shape, &self.point, v))
    }

    /// The restored point, the tangents there, and the equations' multipliers.
    fn geometry(&mut self, free: &[f64]) -> Result<Option<Geometry>, Error> {
        let Some(v) = self.restore(free)? else {
            return Ok(None);
        };
        let jacobian = self.jacobian(&v)?;
        let split = &self.split;
        let derivatives = DMatrix::from_fn(split.dependent.len(), 1, |k, _| {
            -self.point.gradient.get(split.dependent[k]).unwrap_or(&0.0)
        });
        let Some(tangents) = split.tangents(&jacobian) else {
            return Ok(None);
        };
        let Some(independent) = solve(split.block(&jacobian).transpose(), &derivatives) else {
            return Ok(None);
        };
        let mut multipliers = vec![0.0; jacobian.nrows()];
        for (&equation, &multiplier) in split.equations.iter().zip(&independent) {
            multipliers[equation] = multiplier;
        }
        Ok(Some(Geometry {
            v,
            tangents,
            multipliers,
        }))
    }
}

struct Geometry {
    v: Vec<f64>,
    tangents: DMatrix<f64>,
    multipliers: Vec<f64>,
}

impl Problem for Reduced<'_> {
    fn shape(&self) -> Rc<Shape> {
        Rc::new(Shape::unbounded(self.split.free.len()))
    }

    fn values(&mut self, free: &[f64], _: &mut [f64]) -> Result<f64, Error> {
        Ok(self.restore(free)?.map_or(f64::NAN, |_| self.point.f))
    }

    fn gradients(
        &mut self,
        free: &[f64],
        gradient: &mut [f64],
        _: &mut [f64],
    ) -> Result<(), Error> {
        gradient.fill(f64::NAN);
        if let Some(Geometry { tangents, .. }) = self.geometry(free)? {
            for (derivative, tangent) in gradient.iter_mut().zip(tangents.column_iter()) {
                *derivative = crate::linalg::vector::dot(tangent.as_slice(), &self.point.gradient);
            }
        }
        Ok(())
    }

    fn hessian_pattern(&mut self) -> Result<Arc<Pattern>, Error> {
        Ok(Arc::new(Pattern::lower_triangle(self.split.free.len())))
    }

    /// ZᵀLZ, the book's 9.19.
    fn hessian(
        &mut self,
        free: &[f64],
        _: f64,
        _: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Error> {
        hessian.fill(f64::NAN);
        let Some(Geometry {
            v,
            tangents,
            multipliers,
        }) = self.geometry(free)?
        else {
            return Ok(());
        };

        let (of_rows, curvatures) = self.surface.split_multipliers(&self.shape, &multipliers);
        let second = match &mut self.differences {
            Some(differences) => differences.renew(self.inner, &self.point, &of_rows)?,
            None => {
                let pattern = self.inner.hessian_pattern()?;
                let mut values = vec![0.0; pattern.len()];
                self.inner
                    .hessian(&self.point.x, 1.0, &of_rows, &mut values)?;
                pattern.to_symmetric(&values)
            }
        };
        let mut lagrangian = second.resize(v.len(), v.len(), 0.0);
        for (slack, curvature) in curvatures {
            lagrangian[(slack, slack)] = curvature;
        }
        let reduced = tangents.tr_mul(&lagrangian) * tangents;
        for (entry, position) in hessian
            .iter_mut()
            .zip(Pattern::lower_triangle(free.len()).entries())
        {
            *entry = reduced[position];
        }
        Ok(())
    }

    fn iterated(&mut self, free: &[f64]) -> Result<(), Error> {
        if let Some(Geometry { v, tangents, .. }) = self.geometry(free)? {
            self.inner.iterated(&v[..self.point.x.len()])?;
            let has_tilted = tangents.amax() > STEEPEST_TANGENT
                && tangents.amax() > self.tangents.amax() * STEEPER;
            self.steps_left = if has_tilted { 0 } else { self.steps_left - 1 };
            self.anchor = v;
            self.tangents = tangents;
        }
        if self.steps_left == 0 {
            Err(Error::stalled("the split has expired"))
        } else {
            Ok(())
        }
    }
}
