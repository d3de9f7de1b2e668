//! Where a formula has lost the effect of its operands in rounding, as a died-out exponential has.

use super::{Formula, Functions, Operand, Program};
use crate::formula::{Binary, Node, Recording, Unary};
use crate::thresholds::rule::{FEW, STATIONARY};

/// An effect below this share is one that the test of stationarity may not see.
const LOST: f64 = FEW * STATIONARY;

/// The operands of every such element. `values` holds the variables and then the nodes.
pub(crate) fn saturated_operands(
    program: &Program,
    functions: &Functions<'_>,
    values: &[f64],
) -> Vec<Operand> {
    let mut found = Vec::new();
    let mut recording = Recording::default();
    let mut arguments = Vec::new();
    for batch in &program.batches {
        for element in 0..batch.len() {
            let operands = batch.operands_of(element);
            let value = |operand: &Operand| operand.value_in(values, program.lower.len());
            arguments.clear();
            arguments.extend(operands.iter().map(value));
            let data = batch.data_of(element);
            let is_lost = match &batch.formula {
                Formula::Kernel(kernel) => {
                    is_saturated(&kernel.formula, &kernel.node_values(&arguments, data))
                }
                Formula::Call { outputs, .. } => {
                    functions.record(data[0], &arguments, *outputs, &mut recording);
                    is_saturated(&recording.formula, &recording.values)
                }
            };
            if is_lost {
                found.extend_from_slice(operands);
            }
        }
    }
    found
}

fn is_saturated(formula: &[Node], values: &[f64]) -> bool {
    let size = |id: u32| values[id as usize].abs();
    // A product that is merely small may be a zero with rounding error, which hides nothing.
    let is_swamped = |small: u32, large: u32| {
        let may_fade = matches!(
            formula[small as usize],
            Node::Number(_)
                | Node::Datum(_)
                | Node::Binary(Binary::Div | Binary::Pow, ..)
                | Node::Unary(Unary::Powi(..0), _)
        );
        may_fade && 0.0 < size(small) && size(small) < LOST * size(large)
    };
    formula.iter().zip(values).any(|(&node, value)| match node {
        Node::Unary(Unary::Exp | Unary::ExpM1 | Unary::Sinh | Unary::Cosh, a) => {
            size(a) > -LOST.ln()
        }
        Node::Unary(Unary::Tanh, a) => 2.0 * size(a) > -LOST.ln(),
        Node::Unary(Unary::Atan, a) => size(a) > LOST.recip(),
        Node::Unary(Unary::Special(function, order), a) => {
            function.derivative(order + 2, values[a as usize]).abs() < LOST && size(a) > 1.0
        }
        Node::Binary(Binary::LogAddExp, a, b) => {
            (values[a as usize] - values[b as usize]).abs() > -LOST.ln()
        }
        Node::Binary(Binary::Add | Binary::Sub, a, b) => is_swamped(a, b) || is_swamped(b, a),
        Node::Binary(Binary::Pow, a, b)
            if !matches!(formula[b as usize], Node::Number(_) | Node::Datum(_)) =>
        {
            size(a) > 0.0 && value.abs().ln().abs() > -LOST.ln()
        }
        Node::Binary(Binary::Mul | Binary::Div | Binary::Pow, ..)
        | Node::Unary(Unary::Powi(_), _) => {
            !value.is_normal() && node.children().all(|child| size(child) > 0.0)
        }
        _ => false,
    })
}
