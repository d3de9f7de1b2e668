//! Linear programs, by microlp's simplex method, which re-solves from its basis after a row is
//! added.

use crate::{Error, deadline};
use std::time::Instant;

use microlp::{ComparisonOp, OptimizationDirection, Solution, SolveOutcome, Variable};

/// How far a vertex may miss a row: well below what a solution promises, which the crate's default
/// is not.
const FEASIBILITY: f64 = 1e-10;

#[derive(Debug)]
pub(crate) enum LpFailure {
    Infeasible,
    Unbounded,
    Numerical,
}

impl From<microlp::Error> for LpFailure {
    fn from(error: microlp::Error) -> Self {
        match error {
            microlp::Error::Infeasible => Self::Infeasible,
            microlp::Error::Unbounded => Self::Unbounded,
            _ => Self::Numerical,
        }
    }
}

impl From<LpFailure> for Error {
    fn from(failure: LpFailure) -> Self {
        match failure {
            LpFailure::Infeasible => Self::infeasible(),
            _ => Self::stalled("a linear subproblem could not be solved"),
        }
    }
}

type Row = (Vec<(Variable, f64)>, ComparisonOp, f64);

pub(crate) struct LinearProgram {
    problem: microlp::Problem,
    variables: Vec<Variable>,
    solution: Option<Solution>,
    /// Rows that the basis has not seen yet.
    new_rows: Vec<Row>,
}

impl LinearProgram {
    /// Minimises `costs · x` over a box.
    pub fn new(costs: &[f64], lower: &[f64], upper: &[f64]) -> Self {
        let mut problem = microlp::Problem::new(OptimizationDirection::Minimize);
        let size = super::vector::largest(costs).max(f64::MIN_POSITIVE);
        let variables = costs
            .iter()
            .zip(lower.iter().zip(upper))
            .map(|(cost, (&lower, &upper))| problem.add_var(cost / size, (lower, upper)))
            .collect();
        Self {
            problem,
            variables,
            solution: None,
            new_rows: Vec::new(),
        }
    }

    /// Adds `lower ≤ Σ value · x[column] ≤ upper`. No column may repeat.
    pub fn add_row(&mut self, terms: impl Iterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        let terms: Vec<_> = terms
            .filter(|term| term.1 != 0.0)
            .map(|(column, value)| (self.variables[column], value))
            .collect();
        let sides = if lower == upper {
            vec![(ComparisonOp::Eq, lower)]
        } else {
            vec![(ComparisonOp::Ge, lower), (ComparisonOp::Le, upper)]
        };
        for (relation, bound) in sides.into_iter().filter(|side| side.1.is_finite()) {
            self.problem.add_constraint(terms.clone(), relation, bound);
            self.new_rows.push((terms.clone(), relation, bound));
        }
    }

    pub fn solve(&mut self) -> Result<Vec<f64>, LpFailure> {
        let solved =
            |outcome: SolveOutcome| outcome.into_solution().map_err(|_| LpFailure::Numerical);
        let mut rows = std::mem::take(&mut self.new_rows).into_iter();
        let resumed = self.solution.take().and_then(|basis| {
            rows.try_fold(basis, |basis, (terms, relation, bound)| {
                solved(basis.add_constraint(terms, relation, bound).ok()?).ok()
            })
        });
        let solution = match resumed {
            Some(solution) => solution,
            None => {
                let mut options = microlp::SolveOptions::default();
                options.tolerances.feasibility = FEASIBILITY;
                options.time_limit =
                    deadline::instant().map(|at| at.saturating_duration_since(Instant::now()));
                solved(self.problem.solve_with(options)?)?
            }
        };
        let point = self
            .variables
            .iter()
            .map(|&variable| solution.var_value(variable))
            .collect();
        self.solution = Some(solution);
        Ok(point)
    }
}
