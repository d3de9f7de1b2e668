//! The inverse of the objective's curvature, in the directions that the binding constraints allow.
//!
//! That is the leading block of the inverse of `[H + εI, Aᵀ; A, −Q]`. For a fit, H is nil and the
//! residuals are rows of A with Q = 1, so that JᵀJ is formed only in twice the precision. A
//! variance that depends on the ridge ε is one that the data do not determine.

use super::Standpoint;
use crate::Error;
use crate::linalg::Inverse;
use crate::problem::{Form, Source};

/// The ridge, beside a curvature of 1. It must stand above the rounding of a Hessian, and above
/// what a constraint's regularisation costs. A fit without constraints has neither.
const RIDGE: f64 = 1e-13;
const FINEST_RIDGE: f64 = 1e-26;
/// Negative curvature up to this much may come from the error in the answer.
const LARGEST_RIDGE: f64 = 1e-5;
/// A variance is undetermined if a ridge this many times as large takes off the second's share.
const HEAVIER: f64 = 100.0;
const DEPENDENT: f64 = 0.1;
/// What parts a binding row from rows that it depends on.
const DELTA_C: f64 = 1e-14;

pub(crate) struct Spread {
    /// By declared variable, for errors of unit variance: zero if it is held, and infinite if it is
    /// undetermined.
    pub variances: Vec<f64>,
    /// For a fit: the sum of squares, and its degrees of freedom.
    pub fit: Option<(f64, usize)>,
    /// By variable: its unit, or zero if it is held.
    units: Vec<f64>,
    inverse: Inverse,
}

/// The lower triangle of the matrix, and the diagonal of its rows.
#[derive(Default)]
struct Entries {
    places: Vec<(u32, u32)>,
    values: Vec<f64>,
    of_rows: Vec<f64>,
}

impl Entries {
    fn add(&mut self, row: usize, column: usize, value: f64) {
        if value != 0.0 {
            self.places.push((row as u32, column as u32));
            self.values.push(value);
        }
    }

    fn add_row(
        &mut self,
        variables: usize,
        terms: impl Iterator<Item = (usize, f64)>,
        compliance: f64,
    ) {
        for (column, value) in terms {
            self.add(variables + self.of_rows.len(), column, value);
        }
        self.of_rows.push(-compliance);
    }

    /// Adds the residuals as rows. Returns the units, and the sum of squares.
    fn add_residuals(
        &mut self,
        source: &mut dyn Source,
        here: &Standpoint,
    ) -> Result<(Vec<f64>, f64), Error> {
        let problem = source.problem(Form::Epigraph)?;
        let pattern = problem.residual_shape()?.jacobian.clone();
        let mut residuals = vec![0.0; pattern.rows()];
        let mut jacobian = vec![0.0; pattern.len()];
        problem.residuals(&here.point.x, &mut residuals)?;
        problem.residual_jacobian(&here.point.x, &mut jacobian)?;
        let mut curvatures = vec![0.0; here.sizes.len()];
        for (&i, derivative) in pattern.indices.iter().zip(&jacobian) {
            curvatures[i as usize] += derivative * derivative;
        }
        let units = free(here, here.units(&curvatures));
        for row in 0..pattern.rows() {
            let terms = pattern
                .terms(row, &jacobian)
                .filter(|&(i, _)| units[i] > 0.0);
            self.add_row(
                units.len(),
                terms.map(|(i, derivative)| (i, derivative * units[i])),
                1.0,
            );
        }
        Ok((
            units,
            residuals.iter().map(|residual| residual * residual).sum(),
        ))
    }

    /// Returns the units.
    fn add_hessian(&mut self, here: &Standpoint) -> Vec<f64> {
        let units = free(here, here.units(&here.curvatures()));
        for ((row, column), entry) in here.pattern.entries().zip(here.scaled_hessian(&units)) {
            self.add(row, column, entry);
        }
        units
    }
}

fn free(here: &Standpoint, mut units: Vec<f64>) -> Vec<f64> {
    for (unit, hold) in units.iter_mut().zip(&here.holds) {
        *unit *= f64::from(!hold.is_binding);
    }
    units
}

impl Spread {
    pub fn new(source: &mut dyn Source, here: &Standpoint, is_fit: bool) -> Result<Self, Error> {
        let n = here.sizes.len();
        let mut entries = Entries::default();
        let (units, squares) = if is_fit {
            let (units, squares) = entries.add_residuals(source, here)?;
            (units, Some(squares))
        } else {
            (entries.add_hessian(here), None)
        };
        let residuals = entries.of_rows.len();
        let (jacobian, _) = here.scaled_rows(&units);
        for row in (0..here.shape.rows()).filter(|row| here.holds[n + row].is_binding) {
            entries.add_row(n, here.shape.jacobian.terms(row, &jacobian), DELTA_C);
        }
        let Entries {
            places,
            values,
            of_rows,
        } = entries;
        let mut ridge = if is_fit && of_rows.len() == residuals {
            FINEST_RIDGE
        } else {
            RIDGE
        };
        let mut inverse = Inverse::new(n, n + of_rows.len(), places, &values)?;
        let mut diagonal_with = |ridge: f64| {
            let of_variables = units
                .iter()
                .map(|&unit| if unit > 0.0 { ridge } else { 1.0 });
            let shifts: Vec<f64> = of_variables.chain(of_rows.iter().copied()).collect();
            (inverse.factor(&shifts) == Some(of_rows.len())).then(|| inverse.diagonal())
        };

        let (heavier, diagonal) = loop {
            if let Some(both) = diagonal_with(HEAVIER * ridge)
                .and_then(|heavier| Some((heavier, diagonal_with(ridge)?)))
            {
                break both;
            }
            ridge *= HEAVIER;
            if ridge > LARGEST_RIDGE {
                return Err(Error::invalid(
                    "the objective curves the wrong way at the solution, so it gives no errors",
                ));
            }
        };
        let variance = |i: usize| match diagonal[i] {
            _ if units[i] == 0.0 => 0.0,
            own if own > 1.0 && own - heavier[i] > DEPENDENT * own => f64::INFINITY,
            // The two ridges show what the lighter one still takes off.
            own => (own + (own - heavier[i]) / (HEAVIER - 1.0)).max(0.0) * units[i] * units[i],
        };
        // The residuals' block of the inverse is minus the projection on what the fit cannot reach.
        let freedom = -diagonal[n..n + residuals].iter().sum::<f64>();
        Ok(Self {
            variances: (0..here.layout.variable_count()).map(variance).collect(),
            fit: squares.map(|squares| (squares, freedom.round() as usize)),
            units,
            inverse,
        })
    }

    /// One variable's covariances, for errors of unit variance. Those with an undetermined variable
    /// are NaN.
    pub fn column(&mut self, variable: usize) -> Vec<f64> {
        let scaled = self.inverse.column(variable);
        let entry = |(i, &variance): (usize, &f64)| match variance + self.variances[variable] {
            _ if i == variable => variance,
            f64::INFINITY => f64::NAN,
            _ => scaled[i] * self.units[i] * self.units[variable],
        };
        self.variances.iter().enumerate().map(entry).collect()
    }
}
