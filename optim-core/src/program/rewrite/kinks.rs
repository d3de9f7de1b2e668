//! `abs`, `max` and `min` in convex position become a variable that is held above (or below) each
//! of their pieces.

use super::Definition;
use crate::formula::{Binary, Node, Unary};
use crate::program::{Batch, Operand, Program, Row};

/// Which ways the model would like a node's value to move, as bits.
type Pressure = u8;
const DOWN: Pressure = 1;
const UP: Pressure = 2;

fn through(pressure: Pressure, factor: f64) -> Pressure {
    match factor {
        0.0 => 0,
        ..0.0 => ((pressure & DOWN) << 1) | ((pressure & UP) >> 1),
        _ => pressure,
    }
}

/// 1 for `max` and `abs`, −1 for `min`; and whether it is `abs`.
fn kink(batch: &Batch) -> Option<(f64, bool)> {
    batch.kernel()?.bare_kink().map(|node| {
        (
            if matches!(node, Node::Binary(Binary::Min, ..)) {
                -1.0
            } else {
                1.0
            },
            matches!(node, Node::Unary(Unary::Abs, _)),
        )
    })
}

pub(super) fn has_kinks(program: &Program) -> bool {
    program.batches.iter().any(|batch| kink(batch).is_some())
}

fn pressures(program: &Program) -> Vec<Pressure> {
    let mut pressures = vec![0; program.levels.len()];
    pressures[program.objective as usize] = DOWN;
    for row in &program.rows {
        pressures[row.node as usize] = if row.upper.is_finite() { DOWN } else { 0 }
            | if row.lower.is_finite() { UP } else { 0 };
    }
    let mut links = program.links.iter().rev().peekable();
    let mut batches = program.batches.iter().rev().peekable();
    for stage in (1..=program.deepest_level()).rev() {
        while let Some(link) = links.next_if(|link| program.level(link.operand) == stage) {
            pressures[link.operand.node().unwrap_or_default() as usize] |=
                through(pressures[link.owner as usize], link.coefficient);
        }
        while let Some(batch) = batches.next_if(|batch| batch.stage == stage) {
            let keeps_order = matches!(kink(batch), Some((_, false)));
            for element in 0..batch.len() {
                let passed = if keeps_order {
                    through(
                        pressures[batch.owners[element] as usize],
                        batch.coefficients[element],
                    )
                } else {
                    DOWN | UP
                };
                for node in batch
                    .operands_of(element)
                    .iter()
                    .filter_map(|operand| operand.node())
                {
                    pressures[node as usize] |= passed;
                }
            }
        }
    }
    pressures
}

/// Replaces the kinks that the model presses against their pieces.
pub(super) fn remove_kinks(program: &mut Program, definitions: &mut Vec<Definition>) {
    let pressures = pressures(program);
    let mut readers = vec![0_u32; pressures.len()];
    let mut terms = vec![0_u32; pressures.len()];
    let mut last_element = vec![None; pressures.len()];
    for (_, node) in program.readings() {
        readers[node as usize] += 1;
    }
    for term in program.linear.iter().chain(program.links.iter().copied()) {
        terms[term.owner as usize] += 1;
    }
    let mut batches = std::mem::take(&mut program.batches);
    for (position, batch) in batches.iter().enumerate() {
        for (element, &owner) in batch.owners.iter().enumerate() {
            terms[owner as usize] += 1;
            last_element[owner as usize] = Some((position, element));
        }
    }

    let mut replaced: Vec<Vec<bool>> = batches
        .iter()
        .map(|batch| vec![false; batch.len()])
        .collect();
    // Outer kinks first, so that a tree of maxima becomes one variable.
    for (position, batch) in batches.iter().enumerate().rev() {
        let Some((side, _)) = kink(batch) else {
            continue;
        };
        for element in 0..batch.len() {
            let owner = batch.owners[element];
            let coefficient = batch.coefficients[element];
            if replaced[position][element]
                || through(pressures[owner as usize], coefficient * side) != DOWN
            {
                continue;
            }
            let mut pieces = Vec::new();
            let mut open = vec![(position, element)];
            while let Some((position, element)) = open.pop() {
                replaced[position][element] = true;
                let operands = batches[position].operands_of(element);
                let is_abs = matches!(kink(&batches[position]), Some((_, true)));
                if is_abs {
                    pieces.extend([(operands[0], 1.0), (operands[0], -1.0)]);
                    continue;
                }
                for &operand in operands {
                    let is_bare = |&node: &usize| {
                        readers[node] == 1 && terms[node] == 1 && program.constants[node] == 0.0
                    };
                    let continues = |&(position, element): &(usize, usize)| {
                        batches[position].coefficients[element] == 1.0
                            && kink(&batches[position]).is_some_and(|(inner, _)| inner == side)
                    };
                    match operand
                        .node()
                        .map(|node| node as usize)
                        .filter(is_bare)
                        .and_then(|node| last_element[node])
                        .filter(continues)
                    {
                        Some(inner) => open.push(inner),
                        None => pieces.push((operand, 1.0)),
                    }
                }
            }
            let level = add_level(program, side, &pieces);
            program.add_term(owner, level, coefficient * side);
            definitions.push(Definition(
                pieces
                    .into_iter()
                    .map(|(operand, sign)| (operand, sign * side))
                    .collect(),
            ));
        }
    }
    for (batch, replaced) in batches.iter_mut().zip(&replaced) {
        batch.retain(|_, element| !replaced[element]);
    }
    program.batches = batches;
    program.tidy();
}

/// A new variable t with one row `side · piece − t ≤ 0` per piece.
fn add_level(program: &mut Program, side: f64, pieces: &[(Operand, f64)]) -> Operand {
    let level = program.new_variable(f64::NEG_INFINITY, f64::INFINITY);
    for &(operand, sign) in pieces {
        let node = program.new_node();
        program.add_term(node, operand, side * sign);
        program.add_term(node, level, -1.0);
        program.rows.push(Row {
            node,
            lower: f64::NEG_INFINITY,
            upper: 0.0,
        });
    }
    level
}
