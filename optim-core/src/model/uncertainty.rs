//! Error bars for an answer.

use super::report::abridged;
use super::{Model, Reader};
use crate::Error;
use crate::insight::{Spread, half_width};
use crate::limits::MAX_DENSE;
use crate::problem::Layout;
use crate::text::{listed, number, table};
use nalgebra::DMatrix;
use std::fmt;
use std::ops::Index;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The level of the intervals that are printed.
const SHOWN_LEVEL: f64 = 0.95;
/// Correlations are printed from this strength, and at most this many.
const STRONG: f64 = 0.5;
const MOST_CORRELATIONS: usize = 12;

/// How well the data determine a solution; made by
/// [`Algebraic::uncertainty`](crate::Algebraic::uncertainty).
///
/// `Display` gives a table of estimates, errors, intervals and strong correlations.
#[non_exhaustive]
pub struct Uncertainty<M: Model> {
    /// Zero for a variable that a bound holds, and infinite for one that the data cannot determine.
    pub standard_errors: M::Vars,
    /// By position in [`Solution::point`](crate::Solution::point).
    pub covariance: Covariance,
    /// Those of Student's t, for a fit whose scatter was estimated from its residuals.
    pub degrees_of_freedom: Option<usize>,
    layout: Arc<Layout>,
    point: Vec<f64>,
    errors: Vec<f64>,
}

/// A covariance matrix of any size, indexed by `(row, column)`. A column is worked out when it is
/// first read. Covariances with an undetermined variable are NaN.
#[derive(Clone)]
pub struct Covariance {
    spread: Arc<Mutex<Spread>>,
    /// The variance of a residual.
    scatter: f64,
    columns: Vec<OnceLock<Vec<f64>>>,
}

impl Covariance {
    fn column(&self, column: usize) -> Vec<f64> {
        let mut entries = self
            .spread
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .column(column);
        for entry in &mut entries {
            *entry = rescaled(*entry, self.scatter);
        }
        entries
    }

    /// The whole matrix.
    ///
    /// # Errors
    /// `TooLarge` past 5,000 variables.
    pub fn to_matrix(&self) -> Result<DMatrix<f64>, Error> {
        let side = self.columns.len();
        if side > MAX_DENSE {
            return Err(Error::too_large(format!(
                "a full covariance matrix has at most {MAX_DENSE} variables, not {side}; \
                     its entries can be read one by one"
            )));
        }
        Ok(DMatrix::from_vec(
            side,
            side,
            (0..side).flat_map(|column| self.column(column)).collect(),
        ))
    }
}

/// An exact fit leaves undetermined what was, and no scatter moves what is held.
fn rescaled(variance: f64, scatter: f64) -> f64 {
    if variance.is_finite() && variance != 0.0 {
        variance * scatter
    } else {
        variance
    }
}

impl Index<(usize, usize)> for Covariance {
    type Output = f64;

    /// # Panics
    /// Outside the matrix.
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.columns[column].get_or_init(|| self.column(column))[row]
    }
}

impl fmt::Debug for Covariance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Covariance")
            .field("side", &self.columns.len())
            .finish_non_exhaustive()
    }
}

impl<M: Model> Uncertainty<M> {
    pub(super) fn of(
        crate::problem::Instance(mut source): crate::problem::Instance<'_>,
        class: crate::class::Class,
        record: &crate::solve::Record,
    ) -> Result<Self, Error> {
        use crate::class::Mark;
        crate::error::require(
            class.objective != Mark::Absent,
            "errors come from an objective, and the model has none",
        )?;
        let here = crate::insight::Standpoint::new(&mut *source, record)?;
        let spread = Spread::new(&mut *source, &here, class.structure == Mark::SumOfSquares)?;
        let fit = spread.fit;
        Ok(Self::scaled(
            Arc::new(Mutex::new(spread)),
            fit,
            source.layout(),
            record.point.clone(),
        ))
    }

    fn scaled(
        spread: Arc<Mutex<Spread>>,
        fit: Option<(f64, usize)>,
        layout: Arc<Layout>,
        point: Vec<f64>,
    ) -> Self {
        let scatter = match fit {
            Some((_, 0)) => f64::INFINITY,
            Some((squares, freedom)) => squares / freedom as f64,
            None => 1.0,
        };
        let error = |&variance: &f64| rescaled(variance, scatter).sqrt();
        let errors: Vec<f64> = spread
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .variances
            .iter()
            .map(error)
            .collect();
        Self {
            standard_errors: Reader::vars::<M>(&layout, &errors),
            covariance: Covariance {
                spread,
                scatter,
                columns: vec![OnceLock::new(); point.len()],
            },
            degrees_of_freedom: fit.map(|(_, freedom)| freedom),
            layout,
            point,
            errors,
        }
    }

