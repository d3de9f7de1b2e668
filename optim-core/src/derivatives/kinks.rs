//! Finds the elements that sit on a kink.

use super::pointwise::Pointwise;
use crate::formula::times;
use crate::program::{Batch, Functions, Program, node_values};
use std::rc::Rc;

/// Over a step this many times as long, a smooth slope changes as many times as much, and a jump stays
/// as it was.
const LONGER: f64 = 8.0;
/// A change in slope below this share of the slope is rounding.
const FAINT: f64 = 1e-9;

/// The serial number of the first element, in the objective or in the `rows` that are marked, whose slope
/// jumps between `x − step` and `x + step`.
pub(super) fn first_kink(
    program: &Program,
    functions: &Rc<Functions<'_>>,
    rows: &[bool],
    x: &[f64],
    step: &[f64],
) -> Option<u32> {
    let suspects: Vec<&Batch> = program
        .batches
        .iter()
        .filter(|batch| {
            batch
                .kernel()
                .is_none_or(|kernel| kernel.rounded().is_some() || kernel.has_branches())
        })
        .collect();
    if suspects.is_empty() {
        return None;
    }
    let mut counts = vec![false; program.levels.len()];
    counts[program.objective as usize] = true;
    for (row, &is_marked) in program.rows.iter().zip(rows) {
        counts[row.node as usize] = is_marked;
    }
    for (reader, node) in program.readings().into_iter().rev() {
        counts[node as usize] |= counts[reader as usize];
    }
    let ends = [-1.0, 1.0, -LONGER, LONGER].map(|length| {
        let x: Vec<f64> = x
            .iter()
            .zip(step)
            .map(|(value, step)| value + length * step)
            .collect();
        let nodes = node_values(program, functions, &x);
        [x, nodes].concat()
    });
    let mut pointwise = Pointwise::new(functions.clone());
    let mut jumps = |batch: &Batch, element: usize, output: usize| {
        let points = ends.each_ref().map(|values| {
            let operands = batch.operands_of(element).iter();
            operands
                .map(|operand| values[operand.column(x.len())])
                .collect::<Vec<f64>>()
        });
        let slopes = points
            .each_ref()
            .map(|point| pointwise.derivatives(batch, element, output, point).1);
        let along = |size: &dyn Fn(usize) -> f64| -> f64 {
            (0..batch.arity())
                .map(|k| times(size(k).abs(), (points[1][k] - points[0][k]).abs()))
                .sum()
        };
        let near = along(&|k| slopes[1][k] - slopes[0][k]);
        let far = along(&|k| slopes[3][k] - slopes[2][k]);
        near > 0.5 * far && near > FAINT * along(&|k| slopes[1][k])
    };
    let mut first = None;
    for batch in suspects {
        let mut places = 0..batch.owners.len();
        let is_kinked = |&place: &usize| {
            let counts = counts[batch.owners[place] as usize] && batch.coefficients[place] != 0.0;
            counts && jumps(batch, place / batch.outputs(), place % batch.outputs())
        };
        let serial = places
            .find(is_kinked)
            .map(|place| batch.serials[place / batch.outputs()]);
        first = first.into_iter().chain(serial).min();
    }
    first
}
