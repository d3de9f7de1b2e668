//! A program evaluated in any [`Scalar`], one element at a time.

use super::functions::Functions;
use super::nodes::{Batch, Formula, Operand, Program, Term};
use crate::Scalar;
use crate::formula::{Recording, in_scalars};

/// The value of every node at `x`. The program need not be tidy.
pub(crate) fn node_values<D: Scalar>(
    program: &Program,
    functions: &Functions<'_>,
    x: &[D],
) -> Vec<D> {
    let mut nodes: Vec<D> = program
        .constants
        .iter()
        .map(|&constant| D::from(constant))
        .collect();
    let value = |nodes: &[D], operand: Operand| match operand.node() {
        Some(node) => nodes[node as usize],
        None => x[operand.column(x.len())],
    };
    let mut links: Vec<Term> = program.links.clone();
    links.sort_by_key(|link| program.level(link.operand));
    let mut batches: Vec<&Batch> = program.batches.iter().collect();
    batches.sort_by_key(|batch| batch.stage);
    let mut terms = program.linear.iter().chain(links).peekable();
    let mut batches = batches.into_iter().peekable();
    let mut recording = Recording::default();
    let mut operands = Vec::new();
    let mut values = Vec::new();
    for stage in 0..=program.deepest_level() {
        while let Some(term) = terms.next_if(|term| program.level(term.operand) == stage) {
            let addend = value(&nodes, term.operand) * term.coefficient;
            nodes[term.owner as usize] += addend;
        }
        while let Some(batch) = batches.next_if(|batch| batch.stage == stage) {
            for element in 0..batch.len() {
                operands.clear();
                operands.extend(
                    batch
                        .operands_of(element)
                        .iter()
                        .map(|&operand| value(&nodes, operand)),
                );
                let data = batch.data_of(element);
                let (formula, data, results) = match &batch.formula {
                    Formula::Kernel(kernel) => (&kernel.formula, data, &kernel.results),
                    Formula::Call { outputs, .. } => {
                        let point: Vec<f64> = operands.iter().map(D::re).collect();
                        functions.record(data[0], &point, *outputs, &mut recording);
                        (&recording.formula, &recording.data[..], &recording.results)
                    }
                };
                in_scalars(formula, &operands, data, &mut values);
                for ((owner, coefficient), &result) in batch.shares_of(element).zip(results) {
                    if coefficient != 0.0 {
                        nodes[owner as usize] += values[result as usize] * coefficient;
                    }
                }
            }
        }
    }
    nodes
}
