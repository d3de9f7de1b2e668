//! A closure or a simulation as a problem.

use super::calls::{Callable, Calls};
use super::generic::Differentiate;
use super::setup::{Details, OBJECTIVE, Setup, failed};
use crate::limits::{MAX_ENTRIES, require_dense};
use crate::linalg::vector::{difference, dot, norm, scale};
use crate::linalg::{DoubleDouble, Pattern, Precision};
use crate::problem::{
    Differences, Form, Instance, Layout, Point, Problem, Residuals, Scaling, Shape, Source,
    Stencil, is_derivative_wrong,
};
use crate::{Error, ErrorKind};
use std::rc::Rc;
use std::sync::Arc;

/// A Hessian takes n²/32 passes, which beyond this size is done only for a method that asks.
const LARGEST_WITH_HESSIAN: usize = 200;
/// For error bars, each variable's step is the one that moves the residuals by their scatter, which stands above
/// a simulator's noise if anything does. It stays between these shares of its size, and is found from the third.
const SHORTEST_STEP: f64 = 1e-6;
const LONGEST_STEP: f64 = 1e-2;
const TRIAL_STEP: f64 = 1e-4;

struct Caller<'m> {
    calls: Calls<'m>,
    setup: &'m Setup,
    generic: Option<&'m dyn Differentiate>,
    shape: Rc<Shape>,
    layout: Arc<Layout>,
    start: Vec<f64>,
    /// Known after the first call.
    residual_count: Option<usize>,
    /// By variable: the step of the residuals' differences, once it is chosen.
    steps: Option<Vec<f64>>,
}

pub(super) fn instance<'m>(
    setup: &'m Setup,
    callable: &'m dyn Callable,
    generic: Option<&'m dyn Differentiate>,
) -> Result<Instance<'m>, Error> {
    let (layout, mut shape, start) = setup.checked()?;
    shape.has_calls = generic.is_some() || setup.details == Details::Gradient;
    Ok(Instance(Box::new(Caller {
        calls: Calls::new(callable, setup.is_parallel),
        setup,
        generic,
        shape: Rc::new(shape),
        layout: Arc::new(layout),
        start,
        residual_count: None,
        steps: None,
    })))
}

fn unavailable(what: &str) -> Error {
    Error::invalid(format!("the closure gives no {what}"))
}

impl Caller<'_> {
    fn is_fit(&self) -> bool {
        self.setup.details == Details::Residuals
    }

    /// Central differences with this step for each variable.
    fn differenced(&mut self, x: &[f64], steps: &[f64]) -> Differences<'_> {
        // So small a share makes the steps themselves the sizes.
        let share = steps
            .iter()
            .zip(x)
            .map(|(step, value)| step / value.abs())
            .fold(1.0, f64::min);
        let sizes = steps.iter().map(|step| step / share).collect();
        Differences::of_values(self, sizes).with_stencil(Stencil {
            step: share,
            is_central: true,
        })
    }

    fn steps(&mut self, x: &[f64]) -> Result<Vec<f64>, Error> {
        if let Some(steps) = &self.steps {
            return Ok(steps.clone());
        }
        let guessed = Scaling::of_start(&self.shape, x);
        let sizes: Vec<f64> = (0..x.len()).map(|j| guessed.size(j, x)).collect();
        let residuals = self.calls.at(x)?.details.clone();
        let scatter = norm(&residuals) / (residuals.len() as f64).sqrt();
        let mut jacobian = vec![0.0; self.residual_shape()?.jacobian.len()];
        let trial: Vec<f64> = sizes.iter().map(|size| TRIAL_STEP * size).collect();
        self.differenced(x, &trial)
            .residual_jacobian(x, &mut jacobian)?;
        let step = |(j, size): (usize, &f64)| {
            let column: Vec<f64> = jacobian.iter().skip(j).step_by(x.len()).copied().collect();
            (scatter / norm(&column))
                .min(LONGEST_STEP * size)
                .max(SHORTEST_STEP * size)
        };
        Ok(self
            .steps
            .insert(sizes.iter().enumerate().map(step).collect())
            .clone())
    }

    fn linearised(&mut self, x: &[f64]) -> Result<Residuals, Error> {
        let values = self.calls.at(x)?.details.clone();
        let pattern = self.residual_shape()?.jacobian.clone();
        let mut jacobian = vec![0.0; pattern.len()];
        let steps = self.steps(x)?;
        self.differenced(x, &steps)
            .residual_jacobian(x, &mut jacobian)?;
        Ok(Residuals {
            widths: vec![f64::INFINITY; values.len()],
            values,
            pattern,
            jacobian,
        })
    }

    /// 2JᵀJ, which stands for a fit's Hessian.
    fn gauss_newton(&mut self, x: &[f64]) -> Result<Vec<DoubleDouble>, Error> {
        let mut hessian = vec![DoubleDouble::default(); self.hessian_pattern()?.len()];
        for row in self.linearised(x)?.jacobian.chunks(x.len().max(1)) {
            let pairs = (0..row.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
            for (entry, (i, j)) in hessian.iter_mut().zip(pairs) {
                entry.add_product(2.0.into(), row[i], row[j]);
            }
        }
        Ok(hessian)
    }
}

