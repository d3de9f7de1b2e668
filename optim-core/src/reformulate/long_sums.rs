//! A long sum that would make a dense block gets a variable of its own.

use super::Definition;
use crate::model::{Operand, Program, Row};

/// A sum over more variables than this is long.
const LONG: usize = 100;
/// A long sum read by more rows than this would fill the Jacobian.
const MANY_READERS: usize = 4;

/// The nodes to lift, inner ones first.
pub(crate) fn long_sums(program: &Program) -> Vec<u32> {
    let (n, nodes) = (program.lower.len(), program.levels.len());
    if n <= 3 * LONG || (program.links.is_empty() && program.batches.iter().all(|batch| batch.stage == 0)) {
        return Vec::new();
    }
    // Widths count a variable once per term that holds it, which is cheap and errs towards lifting.
    let (mut width, mut readers, mut is_bent) = (vec![0_usize; nodes], vec![0; nodes], vec![false; nodes]);
    program.linear.iter().for_each(|term| width[term.owner as usize] += 1);
    for batch in &program.batches {
        for (position, operand) in batch.operands.iter().enumerate() {
            match operand.node() {
                Some(node) => is_bent[node as usize] |= !batch.is_piecewise_linear(),
                None => width[batch.owners[position / batch.arity()] as usize] += 1,
            }
        }
    }
    let readings = program.readings();
    readings.iter().for_each(|&(_, node)| readers[node as usize] += 1);
    let (mut lifted, mut is_lifted, mut total_width) = (Vec::new(), vec![false; nodes], 0);
    for (reader, node) in readings {
        let inner = node as usize;
        if !is_lifted[inner] && width[inner] > LONG && (is_bent[inner] || readers[inner] > MANY_READERS) {
            is_lifted[inner] = true;
            total_width += width[inner].min(n);
            lifted.push(node);
        }
        width[reader as usize] = n.min(width[reader as usize] + if is_lifted[inner] { 1 } else { width[inner] });
    }
    // With many long sums, as in a regression, one dense Hessian is no larger than the data.
    if n * n > 8 * total_width { lifted } else { Vec::new() }
}

/// Makes each node a row `node − w = 0`, and has its readers read the new variable w.
pub(super) fn lift(program: &mut Program, nodes: &[u32], definitions: &mut Vec<Definition>) {
    let mut variable_of = vec![None; program.levels.len()];
    for &node in nodes {
        let variable = program.new_variable(f64::NEG_INFINITY, f64::INFINITY);
        variable_of[node as usize] = Some(variable);
        program.add_term(node, variable, -1.0);
        program.rows.push(Row { node, lower: 0.0, upper: 0.0 });
        definitions.push(Definition(vec![(Operand::of_node(node), 1.0)]));
    }
    let replaced = |operand: Operand| operand.node().and_then(|node| variable_of[node as usize]).unwrap_or(operand);
    for link in std::mem::take(&mut program.links) {
        program.add_term(link.owner, replaced(link.operand), link.coefficient);
    }
    program.batches.iter_mut().flat_map(|batch| &mut batch.operands).for_each(|operand| *operand = replaced(*operand));
    program.tidy();
}
