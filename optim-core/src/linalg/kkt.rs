//! The matrix `[H + P, Jᵀ; J, −Q]` with diagonal P and Q: factored, judged by its inertia, and solved with refinement.

use super::Pattern;
use super::dense::DenseFactor;
use super::sparse::{SparseFactor, fill_reducing_positions};
use super::vector::{add_multiple, is_finite, largest};
use crate::Error;
use std::rc::Rc;

/// Up to this side the factorisation is dense and pivoted.
const LARGEST_DENSE: usize = 160;
/// Keeps pivots of the sparse factorisation away from zero; refinement takes its effect out again.
const PRIMAL_REGULARISATION: f64 = 1e-10;
const DUAL_REGULARISATION: f64 = 1e-9;
/// The relative residual at which refinement stops, and the one above which a solution is useless.
const ACCURATE: f64 = 1e-10;
const USELESS: f64 = 1e-4;
const MOST_REFINEMENTS: usize = 6;

/// The values of the matrix. An infinite diagonal entry takes its variable or row out of the system.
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
    hessian: Rc<Pattern>,
    jacobian: Rc<Pattern>,
    /// Where each variable and row stands in the factored matrix; `ABSENT` if it is out of the system.
    positions: Vec<u32>,
    factor: Factor,
    is_factored: bool,
    /// In the factored order.
    target: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
}

const ABSENT: u32 = u32::MAX;

enum Factor {
    Dense { factor: DenseFactor, entries: Vec<(u32, u32, f64)> },
    Sparse(Box<Sparse>),
}

struct Sparse {
    factor: SparseFactor,
    order: Vec<u32>,
    lower: Pattern,
    values: Vec<f64>,
    /// Where the entries of H and then J land in `values`.
    targets: Vec<u32>,
}

impl Kkt {
    pub fn new(hessian: Rc<Pattern>, jacobian: Rc<Pattern>) -> Result<Self, Error> {
        let side = hessian.rows() + jacobian.rows();
        let factor = if side <= LARGEST_DENSE {
            Factor::Dense { factor: DenseFactor::default(), entries: Vec::with_capacity(side + hessian.len() + jacobian.len()) }
        } else {
            Factor::Sparse(Box::new(Sparse::new(&hessian, &jacobian)?))
        };
        Ok(Self { hessian, jacobian, positions: vec![ABSENT; side], factor, is_factored: false, target: vec![0.0; side], solution: vec![0.0; side], residual: vec![0.0; side] })
    }

    pub fn hessian_pattern(&self) -> Rc<Pattern> {
        self.hessian.clone()
    }

    pub fn is_dense(&self) -> bool {
        matches!(self.factor, Factor::Dense { .. })
    }

    pub fn factor(&mut self, blocks: Blocks<'_>) -> Inertia {
        let n = self.hessian.rows();
        let (negatives, rows) = match &mut self.factor {
            Factor::Dense { factor, entries } => {
                // Rows go first: most are then pivots that touch only their own few variables.
                let mut side = 0;
                for index in (n..self.positions.len()).chain(0..n) {
                    self.positions[index] = if blocks.diagonal[index].is_finite() { side } else { ABSENT };
                    side += u32::from(blocks.diagonal[index].is_finite());
                }
                entries.clear();
                for (index, &row) in self.positions.iter().enumerate().filter(|(_, row)| **row != ABSENT) {
                    let (terms, sign) = if index < n { (self.hessian.terms(index, blocks.hessian), 1.0) } else { (self.jacobian.terms(index - n, blocks.jacobian), -1.0) };
                    entries.push((row, row, sign * blocks.diagonal[index]));
                    entries.extend(terms.map(|(column, value)| (row, self.positions[column], value)).filter(|entry| entry.1 != ABSENT));
                }
                factor.reset(side as usize);
                entries.iter().for_each(|&(row, column, value)| factor.add(row as usize, column as usize, value));
                (factor.factor(), self.positions[n..].iter().filter(|&&row| row != ABSENT).count())
            }
            Factor::Sparse(sparse) => {
                self.positions.iter_mut().zip(sparse.order.iter().zip(blocks.diagonal)).for_each(|(position, (&order, entry))| *position = if entry.is_finite() { order } else { ABSENT });
                (sparse.factor(&self.hessian, &self.jacobian, blocks), self.jacobian.rows())
            }
        };
        self.is_factored = negatives.is_some();
        match negatives.map(|count| count.cmp(&rows)) {
            Some(std::cmp::Ordering::Equal) => Inertia::Convex,
            Some(std::cmp::Ordering::Greater) => Inertia::NegativeCurvature,
            _ => Inertia::Singular,
        }
    }

    /// Replaces the right-hand side by the solution, which is zero for what is out of the system. Returns whether
    /// the residual shows it to be usable.
    pub fn solve(&mut self, x: &mut [f64]) -> bool {
        self.solve_to(x, ACCURATE)
    }

