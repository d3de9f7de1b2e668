//! Calls a [`Closure`](super::Closure)'s functions on behalf of a method.

use super::generic::Differentiate;
use crate::limits::{MAX_ENTRIES, require_dense};
use crate::linalg::Pattern;
use crate::linalg::vector::{difference, dot};
use crate::problem::{
    Axis, Form, Instance, Layout, Problem, Shape, Source, check_bounds, check_length,
};
use crate::problem::{Point, is_derivative_wrong};
use crate::{BoxError, Error, ErrorKind};

use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Behind a lock, so that a closure may keep state and the problem is still `Sync`.
type ValueFunction<'a> = Mutex<Box<dyn FnMut(&[f64]) -> Result<f64, BoxError> + Send + 'a>>;
type GradientFunction<'a> =
    Mutex<Box<dyn FnMut(&[f64], &mut [f64]) -> Result<f64, BoxError> + Send + 'a>>;

pub(super) enum Objective<'a> {
    Values(ValueFunction<'a>),
    Gradients(GradientFunction<'a>),
    Generic(Box<dyn Differentiate + Send + Sync + 'a>),
}

pub(super) struct Constraint<'a> {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
    pub value: ValueFunction<'a>,
}

pub(super) struct Parts<'a> {
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub objective: Objective<'a>,
    pub constraints: Vec<Constraint<'a>>,
}

impl<'a> Parts<'a> {
    pub fn new(start: &[f64], objective: Objective<'a>) -> Self {
        let Shape { lower, upper, .. } = Shape::unbounded(start.len());
        Self {
            start: start.to_vec(),
            lower,
            upper,
            objective,
            constraints: Vec::new(),
        }
    }
}

/// A Hessian takes n²/32 passes, which beyond this size is done only for a method that asks.
const LARGEST_WITH_HESSIAN: usize = 200;
struct Caller<'m, 'a> {
    parts: &'m Parts<'a>,
    shape: Rc<Shape>,
    layout: Arc<Layout>,
    start: Vec<f64>,
    /// The point and gradient of the latest call that gave both.
    latest: (Vec<f64>, Vec<f64>),
}

pub(super) fn instance<'m>(parts: &'m Parts<'_>) -> Result<Instance<'m>, Error> {
    let n = parts.start.len();
    let m = parts.constraints.len();
    check_length("the list of lower bounds", parts.lower.len(), n)?;
    check_length("the list of upper bounds", parts.upper.len(), n)?;
    if n.saturating_mul(m) > MAX_ENTRIES {
        return Err(crate::limits::too_many_entries("Jacobian"));
    }
    let mut layout = Layout {
        has_objective: true,
        ..Layout::new("closure")
    };
    layout.add_variable(
        "x",
        &[Axis {
            start: 0,
            length: n,
        }],
        None,
    );
    let within =
        |name: &str, fault: Error| fault.reworded(|message| format!("in `{name}`: {message}"));
    let mut start = parts.start.clone();
    for (i, value) in start.iter_mut().enumerate() {
        check_bounds(parts.lower[i], parts.upper[i])
            .map_err(|fault| within(&layout.variable_name(i), fault))?;
        *value = value.clamp(parts.lower[i], parts.upper[i]);
        if !value.is_finite() {
            return Err(within(
                &layout.variable_name(i),
                Error::invalid(format!("the start is {value}")),
            ));
        }
    }
    for constraint in &parts.constraints {
        check_bounds(constraint.lower, constraint.upper)
            .map_err(|fault| within(&constraint.name, fault))?;
        layout.add_constraint(constraint.name.clone(), false);
        layout.add_row(std::iter::empty(), None);
    }
    let shape = Shape {
        row_lower: parts.constraints.iter().map(|row| row.lower).collect(),
        row_upper: parts.constraints.iter().map(|row| row.upper).collect(),
        linear_rows: vec![false; m],
        has_calls: !matches!(parts.objective, Objective::Values(_)),
        jacobian: Arc::new(Pattern::dense(m, n)),
        ..Shape::boxed(parts.lower.clone(), parts.upper.clone())
    };
    Ok(Instance(Box::new(Caller {
        parts,
        shape: Rc::new(shape),
        layout: Arc::new(layout),
        start,
        latest: (vec![f64::NAN; n], vec![0.0; n]),
    })))
}

fn unlock<T>(function: &Mutex<T>) -> MutexGuard<'_, T> {
    function.lock().unwrap_or_else(PoisonError::into_inner)
}

fn failed(name: &str) -> impl Fn(BoxError) -> Error {
    move |source| {
        Error::new(ErrorKind::Evaluation, format!("{name} failed: {source}")).caused_by(source)
    }
}

const OBJECTIVE: &str = "the objective";

fn unavailable(what: &str) -> Error {
    Error::invalid(format!("the closure gives no {what}"))
}

impl Problem for Caller<'_, '_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        for (value, constraint) in rows.iter_mut().zip(&self.parts.constraints) {
            *value = unlock(&constraint.value)(x).map_err(failed(&constraint.name))?;
        }
        let value = match &self.parts.objective {
            Objective::Values(function) => unlock(function)(x),
            Objective::Generic(function) => function.plain(x),
            Objective::Gradients(function) => {
                self.latest.0.copy_from_slice(x);
                self.latest.1.fill(0.0);
                unlock(function)(x, &mut self.latest.1)
            }
        };
        value.map_err(failed(OBJECTIVE))
    }

    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], _: &mut [f64]) -> Result<(), Error> {
        match &self.parts.objective {
            Objective::Values(_) => Err(unavailable("gradient")),
            Objective::Generic(function) => {
                function.gradient(x, gradient).map_err(failed(OBJECTIVE))
            }
            Objective::Gradients(_) => {
                if self.latest.0 != x {
                    self.values(x, &mut [])?;
                }
                gradient.copy_from_slice(&self.latest.1);
                Ok(())
            }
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
        let Objective::Generic(function) = &self.parts.objective else {
            return Err(unavailable("Hessian"));
        };
        function.hessian(x, hessian).map_err(failed(OBJECTIVE))?;
        crate::linalg::vector::scale(hessian, objective_weight);
        Ok(())
    }
}

impl Source for Caller<'_, '_> {
    fn layout(&self) -> Arc<Layout> {
        self.layout.clone()
    }

    fn start(&self) -> &[f64] {
        &self.start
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

    fn fix(&mut self, variable: usize, value: f64) {
        let shape = Rc::make_mut(&mut self.shape);
        [
            shape.lower[variable],
            shape.upper[variable],
            self.start[variable],
        ] = [value; 3];
    }

    fn takes_turns(&self) -> bool {
        !matches!(self.parts.objective, Objective::Generic(_))
    }

    fn has_dense_hessian(&self) -> bool {
        self.start.len() > LARGEST_WITH_HESSIAN
    }

    fn problem(&mut self, _: Form) -> Result<&mut dyn Problem, Error> {
        Ok(self)
    }
}
