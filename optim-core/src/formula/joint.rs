//! The derivatives of a formula with several results, which share their work.
//!
//! Each result has a weight, which follows the formula's data. The Hessian is that of the weighted
//! sum, and comes from differentiating its gradient, so its cost does not grow with the results.

use super::arithmetic::Arithmetic;
use super::dual_parts::differentiate;
use super::graph::{Graph, Id, Node};
use super::kernel::{Kernel, Order};
use std::collections::BTreeMap;

/// Each output's node in `graph`, with its slots.
pub(super) fn outputs(kernel: &Kernel, graph: &Graph, order: Order) -> Vec<((u32, u32), Id)> {
    let mut outputs = Vec::new();
    if order == Order::Second {
        let scratch = Graph::default();
        let (slots, derivatives): (Vec<u32>, Vec<Id>) =
            gradient(kernel, &scratch).into_iter().unzip();
        let (formula, derivatives) = scratch.extract(&derivatives);
        for (row, dual) in
            slots
                .into_iter()
                .zip(differentiate(graph, &formula, &derivatives, false))
        {
            let lower = dual.first.range(..=row);
            outputs.extend(lower.map(|(&column, &part)| ((row, column), part)));
        }
        return outputs;
    }
    for (dual, result) in differentiate(graph, &kernel.formula, &kernel.results, false)
        .into_iter()
        .zip(0..)
    {
        let weighted = |part: Id| graph.times(weight(kernel, graph, result), part);
        if order == Order::Value {
            outputs.push(((result, 0), weighted(dual.value)));
        } else {
            outputs.extend(
                dual.first
                    .into_iter()
                    .map(|(slot, part)| ((result, slot), weighted(part))),
            );
        }
    }
    outputs
}

fn weight(kernel: &Kernel, graph: &Graph, result: u32) -> Id {
    graph.insert(Node::Datum(kernel.data as u32 + result))
}

/// By operand: the derivative of the weighted sum of the results, from one sweep backwards.
fn gradient(kernel: &Kernel, g: &Graph) -> BTreeMap<u32, Id> {
    let ids = g.absorb(&kernel.formula);
    let zero = g.number(0.0);
    let mut adjoints = vec![zero; g.len()];
    for (&node, result) in kernel.results.iter().zip(0..) {
        let adjoint = &mut adjoints[ids[node as usize] as usize];
        *adjoint = g.add(*adjoint, weight(kernel, g, result));
    }
    let mut derivatives = BTreeMap::new();
    for id in (0..adjoints.len() as Id).rev() {
        let adjoint = adjoints[id as usize];
        let (children, shares) = match g.node(id) {
            _ if g.is_data(id) || g.is_zero(adjoint) => continue,
            Node::Number(_) | Node::Datum(_) => continue,
            Node::Operand(slot) => {
                derivatives.insert(slot, adjoint);
                continue;
            }
            Node::Unary(op, a) => ([a, a], [op.derivatives(g, a, id).0, zero]),
            Node::Binary(op, a, b) => {
                let [by_a, by_b, ..] = op.partials(g, a, b, id);
                ([a, b], [by_a, by_b])
            }
            Node::Select(condition, a, b) => ([a, b], [condition, g.sub(g.number(1.0), condition)]),
        };
        for (child, share) in children.into_iter().zip(shares) {
            adjoints[child as usize] = g.add(adjoints[child as usize], g.times(adjoint, share));
        }
    }
    derivatives
}
