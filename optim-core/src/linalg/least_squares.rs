//! Dense least squares by Householder's reflections, which do not square the condition number.

use super::vector::{add_multiple, dot, largest, norm, scale};

/// A column of unit length with less than this outside the span of the others depends on them.
const DEPENDENT: f64 = 1e-13;
/// The most entries of a matrix that is factored densely.
pub(crate) const MOST_DENSE_ENTRIES: usize = 4_000_000;

/// The factors QR of a matrix, with its columns scaled to unit length and taken longest first.
pub(crate) struct Orthogonal {
    /// For each independent column, in order: its position in the matrix, and the column itself.
    /// That holds R above the diagonal and a reflection's unit vector from there down.
    columns: Vec<(usize, Vec<f64>)>,
    diagonal: Vec<f64>,
    /// By column of the matrix: what it was multiplied by.
    factors: Vec<f64>,
}

impl Orthogonal {
    pub fn new(matrix: Vec<Vec<f64>>) -> Self {
        let mut rest: Vec<_> = matrix.into_iter().enumerate().collect();
        let factors = rest
            .iter_mut()
            .map(|(_, column)| normalise(column))
            .collect();
        let mut qr = Self {
            columns: Vec::new(),
            diagonal: Vec::new(),
            factors,
        };
        loop {
            let k = qr.columns.len();
            let lengths = rest
                .iter()
                .map(|(_, column)| norm(&column[k..]))
                .enumerate();
            let longest = lengths
                .filter(|&(_, length)| length > DEPENDENT)
                .max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((position, length)) = longest else {
                return qr;
            };
            let (index, mut column) = rest.swap_remove(position);
            let pivot = -length.copysign(column[k]);
            column[k] -= pivot;
            normalise(&mut column[k..]);
            for (_, other) in &mut rest {
                reflect(&column[k..], &mut other[k..]);
            }
            qr.columns.push((index, column));
            qr.diagonal.push(pivot);
        }
    }

    /// The combination of the columns that comes nearest to `target`, and the length of the part of
    /// it that they reach. Dependent columns get zero.
    pub fn solve(&self, target: &[f64]) -> (Vec<f64>, f64) {
        let mut rotated = target.to_vec();
        self.rotate(&mut rotated);
        let reached = norm(&rotated[..self.columns.len()]);
        (self.substitute(rotated), reached)
    }

    pub fn has_full_rank(&self) -> bool {
        self.columns.len() == self.factors.len()
    }

    /// Replaces `vector` by `(AᵀA)⁻¹ vector`, through R and never through `AᵀA`.
    pub fn solve_normal(&self, vector: &mut [f64]) {
        let mut rotated: Vec<f64> = Vec::new();
        for ((index, column), pivot) in self.columns.iter().zip(&self.diagonal) {
            let known = dot(&column[..rotated.len()], &rotated);
            rotated.push((vector[*index] * self.factors[*index] - known) / pivot);
        }
        vector[..self.factors.len()].copy_from_slice(&self.substitute(rotated));
    }

    /// Solves with R.
    fn substitute(&self, mut rotated: Vec<f64>) -> Vec<f64> {
        let mut solution = vec![0.0; self.factors.len()];
        for (k, (index, column)) in self.columns.iter().enumerate().rev() {
            let share = rotated[k] / self.diagonal[k];
            add_multiple(&mut rotated[..k], -share, column);
            solution[*index] = share * self.factors[*index];
        }
        solution
    }

    /// Removes the part of `vector` that the columns reach.
    pub fn project_out(&self, vector: &mut [f64]) {
        self.rotate(vector);
        vector[..self.columns.len()].fill(0.0);
        for (k, (_, column)) in self.columns.iter().enumerate().rev() {
            reflect(&column[k..], &mut vector[k..]);
        }
    }

    fn rotate(&self, vector: &mut [f64]) {
        for (k, (_, column)) in self.columns.iter().enumerate() {
            reflect(&column[k..], &mut vector[k..]);
        }
    }
}

/// Scaling to unit length without overflow, and returns the factor. What cannot be scaled becomes
/// zero.
fn normalise(column: &mut [f64]) -> f64 {
    let first = largest(column).recip();
    scale(column, first);
    let second = norm(column).recip();
    scale(column, second);
    if (first * second).is_finite() {
        return first * second;
    }
    column.fill(0.0);
    0.0
}

fn reflect(unit: &[f64], vector: &mut [f64]) {
    add_multiple(vector, -2.0 * dot(unit, vector), unit);
}
