//! The matrix `[H + P, Jᵀ; J, −Q]` with diagonal P and Q: factored, judged by its inertia, and
//! solved with refinement.

use super::Pattern;
use super::dense::DenseFactor;
use super::sparse_kkt::SparseKkt;
use super::vector::{add_multiple, is_finite, larger, largest};
use crate::Error;
use std::sync::Arc;

/// Up to this side the factorisation is dense and pivoted.
const LARGEST_DENSE: usize = 160;
/// The relative residual at which refinement stops, and the one above which a solution is useless.
const ACCURATE: f64 = 1e-10;
const USELESS: f64 = 1e-4;
const MOST_REFINEMENTS: usize = 6;
/// A residual is measured against the solution as well as the target, but a solution more than this
/// many times the target would excuse any residual.
const LARGEST_GAIN: f64 = 1e6;

/// The values of the matrix. An infinite diagonal entry takes its variable or row out of the
/// system.
#[derive(Clone, Copy)]
pub(crate) struct Blocks<'a> {
    pub hessian: &'a [f64],
    pub jacobian: &'a [f64],
    /// P for the variables, then Q for the rows.
    pub diagonal: &'a [f64],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inertia {
    /// One negative eigenvalue per row: H + P is positive definite where the rows allow movement.
    Convex,
    NegativeCurvature,
    Singular,
}

pub(crate) struct Kkt {
    hessian: Arc<Pattern>,
    jacobian: Arc<Pattern>,
    /// Where each variable and row stands in the factored matrix; `ABSENT` if it is out of the
    /// system.
    positions: Vec<u32>,
    factor: Factor,
    is_factored: bool,
    is_definite: bool,
    /// Whether no solution with the present factors has been checked yet.
    is_new: bool,
    /// In the factored order.
    target: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
}

const ABSENT: u32 = u32::MAX;

enum Factor {
    Dense {
        factor: DenseFactor,
        entries: Vec<(u32, u32, f64)>,
    },
    Sparse(Box<SparseKkt>),
}

impl Factor {
    fn size_of(&self, values: &[f64]) -> f64 {
        match self {
            Self::Dense { .. } => largest(values),
            Self::Sparse(sparse) => values
                .iter()
                .zip(&sparse.weights)
                .fold(0.0, |most, (value, weight)| {
                    larger(most, (value * weight).abs())
                }),
        }
    }
}

impl Kkt {
    pub fn new(hessian: Arc<Pattern>, jacobian: Arc<Pattern>) -> Result<Self, Error> {
        Self::within(hessian, jacobian, crate::limits::MAX_FACTOR_ENTRIES)
    }

    /// Fails if the factor would have more than this many entries.
    pub fn within(
        hessian: Arc<Pattern>,
        jacobian: Arc<Pattern>,
        most_entries: usize,
    ) -> Result<Self, Error> {
        let side = hessian.rows() + jacobian.rows();
        let factor = if side <= LARGEST_DENSE {
            Factor::Dense {
                factor: DenseFactor::default(),
                entries: Vec::with_capacity(side + hessian.len() + jacobian.len()),
            }
        } else {
            Factor::Sparse(Box::new(SparseKkt::new(&hessian, &jacobian, most_entries)?))
        };
        Ok(Self {
            hessian,
            jacobian,
            positions: vec![ABSENT; side],
            factor,
            is_factored: false,
            is_definite: false,
            is_new: false,
            target: vec![0.0; side],
            solution: vec![0.0; side],
            residual: vec![0.0; side],
        })
    }

    pub fn is_for(&self, hessian: &Arc<Pattern>, jacobian: &Arc<Pattern>) -> bool {
        Arc::ptr_eq(&self.hessian, hessian) && Arc::ptr_eq(&self.jacobian, jacobian)
    }

