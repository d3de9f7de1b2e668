//! A sum of squares as the list of its residuals.

use crate::Error;
use crate::formula::Node;
use crate::program::{Batch, Formula, Program, Row};

/// The program whose rows are the residuals, and whose objective is the constant beside their
/// squares.
pub(crate) fn residuals(original: &Program) -> Result<Program, Error> {
    let not_squares = || {
        Error::invalid(
            "the objective is not a sum of squares with these data: one of its weights is negative",
        )
        .leaving_out("needs a sum of squares with no negative weight")
    };
    let mut weights = vec![0.0; original.levels.len()];
    weights[original.objective as usize] = 1.0;
    for link in original.links.iter().rev() {
        weights[link.operand.node().unwrap_or_default() as usize] +=
            weights[link.owner as usize] * link.coefficient;
    }
    if original
        .linear
        .iter()
        .any(|term| weights[term.owner as usize] * term.coefficient != 0.0)
    {
        return Err(not_squares());
    }

    let mut program = Program {
        rows: Vec::new(),
        ..original.clone()
    };
    program.objective = program.new_node();
    program.constants[program.objective as usize] =
        crate::linalg::vector::dot(&weights, &original.constants);
    for batch in &original.batches {
        let mut roots = None;
        for (element, (&owner, coefficient)) in
            batch.owners.iter().zip(&batch.coefficients).enumerate()
        {
            let weight = weights[owner as usize] * coefficient;
            if weight == 0.0 {
                continue;
            }
            let root = batch.kernel().and_then(|kernel| kernel.root.as_ref());
            let root = root.filter(|_| weight > 0.0).ok_or_else(not_squares)?;
            let node = program.new_node();
            program.rows.push(Row {
                node,
                lower: 0.0,
                upper: 0.0,
            });
            if let [Node::Operand(_)] = root.formula[..] {
                program.add_term(node, batch.operands[element], weight.sqrt());
            } else {
                program.lift_above(node, batch.stage);
                roots
                    .get_or_insert_with(|| Batch::new(Formula::Kernel(root.clone()), batch.stage))
                    .copy(batch, element, [(node, weight.sqrt())]);
            }
        }
        program.batches.extend(roots);
    }
    program.tidy();
    Ok(program)
}