    /// The same for a fit whose residuals are already divided by their known standard deviations.
    /// The errors are then not rescaled by the scatter, and the intervals are normal ones.
    #[must_use]
    pub fn with_known_errors(self) -> Self {
        Self::scaled(self.covariance.spread, None, self.layout, self.point)
    }

    /// The lower and the upper ends of the confidence intervals at a level such as 0.95. They are
    /// NaN for a level outside 0 to 1.
    #[must_use]
    pub fn interval(&self, level: f64) -> (M::Vars, M::Vars) {
        self.ends(level)
            .map(|ends| Reader::vars::<M>(&self.layout, &ends))
            .into()
    }

    fn ends(&self, level: f64) -> [Vec<f64>; 2] {
        let width = half_width(level, self.degrees_of_freedom);
        [-width, width].map(|width| {
            let end = |(value, &error): (&f64, &f64)| {
                value
                    + if width.is_nan() {
                        width
                    } else {
                        rescaled(error, width.abs()).copysign(width)
                    }
            };
            self.point.iter().zip(&self.errors).map(end).collect()
        })
    }

    /// The strong correlations among these variables, strongest first.
    fn correlations(&self, variables: &[usize]) -> Vec<(f64, usize, usize)> {
        let mut strong = Vec::new();
        for (count, &j) in variables.iter().enumerate() {
            let column = self.covariance.column(j);
            let of = |&i: &usize| (column[i] / self.errors[i] / self.errors[j], i, j);
            strong.extend(
                variables[..count]
                    .iter()
                    .map(of)
                    .filter(|pair| pair.0.is_finite() && pair.0.abs() >= STRONG),
            );
        }
        strong.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
        strong
    }
}

impl<M: Model> fmt::Display for Uncertainty<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            layout,
            point,
            errors,
            ..
        } = self;
        write!(f, "{}: standard errors and 95% intervals", layout.title)?;
        match self.degrees_of_freedom {
            Some(0) => write!(
                f,
                "\nNo degrees of freedom are left to estimate the scatter from."
            )?,
            Some(freedom) => write!(
                f,
                "\nThe residuals scatter by {:.3e}, on {freedom} degrees of freedom.",
                self.covariance.scatter.sqrt()
            )?,
            None => {}
        }
        let [low, high] = self.ends(SHOWN_LEVEL);
        let row = |i: usize| {
            let cells = [point[i], errors[i], low[i], high[i]].map(number);
            [layout.variable_name(i)].into_iter().chain(cells).collect()
        };
        let blocks = layout.variable_ranges();
        let (rows, _) = abridged(&blocks, f.alternate(), |i| point[i].abs(), row);
        write!(
            f,
            "\n\n{}",
            table(
                &["variable", "estimate", "standard error", "from", "to"],
                rows,
                1
            )
        )?;

        let (_, foremost) = abridged(&blocks, false, |i| point[i].abs(), |_| Vec::new());
        let mut strong = self.correlations(&foremost);
        strong.truncate(if f.alternate() {
            usize::MAX
        } else {
            MOST_CORRELATIONS
        });
        if !strong.is_empty() {
            let row = |&(value, i, j): &(f64, usize, usize)| {
                vec![
                    layout.variable_name(i),
                    layout.variable_name(j),
                    format!("{value:+.4}"),
                ]
            };
            write!(
                f,
                "\n\n{}",
                table(&["correlation of", "with", "is"], strong.iter().map(row), 2)
            )?;
        }
        let unknown: Vec<usize> = (0..point.len())
            .filter(|&i| errors[i].is_infinite())
            .collect();
        if !unknown.is_empty() {
            let names = unknown
                .iter()
                .map(|&i| format!("`{}`", layout.variable_name(i)));
            write!(
                f,
                "\n\nThe data cannot determine {}.",
                listed(names, unknown.len())
            )?;
        }
        Ok(())
    }
}

impl<M: Model> Clone for Uncertainty<M> {
    fn clone(&self) -> Self {
        Self {
            standard_errors: self.standard_errors.clone(),
            covariance: self.covariance.clone(),
            layout: self.layout.clone(),
            point: self.point.clone(),
            errors: self.errors.clone(),
            ..*self
        }
    }
}

impl<M: Model> fmt::Debug for Uncertainty<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Uncertainty")
            .field("standard_errors", &self.standard_errors)
            .field("degrees_of_freedom", &self.degrees_of_freedom)
            .finish_non_exhaustive()
    }
}
