//! A long sum that would make a dense block gets a variable of its own.

use super::Definition;
use crate::program::{Operand, Program, Row};

/// A sum over more variables than this is long.
const LONG: usize = 100;
/// Past this level a node is a link of a recurrence. Every link has a dense block of its own, so a
/// shorter sum counts as long.
const DEEP: u32 = 16;
const LONG_IN_A_CHAIN: usize = 16;
/// A long sum read by more rows than this would fill the Jacobian.
const MANY_READERS: usize = 4;
/// Up to this many variables, a dense Hessian is cheap.
const FEW_VARIABLES: usize = 3 * LONG;
/// A dense Hessian is worth avoiding once it has this many entries for each term of the long sums.
const ENTRIES_PER_TERM: usize = 8;

/// The nodes to lift, inner ones first.
pub(crate) fn long_sums(program: &Program) -> Vec<u32> {
    let n = program.lower.len();
    let nodes = program.levels.len();
    let is_flat = program.links.is_empty() && program.batches.iter().all(|batch| batch.stage == 0);
    if n <= FEW_VARIABLES || is_flat {
        return Vec::new();
    }
    // Widths count a variable once per term that holds it, which is cheap and errs towards lifting.
    let mut width = vec![0_usize; nodes];
    let mut readers = vec![0; nodes];
    let mut is_bent = vec![false; nodes];
    for term in program.linear.iter() {
        width[term.owner as usize] += 1;
    }
    for batch in &program.batches {
        for (owner, operand) in batch.dependencies() {
            match operand.node() {
                Some(node) => is_bent[node as usize] |= !batch.is_piecewise_linear(),
                None => width[owner as usize] += 1,
            }
        }
    }
    let readings = program.readings();
    // A node has the readers of its readers, as a running total does.
    for &(reader, node) in readings.iter().rev() {
        let inherited = readers[reader as usize].max(1);
        readers[node as usize] = (readers[node as usize] + inherited).min(MANY_READERS + 1);
    }
    let mut lifted = Vec::new();
    let mut is_lifted = vec![false; nodes];
    let mut total_width = 0;
    for (reader, node) in readings {
        let inner = node as usize;
        let would_fill = is_bent[inner] || readers[inner] > MANY_READERS;
        let longest = if program.levels[inner] > DEEP {
            LONG_IN_A_CHAIN
        } else {
            LONG
        };
        if !is_lifted[inner] && width[inner] > longest && would_fill {
            is_lifted[inner] = true;
            total_width += width[inner].min(n);
            lifted.push(node);
        }
        width[reader as usize] =
            n.min(width[reader as usize] + if is_lifted[inner] { 1 } else { width[inner] });
    }
    // With many long sums, as in a regression, one dense Hessian is no larger than the data.
    if n * n > ENTRIES_PER_TERM * total_width {
        lifted
    } else {
        Vec::new()
    }
}

/// Makes each node a row `node − w = 0`, and has its readers read the new variable w.
pub(super) fn lift(program: &mut Program, nodes: &[u32], definitions: &mut Vec<Definition>) {
    let mut variable_of = vec![None; program.levels.len()];
    for &node in nodes {
        let variable = program.new_variable(f64::NEG_INFINITY, f64::INFINITY);
        variable_of[node as usize] = Some(variable);
        program.add_term(node, variable, -1.0);
        program.rows.push(Row {
            node,
            lower: 0.0,
            upper: 0.0,
        });
        definitions.push(Definition(vec![(Operand::of_node(node), 1.0)]));
    }
    let replaced = |operand: Operand| {
        operand
            .node()
            .and_then(|node| variable_of[node as usize])
            .unwrap_or(operand)
    };
    for link in std::mem::take(&mut program.links) {
        program.add_term(link.owner, replaced(link.operand), link.coefficient);
    }
    for operand in program
        .batches
        .iter_mut()
        .flat_map(|batch| &mut batch.operands)
    {
        *operand = replaced(*operand);
    }
    program.tidy();
}
