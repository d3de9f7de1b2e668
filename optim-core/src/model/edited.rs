//! A model with some variables held, some constraints dropped, or another start.

use super::fields::positions;
use super::outline::Outline;
use super::{Algebraic, Configured, Fields, Model, Reader, Solution, Uncertainty};
use crate::class::{Class, FromData, Mark};
use crate::error::panic_message;
use crate::methods::Method;
use crate::problem::{Instance, Layout};
use crate::program::{Builder, Built, Edits, Functions, built};
use crate::scope::Admits;
use crate::{Error, ErrorKind, Settings};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// A model with changes made by name; made by [`Algebraic::edit`]. It solves and compares like the
/// original, and its solutions are the original's type. A mistaken edit is an error when it is used.
///
/// ```
/// # use optim::prelude::*;
/// let model = model! { var x; var y; minimize (x - y)^2; subject to cap: x <= 1; };
/// let edited = model.edit().fix(|v| &mut v.y, 2.0).without(|c| &mut c.cap);
/// assert!((edited.solve()?.vars.x - 2.0).abs() < 1e-6);
/// # Ok::<(), optim::Error>(())
/// ```
#[must_use = "an edit leaves the model alone; solve what it returns"]
pub struct Edited<'m, M: Model> {
    model: &'m M,
    edits: Edits,
    /// Or the first mistake.
    known: Result<Known<M>, (ErrorKind, String)>,
}

/// What one build of the original showed.
struct Known<M: Model> {
    facts: Arc<Facts>,
    /// Results whose values are their own positions.
    vars: M::Vars,
    rows: M::Duals,
}

struct Facts {
    layout: Arc<Layout>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// By row: whether it is an equality, and its degree.
    rows: Vec<(bool, Mark)>,
}

impl Facts {
    fn new(
        Built {
            program, layout, ..
        }: Built,
    ) -> Self {
        let nonlinear = program.nonlinear_nodes();
        let kind = |row: &crate::program::Row| match nonlinear[row.node as usize] {
            true => (row.lower == row.upper, Mark::Nonlinear),
            false => (row.lower == row.upper, Mark::Linear),
        };
        Self {
            layout: Arc::new(layout),
            rows: program.rows.iter().map(kind).collect(),
            lower: program.lower,
            upper: program.upper,
        }
    }

    fn check_fixed(&self, variable: usize, value: f64) -> Result<(), Error> {
        let [lower, upper] = [self.lower[variable], self.upper[variable]];
        let fault = if !value.is_finite() {
            "which is not a finite number".into()
        } else if !(lower..=upper).contains(&value) {
            format!("outside its bounds {lower} and {upper}")
        } else if value.fract() != 0.0 && self.layout.integers.binary_search(&variable).is_ok() {
            "and it is an integer".into()
        } else {
            return Ok(());
        };
        let name = self.layout.variable_name(variable);
        Err(Error::invalid(format!(
            "`{name}` is fixed at {value}, {fault}"
        )))
    }
}

/// The positions, below `count`, of what a closure picks from a result that holds positions.
pub(super) fn picked<R, T: Fields + ?Sized>(
    result: &mut R,
    count: usize,
    pick: impl FnOnce(&mut R) -> &mut T,
) -> Result<Vec<usize>, Error> {
    let all = catch_unwind(AssertUnwindSafe(|| positions(pick(result))))
        .map_err(|payload| Error::invalid(panic_message(&*payload)))?;
    let checked =
        |position: f64| match position.fract() == 0.0 && (0.0..count as f64).contains(&position) {
            true => Ok(position as usize),
            false => Err(Error::invalid(
                "the closure must pick a field and change nothing, as `|v| &mut v.x` does",
            )),
        };
    // A constraint that is switched off has no position.
    all.into_iter()
        .filter(|position| !position.is_nan())
        .map(checked)
        .collect()
}

pub(super) fn counting(count: usize) -> Vec<f64> {
    (0..count).map(|position| position as f64).collect()
}

