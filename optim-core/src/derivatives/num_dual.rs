//! A batch of elements evaluated in num-dual's numbers, one element at a time.
//!
//! An element is a formula of a few operands, added to a sum with a weight. Each is expanded about
//! its operands' values, and the parts of that expansion are added to the sparse matrices.

use super::sweep::{Inputs, Scatter, add_at, slots};
use crate::formula::{HyperDual, Kernel, Order, Taylor, in_scalars, times};
use crate::program::{Batch, Functions};

pub(super) fn sweep(
    batch: &Batch,
    functions: &Functions<'_>,
    order: Order,
    inputs: Inputs<'_>,
    scatter: Scatter<'_>,
) {
    let pass = Pass {
        batch,
        order,
        inputs,
        scatter,
    };
    // A smaller number is quicker, and a larger one needs fewer calls.
    match (batch.kernel(), batch.arity()) {
        (None, _) => pass.run(|data, x, results| functions.in_duals(data[0], x, results)),
        (Some(kernel), arity) if arity == 1 || order == Order::Value => {
            pass.run(formula::<1>(kernel))
        }
        (Some(kernel), 2) => pass.run(formula::<2>(kernel)),
        (Some(kernel), _) => pass.run(formula::<4>(kernel)),
    }
}

/// A kernel as a function of its data and its operands, which appends its results.
fn formula<const N: usize>(
    kernel: &Kernel,
) -> impl FnMut(&[f64], &[HyperDual<N>], &mut Vec<HyperDual<N>>) {
    let mut nodes = Vec::new();
    move |data, operands, results| {
        in_scalars(&kernel.formula, operands, data, &mut nodes);
        results.extend(kernel.results.iter().map(|&node| nodes[node as usize]));
    }
}

struct Pass<'a> {
    batch: &'a Batch,
    order: Order,
    inputs: Inputs<'a>,
    scatter: Scatter<'a>,
}

impl Pass<'_> {
    fn run<const N: usize>(
        self,
        mut function: impl FnMut(&[f64], &[HyperDual<N>], &mut Vec<HyperDual<N>>),
    ) {
        let Self {
            batch,
            order,
            inputs,
            scatter,
        } = self;
        let slots = slots(batch, order);
        let mut taylor = Taylor::default();
        let mut work = Default::default();
        let mut x = Vec::new();
        let mut weights = Vec::new();
        for (element, targets) in scatter.targets.chunks_exact(slots.len()).enumerate() {
            let operands = batch.operands_of(element).iter();
            x.clear();
            x.extend(operands.map(|operand| inputs.values[operand.column(inputs.variables)]));
            let shares = batch.shares_of(element);
            weights.clear();
            weights.extend(shares.map(|(owner, factor)| inputs.weight(factor, owner)));

            let data = batch.data_of(element);
            taylor.expand(&x, (weights.len(), order), &mut work, |x, results| {
                function(data, x, results)
            });

            for (&target, &(a, b)) in targets.iter().zip(&*slots) {
                let [a, b] = [a as usize, b as usize];
                let weighted =
                    |(result, &weight): (usize, &f64)| times(weight, taylor.second(result, a, b));
                let part = match order {
                    Order::Value => times(weights[a], taylor.values[a]),
                    Order::First => times(weights[a], taylor.first(a, b)),
                    Order::Second => weights.iter().enumerate().map(weighted).sum(),
                };
                add_at(scatter.sums, target, part);
            }
        }
    }
}
