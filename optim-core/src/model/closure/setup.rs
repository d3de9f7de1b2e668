//! What is known of a closure or a simulation without calling it.

use crate::limits::MAX_ENTRIES;
use crate::linalg::Pattern;
use crate::problem::{Axis, Layout, Shape, check_bounds, check_length};
use crate::{BoxError, Error, ErrorKind};
use std::sync::{Arc, Mutex, PoisonError};

/// What a call gives besides values.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Details {
    None,
    Gradient,
    Residuals,
}

pub(super) struct Setup {
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Each constraint's name and limits.
    pub limits: Vec<(String, f64, f64)>,
    pub details: Details,
    /// Whether calls may run side by side.
    pub is_parallel: bool,
    /// Its title and its objective's sense.
    pub layout: Layout,
}

impl Setup {
    pub fn new(title: &'static str, start: &[f64]) -> Self {
        let Shape { lower, upper, .. } = Shape::unbounded(start.len());
        Self {
            start: start.to_vec(),
            lower,
            upper,
            limits: Vec::new(),
            details: Details::None,
            is_parallel: false,
            layout: Layout::new(title),
        }
    }

    /// The names, the shape, and the start within the bounds.
    pub fn checked(&self) -> Result<(Layout, Shape, Vec<f64>), Error> {
        let n = self.start.len();
        let m = self.limits.len();
        check_length("the list of lower bounds", self.lower.len(), n)?;
        check_length("the list of upper bounds", self.upper.len(), n)?;
        if n.saturating_mul(m) > MAX_ENTRIES {
            return Err(crate::limits::too_many_entries("Jacobian"));
        }
        let mut layout = self.layout.clone();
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
        let mut start = self.start.clone();
        for (i, value) in start.iter_mut().enumerate() {
            check_bounds(self.lower[i], self.upper[i])
                .map_err(|fault| within(&layout.variable_name(i), fault))?;
            *value = value.clamp(self.lower[i], self.upper[i]);
            if !value.is_finite() {
                return Err(within(
                    &layout.variable_name(i),
                    Error::invalid(format!("the start is {value}")),
                ));
            }
        }
        for (name, lower, upper) in &self.limits {
            check_bounds(*lower, *upper).map_err(|fault| within(name, fault))?;
            layout.add_constraint(name.clone(), false);
            layout.add_row(std::iter::empty(), None);
        }
        let shape = Shape {
            row_lower: self.limits.iter().map(|limit| limit.1).collect(),
            row_upper: self.limits.iter().map(|limit| limit.2).collect(),
            linear_rows: vec![false; m],
            jacobian: Arc::new(Pattern::dense(m, n)),
            ..Shape::boxed(self.lower.clone(), self.upper.clone())
        };
        Ok((layout, shape, start))
    }
}

/// A function that any thread may call.
pub(super) type Shared<'a, R> = Box<dyn Fn(&[f64]) -> Result<R, BoxError> + Send + Sync + 'a>;

/// Puts it behind a lock, so that it may keep state.
pub(super) fn taking_turns<'a, R>(
    function: impl FnMut(&[f64]) -> Result<R, BoxError> + Send + 'a,
) -> Shared<'a, R> {
    let function = Mutex::new(function);
    Box::new(move |x| function.lock().unwrap_or_else(PoisonError::into_inner)(x))
}

pub(super) const OBJECTIVE: &str = "the objective";

pub(super) fn failed(name: &str) -> impl Fn(BoxError) -> Error {
    move |source| {
        Error::new(ErrorKind::Evaluation, format!("{name} failed: {source}")).caused_by(source)
    }
}