    /// With all but the analysis forgotten, so that it behaves as if new, if that is possible.
    pub fn restarted(mut self) -> Option<Self> {
        self.is_factored = false;
        let is_new = match &mut self.factor {
            Factor::Dense { .. } => true,
            Factor::Sparse(sparse) => sparse.restart(),
        };
        is_new.then_some(self)
    }

    pub fn hessian_pattern(&self) -> Arc<Pattern> {
        self.hessian.clone()
    }

    pub fn factor(&mut self, blocks: Blocks<'_>) -> Inertia {
        let n = self.hessian.rows();
        let (negatives, rows) = match &mut self.factor {
            Factor::Dense { factor, entries } => {
                // Rows go first: most are then pivots that touch only their own few variables.
                let mut side = 0;
                for index in (n..self.positions.len()).chain(0..n) {
                    self.positions[index] = if blocks.diagonal[index].is_finite() {
                        side
                    } else {
                        ABSENT
                    };
                    side += u32::from(blocks.diagonal[index].is_finite());
                }
                entries.clear();
                factor.reset(side as usize);
                for (index, &row) in self
                    .positions
                    .iter()
                    .enumerate()
                    .filter(|(_, row)| **row != ABSENT)
                {
                    let (terms, sign) = if index < n {
                        (self.hessian.terms(index, blocks.hessian), 1.0)
                    } else {
                        (self.jacobian.terms(index - n, blocks.jacobian), -1.0)
                    };
                    let mut add = |column: u32, value: f64| {
                        if column != ABSENT && value != 0.0 {
                            entries.push((row, column, value));
                            factor.add(row as usize, column as usize, value);
                        }
                    };
                    add(row, sign * blocks.diagonal[index]);
                    for (column, value) in terms {
                        add(self.positions[column], value);
                    }
                }
                (
                    factor.factor(),
                    self.positions[n..]
                        .iter()
                        .filter(|&&row| row != ABSENT)
                        .count(),
                )
            }
            Factor::Sparse(sparse) => {
                for (position, (&order, entry)) in self
                    .positions
                    .iter_mut()
                    .zip(sparse.order.iter().zip(blocks.diagonal))
                {
                    *position = if entry.is_finite() { order } else { ABSENT };
                }
                (sparse.factor(blocks), self.jacobian.rows())
            }
        };
        self.is_factored = negatives.is_some();
        self.is_definite = negatives == Some(0);
        self.is_new = true;
        match negatives.map(|count| count.cmp(&rows)) {
            Some(std::cmp::Ordering::Equal) => Inertia::Convex,
            Some(std::cmp::Ordering::Greater) => Inertia::NegativeCurvature,
            _ => Inertia::Singular,
        }
    }

    /// Replaces the right-hand side by the solution, which is zero for what is out of the system.
    /// Returns whether the residual shows it to be usable.
    pub fn solve(&mut self, x: &mut [f64]) -> bool {
        self.solve_to(x, ACCURATE)
    }

    /// As `solve`, but refines only until the relative residual is `accuracy`. At 1 or more,
    /// nothing is checked.
    pub fn solve_to(&mut self, x: &mut [f64], accuracy: f64) -> bool {
        if !self.is_factored {
            x.fill(0.0);
            return false;
        }
        self.target.fill(0.0);
        for (&position, &value) in self
            .positions
            .iter()
            .zip(x.iter())
            .filter(|(position, _)| **position != ABSENT)
        {
            self.target[position as usize] = value;
        }
        // Pivoted factors of a definite matrix are backward stable, so a residual would tell nothing.
        let is_stable = self.is_definite && matches!(self.factor, Factor::Dense { .. });
        let mut error = self.refine(if is_stable { 1.0 } else { accuracy });
        if is_stable && accuracy < 1.0 && !is_finite(&self.solution) {
            error = f64::INFINITY;
        }
        while error > USELESS.max(accuracy)
            && let Factor::Sparse(sparse) = &mut self.factor
            && sparse.improve()
        {
            error = self.refine(accuracy);
        }
        self.read_solution(x);
        error <= USELESS.max(accuracy)
    }

