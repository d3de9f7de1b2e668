//! Sizes for a linear or quadratic program, from its matrices.

use super::{Point, Problem, Scaling, exponent};
use crate::Error;
use crate::thresholds::run::{DUST, FAR};

/// Geometric means take out the units, but a few tiny entries throw them. So Ruiz's sweeps (2001),
/// which go by the largest entries, come after.
const GEOMETRIC_SWEEPS: usize = 2;
const RUIZ_SWEEPS: usize = 6;

/// A row, a column, and the entry's logarithm to base 2.
type Entry = (usize, usize, f64);

impl Scaling {
    /// Sizes in which each row and column of the Jacobian has a largest entry of about 1, and the
    /// rows' limits and the objective's gradient at `x` are typically about 1.
    pub fn equilibrated(problem: &mut dyn Problem, x: &[f64]) -> Result<Self, Error> {
        let shape = problem.shape();
        let mut at = Point::new(&shape, x);
        problem.gradients(x, &mut at.gradient, &mut at.jacobian)?;
        let entries = shape.jacobian.entries().zip(&at.jacobian);
        let entries: Vec<Entry> = entries
            .filter(|((_, j), entry)| entry.is_normal() && !shape.is_fixed(*j))
            .map(|((row, j), &entry)| (row, j, exponent(entry)))
            .collect();
        let [rows, variables] = balance(&entries, shape.rows(), shape.variables());

        // That leaves one factor open, which the limits settle; and failing them, the bounds.
        let beside = |number: f64, size: f64| {
            (DUST..FAR)
                .contains(&number.abs())
                .then(|| exponent(number) - size)
        };
        let limits =
            (0..rows.len()).filter_map(|row| beside(shape.right_side(row, 0.0), rows[row]));
        let of_variable =
            |j: usize| [shape.lower[j], shape.upper[j]].map(|bound| beside(bound, variables[j]));
        let bounds = (0..variables.len()).flat_map(of_variable).flatten();
        let shared = median(limits).or_else(|| median(bounds)).unwrap_or(0.0);
        let size = |own: &f64| Self::size_at(own + shared);
        let variables: Vec<f64> = variables.iter().map(size).collect();

        let pattern = problem.hessian_pattern()?;
        let mut hessian = vec![0.0; pattern.len()];
        problem.hessian(x, 1.0, &[], &mut hessian)?;
        let change = |(j, size): (usize, &f64)| {
            let curvature = pattern.diagonal(j, &hessian).abs();
            exponent((at.gradient[j].abs() + curvature * size) * size)
        };
        let changes = variables.iter().enumerate().map(change);
        let objective = median(changes.filter(|change| change.is_finite()));
        Ok(Self {
            rows: rows.iter().map(size).collect(),
            objective: Self::size_at(objective.unwrap_or(0.0)),
            variables,
        })
    }
}

/// The logarithms of the rows' sizes and of the variables'.
fn balance(entries: &[Entry], rows: usize, variables: usize) -> [Vec<f64>; 2] {
    let mut rows = vec![0.0; rows];
    let mut variables = vec![0.0; variables];
    for _ in 0..GEOMETRIC_SWEEPS {
        rows = means(
            rows.len(),
            entries
                .iter()
                .map(|&(row, j, size)| (row, size + variables[j])),
        );
        variables = means(
            variables.len(),
            entries.iter().map(|&(row, j, size)| (j, rows[row] - size)),
        );
    }
    for _ in 0..RUIZ_SWEEPS {
        let mut of_rows = vec![f64::NAN; rows.len()];
        let mut of_columns = vec![f64::NAN; variables.len()];
        for &(row, j, size) in entries {
            let scaled = size + variables[j] - rows[row];
            of_rows[row] = of_rows[row].max(scaled);
            of_columns[j] = of_columns[j].max(scaled);
        }
        for (sizes, largest, share) in [
            (&mut rows, of_rows, 0.5),
            (&mut variables, of_columns, -0.5),
        ] {
            for (size, entry) in sizes
                .iter_mut()
                .zip(largest)
                .filter(|(_, entry)| !entry.is_nan())
            {
                *size += share * entry;
            }
        }
    }
    [rows, variables]
}

/// The mean of the values that go with each index, or 0.
fn means(count: usize, values: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); count];
    for (index, value) in values {
        sums[index].0 += value;
        sums[index].1 += 1.0;
    }
    let mean = |(sum, count): (f64, f64)| sum / count.max(1.0);
    sums.into_iter().map(mean).collect()
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
