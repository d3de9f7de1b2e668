//! The Lagrangian's Hessian in pairs of doubles.
//!
//! Rounding each entry of a Hessian destroys its small eigenvalues, as forming JᵀJ does. So it is added up
//! from outer products of gradients, which only need to be right themselves.

use super::evaluator::Evaluator;
use super::pointwise::Pointwise;
use crate::Error;
use crate::linalg::{DoubleDouble, Precision};
use crate::problem::Problem;
use crate::program::Operand;

pub(super) fn precise_hessian(
    evaluator: &mut Evaluator<'_>,
    x: &[f64],
    multipliers: &[f64],
) -> Result<Vec<DoubleDouble>, Error> {
    let pattern = evaluator.hessian_pattern()?;
    let values = evaluator.linearised_at(x);
    let program = &*evaluator.program;
    let gradients = &evaluator.patterns.gradients;
    let mut weights = vec![0.0; program.levels.len()];
    weights[program.objective as usize] = 1.0;
    for (row, &multiplier) in program.rows.iter().zip(multipliers) {
        weights[row.node as usize] = multiplier;
    }
    gradients.spread(&mut weights);
    let gradient_of = |operand: &Operand| -> Vec<(u32, f64)> {
        let Some(node) = operand.node() else {
            return vec![(operand.column(0) as u32, 1.0)];
        };
        let entry = |entry: usize| (gradients.local.indices[entry], gradients.values[entry]);
        gradients
            .total(node)
            .map(entry)
            .filter(|term| term.1 != 0.0)
            .collect()
    };

    let mut hessian = vec![DoubleDouble::default(); pattern.len()];
    // Adds the lower triangle of factor · left · rightᵀ.
    let mut add = |factor: DoubleDouble, left: &[(u32, f64)], right: &[(u32, f64)]| {
        for &(i, by_left) in left {
            let first = pattern.range(i as usize).start;
            for &(j, by_right) in right.iter().take_while(|term| term.0 <= i) {
                if let Ok(place) = pattern.row(i as usize).binary_search(&j) {
                    hessian[first + place].add_product(factor, by_left, by_right);
                }
            }
        }
    };
    let mut pointwise = Pointwise::new(evaluator.functions());
    for batch in &program.batches {
        for element in 0..batch.len() {
            let shares: Vec<f64> = batch
                .shares_of(element)
                .map(|(owner, coefficient)| weights[owner as usize] * coefficient)
                .collect();
            if shares.iter().all(|&share| share == 0.0) {
                continue;
            }
            let operands = batch.operands_of(element);
            let point: Vec<f64> = operands
                .iter()
                .map(|operand| values[operand.column(x.len())])
                .collect();
            let local = pointwise.precise_hessian(batch, element, &shares, &point);
            let chain: Vec<_> = operands.iter().map(gradient_of).collect();
            let places = (0..operands.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
            for ((a, b), entry) in places
                .zip(local)
                .filter(|(_, entry)| entry.rounded() != 0.0)
            {
                add(entry.settled(), &chain[a], &chain[b]);
                if a != b {
                    add(entry.settled(), &chain[b], &chain[a]);
                }
            }
        }
    }
    Ok(hessian)
}