    /// Solves the last system again in twice the precision, if its rows' equations were missed by
    /// more than `allowed`. The regularisation of a sparse factor spoils them where rows are nearly
    /// dependent.
    pub fn enforce_rows(&mut self, x: &mut [f64], allowed: f64) {
        let Factor::Sparse(sparse) = &mut self.factor else {
            return;
        };
        if self.is_factored
            && sparse.row_error(&self.residual) > allowed
            && sparse.double_precision()
        {
            self.refine(ACCURATE);
            self.read_solution(x);
        }
    }

    /// Has later factors made in twice the precision. Returns whether that is new and possible.
    pub fn double_precision(&mut self) -> bool {
        match &mut self.factor {
            Factor::Sparse(sparse) => sparse.double_precision(),
            Factor::Dense { .. } => false,
        }
    }

    fn read_solution(&self, x: &mut [f64]) {
        for (value, &position) in x.iter_mut().zip(&self.positions) {
            *value = self.solution.get(position as usize).copied().unwrap_or(0.0);
        }
    }

    /// Solves for `target` and returns the relative residual.
    fn refine(&mut self, accuracy: f64) -> f64 {
        let mut target_size = None;
        let mut error = f64::INFINITY;
        self.solution.fill(0.0);
        self.residual.copy_from_slice(&self.target);
        for _ in 0..=MOST_REFINEMENTS {
            // Correct the solution by that of the residual, and find the new residual.
            match &mut self.factor {
                Factor::Dense { factor, .. } => factor.solve(&mut self.residual),
                Factor::Sparse(sparse) => sparse.factor.solve(&mut self.residual),
            }
            add_multiple(&mut self.solution, 1.0, &self.residual);
            if accuracy >= 1.0 {
                return 0.0;
            }
            self.residual.copy_from_slice(&self.target);
            match &mut self.factor {
                Factor::Dense { entries, .. } => {
                    for &(row, column, value) in entries.iter() {
                        self.residual[row as usize] -= value * self.solution[column as usize];
                        self.residual[column as usize] -= if row == column {
                            0.0
                        } else {
                            value * self.solution[row as usize]
                        };
                    }
                }
                Factor::Sparse(sparse) => {
                    sparse.subtract_product(&self.solution, &mut self.residual);
                    if std::mem::take(&mut self.is_new) {
                        sparse.tune(&self.target, &self.solution, &self.residual);
                    }
                }
            }
            if !is_finite(&self.residual) {
                return f64::INFINITY;
            }
            let target_size = *target_size.get_or_insert_with(|| self.factor.size_of(&self.target));
            let size = target_size + largest(&self.solution).min(LARGEST_GAIN * target_size);
            let previous = error;
            error = self.factor.size_of(&self.residual) / size.max(f64::MIN_POSITIVE);
            if error <= accuracy || error > 0.5 * previous {
                break;
            }
        }
        error
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The row reads `1e-6 · x₀ = 1e-6`, and a stiff Hessian pulls x₀ to 0.
    #[test]
    fn a_faint_row_is_not_drowned_by_the_regularisation() {
        let n = 2 * LARGEST_DENSE;
        let hessian = Pattern::from_rows((0..n as u32).map(std::iter::once));
        let jacobian = Pattern::from_rows(std::iter::once(std::iter::once(0)));
        let mut kkt = Kkt::new(Arc::new(hessian), Arc::new(jacobian)).unwrap();
        let inertia = kkt.factor(Blocks {
            hessian: &vec![1e6; n],
            jacobian: &[1e-6],
            diagonal: &vec![0.0; n + 1],
        });
        assert_eq!(inertia, Inertia::Convex);
        let mut x = vec![0.0; n + 1];
        x[n] = 1e-6;
        kkt.solve(&mut x);
        kkt.enforce_rows(&mut x, 1e-8);
        assert!((x[0] - 1.0).abs() < 1e-6, "{}", x[0]);
    }
}