    /// As `solve`, but refines only until the relative residual is `accuracy`.
    pub fn solve_to(&mut self, x: &mut [f64], accuracy: f64) -> bool {
        if !self.is_factored {
            x.fill(0.0);
            return false;
        }
        self.target.fill(0.0);
        self.positions.iter().zip(x.iter()).filter(|(position, _)| **position != ABSENT).for_each(|(&position, &value)| self.target[position as usize] = value);
        let mut error = self.refine(accuracy);
        if error > USELESS.max(accuracy)
            && let Factor::Sparse(sparse) = &mut self.factor
            && sparse.pivot()
        {
            error = self.refine(accuracy);
        }
        x.iter_mut().zip(&self.positions).for_each(|(value, &position)| *value = self.solution.get(position as usize).copied().unwrap_or(0.0));
        error <= USELESS.max(accuracy)
    }

    /// Solves for `target` and returns the relative residual.
    fn refine(&mut self, accuracy: f64) -> f64 {
        let (target_size, mut error) = (largest(&self.target), f64::INFINITY);
        self.solution.fill(0.0);
        self.residual.copy_from_slice(&self.target);
        for _ in 0..=MOST_REFINEMENTS {
            match &mut self.factor {
                Factor::Dense { factor, .. } => factor.solve(&mut self.residual),
                Factor::Sparse(sparse) => sparse.factor.solve(&mut self.residual),
            }
            add_multiple(&mut self.solution, 1.0, &self.residual);
            self.residual.copy_from_slice(&self.target);
            match &self.factor {
                Factor::Dense { entries, .. } => {
                    for &(row, column, value) in entries {
                        self.residual[row as usize] -= value * self.solution[column as usize];
                        self.residual[column as usize] -= if row == column { 0.0 } else { value * self.solution[row as usize] };
                    }
                }
                Factor::Sparse(sparse) => sparse.lower.add_symmetric(&sparse.values, -1.0, &self.solution, &mut self.residual),
            }
            if !is_finite(&self.residual) {
                return f64::INFINITY;
            }
            let size = target_size + largest(&self.solution).min(1e6 * target_size);
            let previous = std::mem::replace(&mut error, largest(&self.residual) / size.max(f64::MIN_POSITIVE));
            if error <= accuracy || error > 0.5 * previous {
                break;
            }
        }
        error
    }
}

impl Sparse {
    fn new(hessian: &Pattern, jacobian: &Pattern) -> Result<Self, Error> {
        let (n, side) = (hessian.rows(), hessian.rows() + jacobian.rows());
        let stacked = Pattern::from_rows((0..side).map(|index| if index < n { hessian.row(index) } else { jacobian.row(index - n) }.iter().copied()));
        let order = fill_reducing_positions(&stacked)?;
        let mut entries = Vec::with_capacity(stacked.len() + side);
        for (row, &a) in order.iter().enumerate() {
            entries.extend(stacked.row(row).iter().map(|&column| order[column as usize]).map(|b| (a.max(b), a.min(b))));
        }
        entries.extend((0..side as u32).map(|index| (index, index)));
        let (lower, mut targets) = Pattern::assemble(side, &entries);
        targets.truncate(stacked.len());
        drop((entries, stacked));
        Ok(Self { factor: SparseFactor::new(&lower)?, values: vec![0.0; lower.len()], order, lower, targets })
    }

    fn factor(&mut self, hessian: &Pattern, jacobian: &Pattern, blocks: Blocks<'_>) -> Option<usize> {
        let n = hessian.rows();
        self.values.fill(0.0);
        self.targets.iter().zip(blocks.hessian.iter().chain(blocks.jacobian)).for_each(|(&target, &value)| self.values[target as usize] = value);
        if !is_finite(blocks.diagonal) {
            let positions = hessian.entries().chain(jacobian.entries().map(|(row, column)| (n + row, column)));
            let is_out = |(row, column): (usize, usize)| blocks.diagonal[row].is_infinite() || blocks.diagonal[column].is_infinite();
            positions.zip(&self.targets).for_each(|(position, &target)| if is_out(position) { self.values[target as usize] = 0.0 });
        }
        for (index, (&position, &entry)) in self.order.iter().zip(blocks.diagonal).enumerate() {
            let entry = if entry.is_finite() { entry } else { 1.0 };
            self.values[self.lower.starts[position as usize + 1] as usize - 1] += if index < n { entry } else { -entry };
        }
        self.regularised(n, |sparse| sparse.factor.factor(&sparse.lower, &sparse.values))
    }

    fn pivot(&mut self) -> bool {
        self.factor.pivot(&self.lower, &self.values)
    }

    /// Runs `action` on the regularised values, and then puts the true ones back.
    fn regularised<T>(&mut self, n: usize, action: impl FnOnce(&mut Self) -> T) -> T {
        let shift = |sparse: &mut Self, sign: f64| {
            for (index, &position) in sparse.order.iter().enumerate() {
                sparse.values[sparse.lower.starts[position as usize + 1] as usize - 1] += sign * if index < n { PRIMAL_REGULARISATION } else { -DUAL_REGULARISATION };
            }
        };
        shift(self, 1.0);
        let result = action(self);
        shift(self, -1.0);
        result
    }
}