impl<'m, M: Algebraic> Edited<'m, M> {
    pub(super) fn new(model: &'m M) -> Self {
        let known = || {
            let mut functions = Functions::default();
            let build = &mut |builder: &mut Builder| model.build(builder, &mut functions).map(drop);
            let facts = Facts::new(built(M::__OUTLINE.title, build)?);
            let layout = &facts.layout;
            let rows = M::read_duals(&Reader::of_rows(
                layout,
                &counting(layout.row_count()),
                f64::NAN,
            ));
            Ok(Known {
                vars: Reader::vars::<M>(layout, &counting(layout.variable_count())),
                rows: rows.ok_or_else(|| Error::invalid("the model does not read its own rows"))?,
                facts: Arc::new(facts),
            })
        };
        Self {
            model,
            edits: Edits::default(),
            known: known().map_err(|error: Error| (error.kind(), error.message().into())),
        }
    }

    fn changed(
        mut self,
        call: &str,
        change: impl FnOnce(&mut Known<M>, &mut Edits) -> Result<(), Error>,
    ) -> Self {
        if let Ok(known) = &mut self.known
            && let Err(error) = change(known, &mut self.edits)
        {
            self.known = Err((error.kind(), format!("in `{call}`: {}", error.message())));
        }
        self
    }

    /// Holds a variable at a value, as in `fix(|v| &mut v.x[2], 1.5)`, or all those of a family or a
    /// block. The value must lie within the bounds. The variable's entry in
    /// [`bound_duals`](Solution::bound_duals) is then the slope of the optimum by that value.
    pub fn fix<T: Fields + ?Sized>(
        self,
        pick: impl FnOnce(&mut M::Vars) -> &mut T,
        value: f64,
    ) -> Self {
        self.changed("fix", |Known { facts, vars, .. }, edits| {
            for variable in picked(vars, facts.lower.len(), pick)? {
                facts.check_fixed(variable, value)?;
                edits.fixed.insert(variable, value);
            }
            Ok(())
        })
    }

    /// Drops a named constraint, as in `without(|c| &mut c.cap)`, a member of a family, a whole
    /// family, or a block's named constraints. Its price is then zero, and its slack infinite.
    pub fn without<T: Fields + ?Sized>(self, pick: impl FnOnce(&mut M::Duals) -> &mut T) -> Self {
        self.changed("without", |Known { facts, rows, .. }, edits| {
            edits.dropped.extend(picked(rows, facts.rows.len(), pick)?);
            Ok(())
        })
    }

    /// Starts from these values, such as a solution's or [`start_vars`](Model::start_vars). Each is moved
    /// within its bounds. The families must have the model's indices or keys.
    pub fn start(self, values: &M::Vars) -> Self {
        self.changed("start", |Known { facts, vars, .. }, edits| {
            let mut start = vec![0.0; facts.lower.len()];
            let fits = vars.__pair(values, &mut |position, value| {
                if let Some(own) = start.get_mut(position as usize) {
                    *own = value;
                }
            });
            crate::error::require(fits, "a family has other indices or keys than the model's")?;
            if let Some(j) = start.iter().position(|value| !value.is_finite()) {
                let name = facts.layout.variable_name(j);
                return Err(Error::invalid(format!("`{name}` is {}", start[j])));
            }
            edits.start = Some(start);
            Ok(())
        })
    }

    /// As [`Model::solve`].
    ///
    /// # Errors
    /// As there, and `InvalidModel` after a mistaken edit.
    pub fn solve(&self) -> Result<Solution<M>, Error> {
        self.with(Settings::new()).solve()
    }

    /// As [`Model::solve_with`]. Whether the method takes the constraints and the integers that remain
    /// is checked when it runs.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_with<S: Method>(&self, method: S) -> Result<Solution<M>, Error>
    where
        S::Scope: Admits<Self>,
    {
        self.with(Settings::new()).solve_with(method)
    }

    /// As [`Model::with`].
    pub fn with<'a>(&'a self, settings: Settings<'a>) -> Configured<'a, Self, M> {
        Configured::new(self, settings)
    }

