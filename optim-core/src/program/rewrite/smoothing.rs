//! A program with the kinks that cannot be removed rounded off, so that Newton's method applies.

use crate::formula::{Corner, Kernel};
use crate::problem::Kinks;
use crate::program::{Batch, Formula, Program};

fn may_have_kinks(batch: &Batch) -> bool {
    let Some(kernel) = batch.kernel() else {
        return true;
    };
    let is_sharp =
        |corner: Corner| (0..batch.len()).any(|element| corner.is_sharp(batch.data_of(element)));
    let mut corners = kernel
        .formula
        .iter()
        .filter_map(|&node| Corner::at(&kernel.formula, node));
    kernel.has_branches() || corners.any(is_sharp)
}

pub(crate) fn remaining_kinks(program: &Program) -> Kinks {
    let kinked: Vec<&Batch> = program
        .batches
        .iter()
        .filter(|batch| may_have_kinks(batch))
        .collect();
    if kinked.is_empty() {
        return Kinks::None;
    }
    let mut is_in_equality = vec![false; program.levels.len()];
    for row in &program.rows {
        is_in_equality[row.node as usize] = row.lower == row.upper;
    }
    for (reader, node) in program.readings().into_iter().rev() {
        is_in_equality[node as usize] |= is_in_equality[reader as usize];
    }
    let is_unruly = |batch: &&Batch| {
        batch.is_call()
            || batch
                .owners
                .iter()
                .any(|&owner| is_in_equality[owner as usize])
    };
    if kinked.iter().any(is_unruly) {
        Kinks::Unruly
    } else {
        Kinks::Stated
    }
}

/// `before` and `after` hold the variables and then the nodes, at two points. Each kink is rounded
/// over `share` of what its argument does between them.
pub(crate) fn smoothed(original: &Program, before: &[f64], after: &[f64], share: f64) -> Program {
    let n = original.lower.len();
    let mut program = original.clone();
    for batch in program
        .batches
        .iter_mut()
        .filter(|batch| may_have_kinks(batch))
    {
        let is_opaque = batch.kernel().is_none_or(Kernel::has_branches);
        if is_opaque {
            let change = |column: usize| share * (after[column] - before[column]);
            batch.smoothing = batch
                .operands
                .iter()
                .map(|operand| change(operand.column(n)))
                .collect();
        }
        let Formula::Kernel(kernel) = batch.formula.clone() else {
            continue;
        };
        let Some(rounded) = kernel.rounded() else {
            continue;
        };
        let mut data = Vec::new();
        for element in 0..batch.len() {
            let own = batch.data_of(element);
            let [from, to] = [before, after].map(|values| {
                let operands = batch
                    .operands_of(element)
                    .iter()
                    .map(|operand| values[operand.column(n)]);
                kernel.node_values(&operands.collect::<Vec<_>>(), own)
            });
            data.extend_from_slice(own);
            data.extend(
                rounded
                    .corners
                    .iter()
                    .map(|corner| corner.width(own, &from, &to, share)),
            );
        }
        batch.data = data;
        batch.formula = Formula::Kernel(rounded.kernel.clone());
    }
    program
}
