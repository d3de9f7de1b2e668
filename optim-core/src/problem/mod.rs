//! What a method sees: sizes, bounds, values and sparse derivatives. Also problems made from
//! problems.

mod derivative_check;
mod differences;
mod equilibration;
mod keys;
mod layout;
mod linearised;
mod presolve;
mod restricted;
mod scaled;
mod scaling;
mod shape;
mod variable_projection;
mod violation;

pub(crate) use derivative_check::is_derivative_wrong;
pub(crate) use differences::{Differences, Stencil};
pub(crate) use keys::{Keys, join_key, key_parts, key_text, write_label};
#[cfg(feature = "ampl")]
pub(crate) use layout::BARE;
pub(crate) use layout::{Axis, BlockStatement, Layout, Place, indexed, list, row_name};
pub(crate) use presolve::Presolve;
pub(crate) use restricted::Restricted;
pub(crate) use scaled::Scaled;
pub(crate) use scaling::{Leniency, Scaling, exponent};
pub(crate) use shape::{Point, Shape, Side, check_bounds, check_length, pushed_inside};
pub(crate) use variable_projection::VariableProjection;
pub(crate) use violation::Violation;

use crate::Error;
use crate::linalg::{DoubleDouble, Pattern};
use crate::workspace::Workspace;
use std::rc::Rc;
use std::sync::Arc;

/// Minimise f(x) over a box, with each row c(x) between its bounds. The Lagrangian is f + yᵀc.
///
/// An undefined value is NaN or infinite, and the method steps back. An `Err` ends the run.
pub(crate) trait Problem {
    fn shape(&self) -> Rc<Shape>;

    /// Returns the objective and writes the rows.
    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error>;

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error>;

    /// The lower triangle, by rows.
    fn hessian_pattern(&mut self) -> Result<Arc<Pattern>, Error> {
        Err(no_hessian())
    }

    fn hessian(
        &mut self,
        _x: &[f64],
        _objective_weight: f64,
        _multipliers: &[f64],
        _hessian: &mut [f64],
    ) -> Result<(), Error> {
        Err(no_hessian())
    }

    /// The sum of the magnitudes of the objective's terms, constant apart, and of each row's.
    /// `None` if it has no terms to tell apart.
    fn terms(&mut self, _x: &[f64], _rows: &mut [f64]) -> Option<f64> {
        None
    }

    /// By variable: whether it enters a function or a sum in which its effect is lost in rounding.
    /// `None` if there are no formulas to look into.
    fn saturated(&mut self, _x: &[f64]) -> Option<Vec<bool>> {
        None
    }

    /// For a sum of squares: a shape whose rows are the residuals.
    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        Err(not_squares())
    }

    /// Returns the objective and writes the residuals.
    fn residuals(&mut self, _x: &[f64], _residuals: &mut [f64]) -> Result<f64, Error> {
        Err(not_squares())
    }

    fn residual_jacobian(&mut self, _x: &[f64], _jacobian: &mut [f64]) -> Result<(), Error> {
        Err(not_squares())
    }

    /// Where the residuals have second derivatives.
    fn residual_curvature(&mut self) -> Result<Arc<Pattern>, Error> {
        Err(not_squares())
    }

    /// Whether its values at `x` are remembered, and so cost nothing.
    fn is_known(&self, _x: &[f64]) -> bool {
        false
    }

    /// How many more values it may give, if there is a budget.
    fn calls_left(&self) -> Option<usize> {
        None
    }

    /// Hears of the points whose values will be asked for next, which it may work out side by side.
    fn expect(&mut self, _points: &mut dyn Iterator<Item = Vec<f64>>) {}

    /// Hears of a method's latest multipliers, which go up to the counter as iterates do.
    fn note_multipliers(&mut self, _multipliers: &[f64]) {}

    /// Hears of each iterate. A problem that wraps another passes it on, up to the counter.
    fn iterated(&mut self, _x: &[f64]) -> Result<(), Error> {
        Ok(())
    }
}

fn no_hessian() -> Error {
    Error::invalid("the problem gives no Hessian")
}

fn not_squares() -> Error {
    Error::invalid("the objective is not a sum of squares")
}

/// How a model's formulas are differentiated. Both ways are exact, and give the same answers but for
/// rounding.
///
/// ```
/// # use optim_core::{Derivatives, Settings};
/// let settings = Settings::new().derivatives(Derivatives::NumDual);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Derivatives {
    /// Each formula's derivatives are worked out once, into a tape. This is the faster.
    #[default]
    Compiled,
    /// Each element, and each function of yours, is evaluated in num-dual's numbers at each point.
    NumDual,
}

/// Which problem a method wants of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    AsWritten,
    /// With added variables and rows in place of kinks and long sums.
    Epigraph,
    /// The same, with the remaining kinks rounded off by the latest [`Source::smooth_kinks`].
    Smoothed,
}

/// The kinks that a model may have, beyond those that [`Form::Epigraph`] removes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kinks {
    None,
    /// In formulas of the objective and the inequalities.
    Stated,
    /// In an equality, or perhaps inside a user's function.
    Unruly,
}

/// Some of a model's variables and rows, by their positions in the whole.
#[derive(Default)]
pub(crate) struct Members {
    pub variables: Vec<usize>,
    pub rows: Vec<usize>,
}

impl Members {
    pub fn len(&self) -> usize {
        self.variables.len() + self.rows.len()
    }
}

/// A fit's residuals u at a point, in the order that the model makes them. Its loss is Σ 2ρ(uᵢ), where ρ is
/// Huber's with each one's width. An infinite width gives the square.
#[derive(Clone)]
pub(crate) struct Residuals {
    pub values: Vec<f64>,
    pub widths: Vec<f64>,
    pub pattern: Arc<Pattern>,
    pub jacobian: Vec<f64>,
}