    /// As [`Algebraic::lets`].
    ///
    /// # Errors
    /// If the data are invalid or the solution has other sizes.
    pub fn lets<S: Model<Vars = M::Vars>>(&self, solution: &Solution<S>) -> Result<M::Lets, Error> {
        super::lets::lets(self.model, &solution.record)
    }

    /// As [`Algebraic::uncertainty`]. A variable that is held has no error.
    ///
    /// # Errors
    /// As there.
    pub fn uncertainty<S: Model<Vars = M::Vars>>(
        &self,
        solution: &Solution<S>,
    ) -> Result<Uncertainty<M>, Error> {
        Uncertainty::of(self.instance()?, &solution.record)
    }

    fn known(&self) -> Result<&Known<M>, Error> {
        self.known
            .as_ref()
            .map_err(|(kind, message)| Error::new(*kind, message))
    }
}

impl<M: Algebraic> Model for Edited<'_, M> {
    type Objective = M::Objective;
    type Structure = M::Structure;
    type Bounds = M::Bounds;
    type Equalities = FromData;
    type Inequalities = FromData;
    type Derivatives = M::Derivatives;
    type Vars = M::Vars;
    type Duals = M::Duals;

    fn instance(&self) -> Result<Instance<'_>, Error> {
        self.known()?;
        super::instance::instance(self)
    }

    fn read_vars(reader: &Reader<'_>) -> Option<M::Vars> {
        M::read_vars(reader)
    }

    fn read_duals(reader: &Reader<'_>) -> Option<M::Duals> {
        M::read_duals(reader)
    }

    fn __class(&self) -> Class {
        let mut class = self.model.__class();
        let Ok(Known { facts, .. }) = &self.known else {
            // Every method takes this, so that the mistake is what gets reported.
            return Class {
                equalities: Mark::Absent,
                inequalities: Mark::Absent,
                integers: Mark::Absent,
                ..class
            };
        };
        let Edits { fixed, dropped, .. } = &self.edits;
        if !dropped.is_empty() {
            let degree = |is_equality: bool| {
                let kept = facts
                    .rows
                    .iter()
                    .enumerate()
                    .filter(|(row, _)| !dropped.contains(row));
                let alike = kept.filter(|(_, kind)| kind.0 == is_equality);
                alike.map(|(_, kind)| kind.1).fold(Mark::Absent, Mark::join)
            };
            class.equalities = degree(true);
            class.inequalities = degree(false);
        }
        if !fixed.is_empty() && facts.layout.integers.iter().all(|j| fixed.contains_key(j)) {
            class.integers = Mark::Absent;
        }
        class
    }
}

impl<M: Algebraic> Algebraic for Edited<'_, M> {
    type Lets = M::Lets;
    type Parts = M::Parts;

    const __OUTLINE: &'static Outline = M::__OUTLINE;

    fn read_lets(reader: &Reader<'_>) -> Option<M::Lets> {
        M::read_lets(reader)
    }

    fn build<'b>(
        &'b self,
        builder: &mut Builder,
        functions: &mut Functions<'b>,
    ) -> Result<M::Parts, Error> {
        let facts = &self.known()?.facts;
        let before = builder.sizes();
        let parts = self.model.build(builder, functions)?;
        let expected = [before[0] + facts.lower.len(), before[1] + facts.rows.len()];
        crate::error::require(
            builder.sizes() == expected,
            "the model's sizes have changed since it was edited",
        )?;
        builder.edit(&self.edits, before)?;
        Ok(parts)
    }
}

impl<M: Model> Clone for Edited<'_, M> {
    fn clone(&self) -> Self {
        let copy = |known: &Known<M>| Known {
            facts: known.facts.clone(),
            vars: known.vars.clone(),
            rows: known.rows.clone(),
        };
        Self {
            model: self.model,
            edits: self.edits.clone(),
            known: self.known.as_ref().map(copy).map_err(Clone::clone),
        }
    }
}

impl<M: Model> fmt::Debug for Edited<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Edited")
            .field("fixed", &self.edits.fixed.len())
            .field("dropped", &self.edits.dropped.len())
            .finish_non_exhaustive()
    }
}
