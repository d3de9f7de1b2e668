//! The objective on the surface, as a function of the free coordinates alone.

use super::surface::{Split, Surface, solve};
use crate::Error;
use crate::linalg::Pattern;
use crate::linalg::vector::{is_finite, largest};
use crate::problem::{Point, Problem, Shape};
use nalgebra::{DMatrix, DVector};
use std::rc::Rc;

const MOST_NEWTON_STEPS: usize = 20;
/// The split is chosen anew once a dependent coordinate moves this much faster than a free one.
const STEEPEST_TANGENT: f64 = 4.0;

pub(super) struct Reduced<'a> {
    inner: &'a mut dyn Problem,
    shape: Rc<Shape>,
    surface: &'a Surface,
    split: Split,
    /// The latest iterate on the surface, and the tangents there, from which each restoration sets out.
    pub anchor: Vec<f64>,
    pub tangents: DMatrix<f64>,
    /// The latest restored point, if restoration worked.
    current: Option<Vec<f64>>,
    point: Point,
    is_differentiated: bool,
    /// How many more steps this split may take; zero once it has expired.
    pub steps_left: usize,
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
            steps_left,
        })
    }

    pub fn free_coordinates(&self) -> Vec<f64> {
        self.split.free.iter().map(|&i| self.anchor[i]).collect()
    }

    /// Returns to the surface by Newton's method on the dependent coordinates.
    pub fn restore(&mut self, free: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        if self.current.as_ref().is_some_and(|v| self.split.free.iter().zip(free).all(|(&i, value)| v[i] == *value)) {
            return Ok(self.current.clone());
        }
        self.current = None;
        let change = DVector::from(crate::linalg::vector::difference(free, &self.free_coordinates()));
        let mut v = (DVector::from_column_slice(&self.anchor) + &self.tangents * change).as_slice().to_vec();
        self.split.free.iter().zip(free).for_each(|(&i, &value)| v[i] = value);
        let (n, mut previous) = (self.point.x.len(), f64::INFINITY);
        for _ in 0..MOST_NEWTON_STEPS {
            self.point.x.copy_from_slice(&v[..n]);
            (self.point.f, self.is_differentiated) = (self.inner.values(&v[..n], &mut self.point.rows)?, false);
            let residual = self.surface.residual(&self.point, &v);
            let (error, noise) = (largest(residual.as_slice()), 1e-14 * (1.0 + largest(&v)));
            let has_slowed = error > 0.7 * std::mem::replace(&mut previous, error);
            if !is_finite(residual.as_slice()) || error <= noise || has_slowed {
                self.current = (is_finite(residual.as_slice()) && error <= noise.max(1e-9)).then_some(v);
                break;
            }
            let block = self.jacobian(&v).map(|jacobian| self.split.block(&jacobian))?;
            let Some(step) = solve(
                block,
                &DMatrix::from_fn(self.split.equations.len(), 1, |k, _| residual[self.split.equations[k]]),
            ) else {
                break;
            };
            self.split.dependent.iter().zip(&step).for_each(|(&i, step)| v[i] -= step);
        }
        Ok(self.current.clone())
    }

    fn jacobian(&mut self, v: &[f64]) -> Result<DMatrix<f64>, Error> {
        if !std::mem::replace(&mut self.is_differentiated, true) {
            self.inner.gradients(&self.point.x, &mut self.point.gradient, &mut self.point.jacobian)?;
        }
        Ok(self.surface.jacobian(&self.shape, &self.point, v))
    }

    /// The restored point, the tangents there, and the equations' multipliers.
    fn geometry(&mut self, free: &[f64]) -> Result<Option<Geometry>, Error> {
        let Some(v) = self.restore(free)? else { return Ok(None) };
        let (jacobian, split) = (self.jacobian(&v)?, &self.split);
        let slopes = DMatrix::from_fn(split.dependent.len(), 1, |k, _| {
            -self.point.gradient.get(split.dependent[k]).unwrap_or(&0.0)
        });
        Ok(split.tangents(&jacobian).zip(solve(split.block(&jacobian).transpose(), &slopes)).map(
            |(tangents, independent)| {
                let mut multipliers = vec![0.0; jacobian.nrows()];
                split
                    .equations
                    .iter()
                    .zip(&independent)
                    .for_each(|(&equation, &multiplier)| multipliers[equation] = multiplier);
                Geometry { v, tangents, multipliers }
            },
        ))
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

    fn gradients(&mut self, free: &[f64], gradient: &mut [f64], _: &mut [f64]) -> Result<(), Error> {
        gradient.fill(f64::NAN);
        if let Some(Geometry { tangents, .. }) = self.geometry(free)? {
            gradient.iter_mut().zip(tangents.column_iter()).for_each(|(slope, tangent)| {
                *slope = crate::linalg::vector::dot(tangent.as_slice(), &self.point.gradient)
            });
        }
        Ok(())
    }

    fn hessian_pattern(&mut self) -> Result<Rc<Pattern>, Error> {
        Ok(Rc::new(Pattern::lower_triangle(self.split.free.len())))
    }

    /// ZᵀLZ, the book's 9.19.
    fn hessian(&mut self, free: &[f64], _: f64, _: &[f64], hessian: &mut [f64]) -> Result<(), Error> {
        hessian.fill(f64::NAN);
        let Some(Geometry { v, tangents, multipliers }) = self.geometry(free)? else { return Ok(()) };
        let (pattern, (of_rows, curvatures)) =
            (self.inner.hessian_pattern()?, self.surface.split_multipliers(&self.shape, &multipliers));
        let mut values = vec![0.0; pattern.len()];
        self.inner.hessian(&self.point.x, 1.0, &of_rows, &mut values)?;
        let mut lagrangian = pattern.to_symmetric(&values).resize(v.len(), v.len(), 0.0);
        curvatures.into_iter().for_each(|(slack, curvature)| lagrangian[(slack, slack)] = curvature);
        let reduced = tangents.tr_mul(&lagrangian) * tangents;
        hessian
            .iter_mut()
            .zip(Pattern::lower_triangle(free.len()).entries())
            .for_each(|(entry, position)| *entry = reduced[position]);
        Ok(())
    }

    fn iterated(&mut self, free: &[f64]) -> Result<(), Error> {
        if let Some(Geometry { v, tangents, .. }) = self.geometry(free)? {
            self.inner.iterated(&v[..self.point.x.len()])?;
            let has_tilted =
                tangents.amax() > STEEPEST_TANGENT && tangents.amax() > self.tangents.amax() * (1.0 + 1e-9);
            self.steps_left = if has_tilted { 0 } else { self.steps_left - 1 };
            (self.anchor, self.tangents) = (v, tangents);
        }
        if self.steps_left == 0 { Err(Error::stalled("the split has expired")) } else { Ok(()) }
    }
}
