//! Problems from AMPL `.nl` files, which Pyomo, JuMP and AMPL write. Needs the `ampl` feature.
//!
//! [`Algebraic::write_nl`](crate::Algebraic::write_nl) goes the other way.

use crate::class::{Class, FromData, Hessians, Mark};
use crate::derivatives::{Stated, share};
use crate::linalg::vector::scaled;
use crate::model::private::Reader;
use crate::model::private::{Fields, Visit};
use crate::nl::{self, Loaded, Origin, Suffixes, beside, file_error};
use crate::problem::{Axis, BARE, Instance, Keys, Layout, Scaling};
use crate::{Error, Family, Model, Solution};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// A problem read from a `.nl` file, to [`solve`](Model::solve) or [`compare`](crate::compare())
/// like any other.
///
/// Its class is known only once it is read, so every method compiles with it, and one that cannot
/// take it gives an `InvalidModel` error.
///
/// ```
/// # use optim::prelude::*;
/// let path = std::env::temp_dir().join("optim-floor.nl");
/// model! { var x; minimize x^2; subject to x >= 3; }.write_nl(&path)?;
/// let best = optim::ampl::NlModel::open(&path)?.solve()?;
/// assert!((best.vars.x[0] - 3.0).abs() < 1e-6 && (best.duals.constraints[0] - 6.0).abs() < 1e-6);
/// # Ok::<(), optim::Error>(())
/// ```
#[derive(Clone)]
pub struct NlModel {
    stated: Stated,
    class: Class,
    options: Vec<String>,
    origins: Arc<[(u32, Origin)]>,
    suffixes: Suffixes,
}

/// A number for each variable of an [`NlModel`].
///
/// See [the example](crate::ampl::NlModel).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NlVars {
    /// In the file's order.
    pub x: Family<1>,
}

/// A number for each constraint of an [`NlModel`].
///
/// See [the example](crate::ampl::NlModel).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NlDuals {
    /// In the file's order.
    pub constraints: Family<1>,
}

impl Fields for NlVars {
    fn __pair(&self, other: &Self, visit: &mut Visit<'_>) -> bool {
        self.x.__pair(&other.x, visit)
    }
}

impl Fields for NlDuals {
    fn __pair(&self, other: &Self, visit: &mut Visit<'_>) -> bool {
        self.constraints.__pair(&other.constraints, visit)
    }
}

