//! A problem without its fixed variables and its rows that have no limits, for a method that takes no
//! bounds or no such rows.

use super::{Point, Problem, Scaling, Shape};
use crate::Error;
use crate::linalg::Pattern;
use crate::linalg::vector::scatter;
use std::rc::Rc;
use std::sync::Arc;

pub(crate) struct Restricted<'a> {
    inner: &'a mut dyn Problem,
    /// The positions of what stays.
    variables: Vec<usize>,
    rows: Vec<usize>,
    shape: Rc<Shape>,
    jacobian: Submatrix,
    hessian: Option<Submatrix>,
    residuals: Option<Submatrix>,
    /// Room for the inner problem's numbers. It holds the fixed values.
    whole: Point,
}

/// Some rows and columns of a sparse matrix.
struct Submatrix {
    pattern: Arc<Pattern>,
    /// Where each entry is in the whole, and room for the whole's values.
    sources: Vec<usize>,
    whole: Vec<f64>,
}

impl Submatrix {
    /// Both lists rise.
    fn new(whole: &Pattern, rows: &[usize], columns: &[usize]) -> Self {
        let mut sources = Vec::new();
        let kept = |&row: &usize| {
            let mut own = Vec::new();
            for entry in whole.range(row) {
                if let Ok(column) = columns.binary_search(&(whole.indices[entry] as usize)) {
                    own.push(column as u32);
                    sources.push(entry);
                }
            }
            own
        };
        Self {
            pattern: Arc::new(Pattern::from_rows(rows.iter().map(kept))),
            sources,
            whole: vec![0.0; whole.len()],
        }
    }
}

fn picked<T: Copy>(all: &[T], positions: &[usize]) -> Vec<T> {
    positions.iter().map(|&position| all[position]).collect()
}

fn gather(all: &[f64], positions: &[usize], own: &mut [f64]) {
    for (value, &position) in own.iter_mut().zip(positions) {
        *value = all[position];
    }
}

fn shape_of(whole: &Shape, variables: &[usize], rows: &[usize], jacobian: &Submatrix) -> Shape {
    Shape {
        lower: picked(&whole.lower, variables),
        upper: picked(&whole.upper, variables),
        row_lower: picked(&whole.row_lower, rows),
        row_upper: picked(&whole.row_upper, rows),
        linear_rows: picked(&whole.linear_rows, rows),
        // The fixed variables' terms are constants now, so these are no longer known.
        row_constants: Vec::new(),
        jacobian: jacobian.pattern.clone(),
        ..*whole
    }
}

impl<'a> Restricted<'a> {
    /// `x` lies within the bounds.
    pub fn new(inner: &'a mut dyn Problem, x: &[f64]) -> Self {
        let whole = inner.shape();
        let variables: Vec<usize> = (0..x.len()).filter(|&j| !whole.is_fixed(j)).collect();
        let rows: Vec<usize> = (0..whole.rows())
            .filter(|&i| !whole.is_free_row(i))
            .collect();
        let jacobian = Submatrix::new(&whole.jacobian, &rows, &variables);
        Self {
            inner,
            shape: Rc::new(shape_of(&whole, &variables, &rows, &jacobian)),
            variables,
            rows,
            jacobian,
            hessian: None,
            residuals: None,
            whole: Point::new(&whole, x),
        }
    }

    pub fn own_point(&self, whole: &Point) -> Point {
        Point {
            x: picked(&whole.x, &self.variables),
            f: whole.f,
            rows: self.own_rows(&whole.rows),
            gradient: picked(&whole.gradient, &self.variables),
            jacobian: picked(&whole.jacobian, &self.jacobian.sources),
        }
    }

    pub fn own_rows(&self, whole: &[f64]) -> Vec<f64> {
        picked(whole, &self.rows)
    }

    pub fn own_sizes(&self, whole: &Scaling) -> Scaling {
        Scaling {
            variables: picked(&whole.variables, &self.variables),
            rows: self.own_rows(&whole.rows),
            objective: whole.objective,
        }
    }

    pub fn inner_variables(&mut self, x: &[f64]) -> Vec<f64> {
        self.move_to(x);
        self.whole.x.clone()
    }

    pub fn inner_multipliers(&self, own: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; self.whole.rows.len()];
        scatter(own, &self.rows, &mut all);
        all
    }

    fn move_to(&mut self, x: &[f64]) {
        scatter(x, &self.variables, &mut self.whole.x);
    }
}

impl Problem for Restricted<'_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        self.move_to(x);
        let objective = self.inner.values(&self.whole.x, &mut self.whole.rows)?;
        gather(&self.whole.rows, &self.rows, rows);
        Ok(objective)
    }

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        self.move_to(x);
        let whole = &mut self.whole;
        self.inner
            .gradients(&whole.x, &mut whole.gradient, &mut self.jacobian.whole)?;
        gather(&whole.gradient, &self.variables, gradient);
        gather(&self.jacobian.whole, &self.jacobian.sources, jacobian);
        Ok(())
    }

    fn hessian_pattern(&mut self) -> Result<Arc<Pattern>, Error> {
        let whole = self.inner.hessian_pattern()?;
        let made = || Submatrix::new(&whole, &self.variables, &self.variables);
        Ok(self.hessian.get_or_insert_with(made).pattern.clone())
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Error> {
        self.move_to(x);
        self.hessian_pattern()?;
        let multipliers = self.inner_multipliers(multipliers);
        if let Some(Submatrix { sources, whole, .. }) = &mut self.hessian {
            self.inner
                .hessian(&self.whole.x, objective_weight, &multipliers, whole)?;
            gather(whole, sources, hessian);
        }
        Ok(())
    }

    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        let whole = self.inner.residual_shape()?;
        let all: Vec<usize> = (0..whole.rows()).collect();
        let made = || Submatrix::new(&whole.jacobian, &all, &self.variables);
        let jacobian = self.residuals.get_or_insert_with(made);
        Ok(Rc::new(shape_of(&whole, &self.variables, &all, jacobian)))
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<f64, Error> {
        self.move_to(x);
        self.inner.residuals(&self.whole.x, residuals)
    }

    fn residual_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<(), Error> {
        self.move_to(x);
        if self.residuals.is_none() {
            self.residual_shape()?;
        }
        if let Some(Submatrix { sources, whole, .. }) = &mut self.residuals {
            self.inner.residual_jacobian(&self.whole.x, whole)?;
            gather(whole, sources, jacobian);
        }
        Ok(())
    }

    fn residual_curvature(&mut self) -> Result<Arc<Pattern>, Error> {
        let whole = self.inner.residual_curvature()?;
        Ok(Submatrix::new(&whole, &self.variables, &self.variables).pattern)
    }

    fn calls_left(&self) -> Option<usize> {
        self.inner.calls_left()
    }

    fn note_multipliers(&mut self, multipliers: &[f64]) {
        let multipliers = self.inner_multipliers(multipliers);
        self.inner.note_multipliers(&multipliers);
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        self.move_to(x);
        self.inner.iterated(&self.whole.x)
    }
}