impl Problem for Caller<'_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        let reply = self.calls.at(x)?;
        for (value, own) in rows.iter_mut().zip(&reply.rows) {
            *value = *own;
        }
        if self.is_fit() && reply.value.is_finite() {
            let count = *self.residual_count.get_or_insert(reply.details.len());
            if count != reply.details.len() {
                let message = format!(
                    "the closure gave {count} residuals at first, and now {}",
                    reply.details.len()
                );
                return Err(Error::new(ErrorKind::Evaluation, &message).caused_by(message.into()));
            }
        }
        Ok(reply.value)
    }

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        match (self.generic, self.setup.details) {
            (Some(function), _) => function.gradient(x, gradient).map_err(failed(OBJECTIVE)),
            (_, Details::Gradient) => self
                .calls
                .at(x)
                .map(|reply| gradient.copy_from_slice(&reply.details)),
            (_, Details::Residuals) => {
                let steps = self.steps(x)?;
                self.differenced(x, &steps).gradients(x, gradient, jacobian)
            }
            (_, Details::None) => Err(unavailable("gradient")),
        }
    }

    fn hessian_pattern(&mut self) -> Result<Arc<Pattern>, Error> {
        require_dense(self.start.len())?;
        Ok(Arc::new(Pattern::lower_triangle(self.start.len())))
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        _: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Error> {
        match self.generic {
            Some(function) => function.hessian(x, hessian).map_err(failed(OBJECTIVE))?,
            None if self.is_fit() => {
                for (entry, precise) in hessian.iter_mut().zip(self.gauss_newton(x)?) {
                    *entry = precise.rounded();
                }
            }
            None => return Err(unavailable("Hessian")),
        }
        scale(hessian, objective_weight);
        Ok(())
    }

    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        let count = self
            .residual_count
            .ok_or_else(|| unavailable("residuals"))?;
        if count.saturating_mul(self.start.len()) > MAX_ENTRIES {
            return Err(crate::limits::too_many_entries("Jacobian"));
        }
        Ok(Rc::new(Shape {
            row_lower: vec![0.0; count],
            row_upper: vec![0.0; count],
            linear_rows: vec![false; count],
            jacobian: Arc::new(Pattern::dense(count, self.start.len())),
            ..Shape::boxed(self.shape.lower.clone(), self.shape.upper.clone())
        }))
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<f64, Error> {
        let value = self.values(x, &mut [])?;
        match value.is_finite() {
            true => residuals.copy_from_slice(&self.calls.at(x)?.details),
            false => residuals.fill(f64::NAN),
        }
        Ok(value)
    }

    fn is_known(&self, x: &[f64]) -> bool {
        self.calls.is_known(x)
    }

    fn calls_left(&self) -> Option<usize> {
        self.calls.left()
    }

    fn expect(&mut self, points: &mut dyn Iterator<Item = Vec<f64>>) {
        self.calls.expect(points);
    }
}

impl Source for Caller<'_> {
    fn layout(&self) -> Arc<Layout> {
        self.layout.clone()
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn problem(&mut self, _: Form) -> Result<&mut dyn Problem, Error> {
        Ok(self)
    }

    fn set_budget(&mut self, calls: usize) {
        self.calls.budget = Some(calls);
    }

    fn fix(&mut self, variable: usize, value: f64) {
        let shape = Rc::make_mut(&mut self.shape);
        [
            shape.lower[variable],
            shape.upper[variable],
            self.start[variable],
        ] = [value; 3];
    }

    fn residuals_at(&mut self, x: &[f64]) -> Result<Option<Residuals>, Error> {
        self.values(x, &mut [])?;
        self.is_fit().then(|| self.linearised(x)).transpose()
    }

    fn precise_hessian(&mut self, x: &[f64], _: &[f64]) -> Result<Vec<DoubleDouble>, Error> {
        self.gauss_newton(x)
    }

    fn find_wrong_derivative(&mut self, x: &[f64], moved: &[f64]) -> Result<Option<String>, Error> {
        let direction = difference(moved, x);
        let mut point = Point::new(&self.shape, x);
        let along = |share: f64| {
            self.shape.advance(x, share, &direction, &mut point.x);
            let value = self.values(&point.x, &mut point.rows)?;
            self.gradients(&point.x, &mut point.gradient, &mut [])?;
            Ok::<_, Error>((value, dot(&point.gradient, &direction)))
        };
        Ok(is_derivative_wrong(along)?.then(|| "the closure".into()))
    }

    fn find_undefined(&mut self, x: &[f64]) -> Option<String> {
        let reply = self.calls.at(x).ok()?;
        reply
            .failure
            .as_ref()
            .map(|failure| format!("the simulation (it failed: {failure})"))
    }

    fn takes_turns(&self) -> bool {
        self.generic.is_none()
    }

    fn has_dense_hessian(&self) -> bool {
        self.start.len() > LARGEST_WITH_HESSIAN
    }
}