impl NlModel {
    /// Reads a file in the text or the binary form. The path may lack its `.nl`. Names come from
    /// the `.col` and `.row` files beside it, if they are there and fit.
    ///
    /// # Errors
    /// `InvalidModel` if the file cannot be read, is damaged, or has complementarity,
    /// logical constraints or imported functions. `TooLarge` past a size limit.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let with_ending = beside(path, "nl");
        let file = if with_ending.is_file() || !path.exists() {
            &with_ending
        } else {
            path
        };
        let bytes = std::fs::read(file).map_err(|cause| file_error("read", file, cause))?;
        let loaded = nl::read(&bytes)
            .map_err(|error| error.reworded(|message| format!("{}, {message}", file.display())))?;
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let variables = names(&beside(path, "col"), loaded.start.len(), 0);
        let rows = names(
            &beside(path, "row"),
            loaded.program.rows.len(),
            loaded.objectives,
        );
        Ok(Self::new(loaded, stem.into(), variables, rows))
    }

    /// Reads the contents of a file. Its variables are named `x[0]` and on, and its constraints
    /// `c[0]` and on.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Ok(Self::new(nl::read(bytes)?, "problem".into(), None, None))
    }

    /// In the file's order.
    #[must_use]
    pub fn variable_names(&self) -> Vec<String> {
        let layout = &self.stated.layout;
        (0..layout.variable_count())
            .map(|i| layout.variable_name(i))
            .collect()
    }

    /// In the file's order.
    #[must_use]
    pub fn constraint_names(&self) -> Vec<String> {
        let layout = &self.stated.layout;
        (0..layout.row_count())
            .map(|row| layout.row_name(row))
            .collect()
    }

    /// What a `.sol` file repeats: the words of the first line, and the numbers of constraints and
    /// of variables.
    #[doc(hidden)]
    #[must_use]
    pub fn __echo(&self) -> (&[String], usize, usize) {
        let layout = &self.stated.layout;
        (&self.options, layout.row_count(), layout.variable_count())
    }

    /// Replaces the guessed sizes by those of the suffix `scaling_factor`, or by ones.
    #[doc(hidden)]
    pub fn __set_scaling(&mut self, from_suffix: bool) {
        let (_, rows, variables) = self.__echo();
        self.stated.scaling = Some(match from_suffix {
            true => self.suffixes.scaling(variables, rows),
            false => Scaling::ones(variables, rows),
        });
    }

    /// Drops the file's duals, or else takes its bounds' multipliers too as a sign of a warm start.
    /// Their values follow from the duals and the gradient.
    #[doc(hidden)]
    pub fn __set_warm(&mut self, is_warm: bool) {
        let rows = self.stated.layout.row_count();
        if !is_warm {
            self.stated.multipliers = None;
        } else if self.suffixes.has_bound_multipliers && self.class.objective != Mark::Absent {
            self.stated
                .multipliers
                .get_or_insert_with(|| vec![0.0; rows]);
        }
    }

    /// Each finite lower bound's dual with its variable, and each finite upper bound's.
    #[doc(hidden)]
    #[must_use]
    pub fn __bound_duals(&self, solution: &Solution<Self>) -> [Vec<(usize, f64)>; 2] {
        let program = &self.stated.program;
        let sense = self.stated.layout.sense();
        [(&program.lower, sense), (&program.upper, -sense)].map(|(bounds, sign)| {
            let duals = solution.bound_duals.x.as_slice().iter().enumerate();
            let own = |(j, &dual): (usize, &f64)| (j, if sign * dual > 0.0 { dual } else { 0.0 });
            duals
                .filter(|(j, _)| bounds[*j].is_finite())
                .map(own)
                .collect()
        })
    }

    fn new(loaded: Loaded, title: String, variables: Option<Keys>, rows: Option<Keys>) -> Self {
        let mut layout = Layout {
            title: title.into(),
            has_objective: loaded.objectives > 0,
            maximize: loaded.maximize,
            integers: loaded.integers,
            ..Layout::default()
        };
        let axis = Axis {
            start: 0,
            length: loaded.start.len(),
        };
        layout.add_variable(
            if variables.is_some() { BARE } else { "x" },
            &[axis],
            variables,
        );
        layout.add_constraint(if rows.is_some() { BARE } else { "c" }, true);
        for row in 0..loaded.program.rows.len() {
            layout.add_row([row as i64].into_iter(), None);
        }
        layout.constraints[0].keys = rows;
        let multipliers = loaded
            .duals
            .filter(|_| loaded.class.objective != Mark::Absent)
            .map(|duals| scaled(-layout.sense(), &duals));
        Self {
            stated: Stated {
                program: Arc::new(loaded.program),
                layout: Arc::new(layout),
                start: loaded.start,
                multipliers,
                scaling: None,
            },
            suffixes: loaded.suffixes,
            class: loaded.class,
            options: loaded.options,
            origins: loaded.origins.into(),
        }
    }

    /// Names the expression that has the element with this serial number.
    fn locate(&self, serial: u32) -> Option<String> {
        let position = self.origins.partition_point(|&(last, _)| last < serial);
        Some(match self.origins.get(position)?.1 {
            Origin::Objective => "the objective".into(),
            Origin::Row(row) => format!("`{}`", self.stated.layout.row_name(row as usize)),
            Origin::Defined(number) => format!("defined variable {number}"),
        })
    }
}

/// The first `count` lines of a file that has that many, or `spare` more. Any other is left from
/// another problem.
fn names(path: &Path, count: usize, spare: usize) -> Option<Keys> {
    let bytes = std::fs::read(path).ok()?;
    let text = String::from_utf8_lossy(&bytes);
    let lines = text
        .trim_start_matches('\u{feff}')
        .split(['\n', '\r'])
        .map(str::trim)
        .filter(|line| !line.is_empty());
    let mut names: Vec<String> = lines.take(count + spare + 1).map(String::from).collect();
    let fits = names.len() == count || names.len() == count + spare;
    names.truncate(count);
    fits.then(|| Keys::new(names))
}

impl Model for NlModel {
    type Objective = FromData;
    type Structure = FromData;
    type Bounds = FromData;
    type Equalities = FromData;
    type Inequalities = FromData;
    type Derivatives = Hessians;
    type Vars = NlVars;
    type Duals = NlDuals;

    fn instance(&self) -> Result<Instance<'_>, Error> {
        Ok(share(
            self.stated.clone(),
            Box::new(|serial| self.locate(serial)),
        ))
    }

    fn read_vars(reader: &Reader<'_>) -> Option<NlVars> {
        reader
            .read(0, BARE)
            .or_else(|| reader.read(0, "x"))
            .map(|x| NlVars { x })
    }

    fn read_duals(reader: &Reader<'_>) -> Option<NlDuals> {
        reader
            .read(0, BARE)
            .or_else(|| reader.read(0, "c"))
            .map(|constraints| NlDuals { constraints })
    }

    fn __class(&self) -> Class {
        self.class
    }
}

impl fmt::Debug for NlModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("NlModel")
            .field(&self.stated.layout.summary())
            .finish()
    }
}
