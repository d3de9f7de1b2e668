//! A table with two axes as a smooth function.

use super::spline::{axis_fault, natural_cubics};
use crate::formula::Cubics;
use crate::limits::MAX_ENTRIES;
use crate::{Error, Scalar};
use nalgebra::DMatrix;
use std::sync::Arc;

/// Each cell keeps 16 coefficients.
const MOST_VALUES: usize = MAX_ENTRIES / 16;

/// The natural bicubic spline through a table, such as an engine's map. It has two continuous derivatives
/// everywhere. Past the ends of an axis it goes on in a straight line along that axis, so bound the
/// variables to the table if that is no good guess.
///
/// ```
/// # use optim_core::{functions::Spline2, nalgebra::DMatrix};
/// let values = DMatrix::from_row_slice(2, 3, &[1.0, 2.0, 3.0, 5.0, 6.0, 7.0]);
/// let map = Spline2::new(&[0.0, 1.0], &[10.0, 20.0, 30.0], &values)?;
/// assert_eq!(map.at(0.5, 15.0), 3.5);
/// # Ok::<(), optim_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Spline2 {
    patches: Arc<Patches>,
}

#[derive(Debug, PartialEq)]
struct Patches {
    /// The spline in y of the first row, for its knots.
    along_y: Cubics,
    /// For each of its pieces: the splines in x of that piece's four coefficients.
    along_x: Vec<[Cubics; 4]>,
}

impl Spline2 {
    /// The spline that is `values[(i, j)]` at (`xs[i]`, `ys[j]`).
    ///
    /// # Errors
    /// `InvalidModel` unless each axis has two or more finite numbers that rise strictly, and the table is
    /// finite, with a row for each x and a column for each y. `TooLarge` past 3,125,000 values.
    pub fn new(xs: &[f64], ys: &[f64], values: &DMatrix<f64>) -> Result<Self, Error> {
        check(xs, ys, values)?;
        let of_row =
            |i: usize| natural_cubics(ys, &values.row(i).iter().copied().collect::<Vec<_>>());
        let mut rows: Vec<Cubics> = (0..xs.len()).map(of_row).collect();
        let across = |piece: usize, power: usize| {
            let coefficients: Vec<f64> = rows.iter().map(|row| row.pieces[piece][power]).collect();
            natural_cubics(xs, &coefficients)
        };
        let along_x = (0..=ys.len())
            .map(|piece| [0, 1, 2, 3].map(|power| across(piece, power)))
            .collect();
        let along_y = rows.swap_remove(0);
        Ok(Self {
            patches: Arc::new(Patches { along_y, along_x }),
        })
    }

    /// The value at (`x`, `y`).
    pub fn at<D: Scalar>(&self, x: D, y: D) -> D {
        let Patches { along_y, along_x } = &*self.patches;
        let piece = along_y.piece_at(y.re());
        let [value, slope, square, cubic] = along_x[piece].each_ref().map(|own| own.at(x, x.re()));
        let offset = y - along_y.origin(piece);
        ((cubic * offset + square) * offset + slope) * offset + value
    }
}

fn check(xs: &[f64], ys: &[f64], values: &DMatrix<f64>) -> Result<(), Error> {
    let (rows, columns) = values.shape();
    let fault = if let Some(fault) = axis_fault("x", xs).or_else(|| axis_fault("y", ys)) {
        fault
    } else if (rows, columns) != (xs.len(), ys.len()) {
        let hint = if (columns, rows) == (xs.len(), ys.len()) {
            "; transpose it"
        } else {
            ""
        };
        format!(
            "needs a row for each of {} values of x and a column for each of {} of y, and is {rows} by {columns}{hint}",
            xs.len(),
            ys.len()
        )
    } else if values.len() > MOST_VALUES {
        return Err(Error::too_large(format!(
            "a spline's table has at most {MOST_VALUES} values, not {}",
            values.len()
        )));
    } else if let Some(at) = values.iter().position(|value| !value.is_finite()) {
        format!(
            "needs finite values, and has {} in row {} and column {}",
            values[at],
            at % rows,
            at / rows
        )
    } else {
        return Ok(());
    };
    Err(Error::invalid(format!("the spline's table {fault}")))
}