impl Residuals {
    pub fn loss(&self) -> f64 {
        self.values
            .iter()
            .zip(self.clipped())
            .map(|(value, clipped)| clipped * (2.0 * value - clipped))
            .sum()
    }

    /// Each within its width, which is ρ′.
    pub fn clipped(&self) -> impl Iterator<Item = f64> {
        self.values
            .iter()
            .zip(&self.widths)
            .map(|(value, &width)| value.max(-width).min(width))
    }

    /// Whether any loss is Huber's, and not a plain square.
    pub fn has_huber(&self) -> bool {
        self.widths.iter().any(|width| width.is_finite())
    }

    pub fn is_outlier(&self, residual: usize) -> bool {
        self.values[residual].abs() > self.widths[residual]
    }
}

/// A model or a closure, ready to be solved.
pub(crate) trait Source {
    fn layout(&self) -> Arc<Layout>;

    fn start(&self) -> &[f64];

    /// Those that go with its own start, if it has any.
    fn multipliers(&self) -> Option<Vec<f64>> {
        None
    }

    fn problem(&mut self, form: Form) -> Result<&mut dyn Problem, Error>;

    /// Appends values for the variables that `form` adds.
    fn complete(&mut self, _form: Form, _x: &mut Vec<f64>) -> Result<(), Error> {
        Ok(())
    }

    /// Has its formulas differentiated this way. It must not have been evaluated yet.
    fn set_derivatives(&mut self, _derivatives: Derivatives) -> Result<(), Error> {
        Ok(())
    }

    /// Refuses to call the user's function more often than this.
    fn set_budget(&mut self, _calls: usize) {}

    /// Takes up what an earlier solve left, and leaves what a later one may use.
    fn resume(&mut self, _workspace: &Workspace) {}
    fn suspend(&mut self, _workspace: &Workspace) {}

    /// How many terms it has, if it is formulas. What a closure costs is unknown.
    fn terms(&self) -> Option<usize> {
        None
    }

    /// Whether its calls take a lock. Two runs of it must then not share a pool of threads: one
    /// that waits inside a call could pick up the other, and wait for itself.
    fn takes_turns(&self) -> bool {
        false
    }

    /// Whether the Hessian as written would hold a large dense block.
    fn has_dense_hessian(&self) -> bool {
        false
    }

    fn values_as_written(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        self.problem(Form::AsWritten)?.values(x, rows)
    }

    /// The units that the model suggests for a form, with `x` as its start.
    fn scaling(&mut self, form: Form, x: &[f64], _: Leniency) -> Result<Scaling, Error> {
        Ok(Scaling::of_start(&self.problem(form)?.shape(), x))
    }

    /// The parts that share no variable, small ones put together up to `most` variables and rows.
    fn independent_parts(&self, _most: usize) -> Vec<Members> {
        Vec::new()
    }

    /// One of those as a model, which starts from its share of `start`.
    fn part(&self, _members: &Members, _start: &[f64]) -> Result<Instance<'_>, Error> {
        Err(Error::invalid("a closure has no parts"))
    }

    fn kinks(&mut self) -> Result<Kinks, Error> {
        Ok(Kinks::None)
    }

    /// Makes [`Form::Smoothed`]. Each kink is rounded over `share` of what the move from `x` to
    /// `moved` does to its argument.
    fn smooth_kinks(&mut self, _x: &[f64], _moved: &[f64], _share: f64) -> Result<(), Error> {
        Ok(())
    }

    /// Names a function of the user's whose derivative, on the way from `x` to `moved`, does not
    /// match its values.
    fn find_wrong_derivative(
        &mut self,
        _x: &[f64],
        _moved: &[f64],
    ) -> Result<Option<String>, Error> {
        Ok(None)
    }

    /// A way to open the model again that borrows nothing. There is none if it calls the user's
    /// code at each point.
    #[cfg(feature = "plots")]
    fn detached(&self) -> Option<Detached> {
        None
    }

    /// Its formulas as a `program::Explicit`, a type that this floor cannot name.
    fn explicit(&self) -> Option<Box<dyn std::any::Any>> {
        None
    }

    /// Whether its formulas, with these data, are a sum of squares.
    fn is_sum_of_squares(&self) -> bool {
        false
    }

    /// At a point of [`Form::Epigraph`]; `None` unless it is a fit.
    fn residuals_at(&mut self, x: &[f64]) -> Result<Option<Residuals>, Error>;

    /// That form's Hessian, with as many digits as it can give.
    fn precise_hessian(
        &mut self,
        x: &[f64],
        multipliers: &[f64],
    ) -> Result<Vec<DoubleDouble>, Error>;

    /// Names a term of a form, in its objective or in the `rows` that are marked, whose slope jumps within
    /// `step` of `x`.
    fn find_kink(
        &mut self,
        _form: Form,
        _rows: &[bool],
        _x: &[f64],
        _step: &[f64],
    ) -> Result<Option<String>, Error> {
        Ok(None)
    }

    /// Holds a variable at a value. It must not have been evaluated yet.
    fn fix(&mut self, variable: usize, value: f64);

    /// Names what is undefined at `x`.
    fn find_undefined(&mut self, _x: &[f64]) -> Option<String> {
        None
    }
}

/// A model with its data read.
pub struct Instance<'m>(pub(crate) Box<dyn Source + 'm>);

#[cfg(feature = "plots")]
pub(crate) type Detached = Arc<dyn Fn() -> Instance<'static> + Send + Sync>;
