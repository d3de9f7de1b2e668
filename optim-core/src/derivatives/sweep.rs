//! One pass over a batch of elements: gather their inputs, run the tape, scatter the outputs.

use super::blur::blurred;
use super::generic::formula;
use super::lanes::{InLanes, Pass};
use crate::formula::Order;
use crate::formula::times;
use crate::problem::Shape;
use crate::program::{Batch, Formula, Functions, Operand};
use num_dual::HyperDual64;
use std::borrow::Cow;

/// Marks a Hessian target that two slots of one element share, which therefore takes the value
/// twice.
pub(super) const TWICE: u32 = 1 << 31;

/// For each output of a batch's elements, the pair of slots that it is a derivative by.
pub(super) fn slots(batch: &Batch, order: Order) -> Cow<'static, [(u32, u32)]> {
    let all = 0..batch.arity() as u32;
    match (batch.formula, order) {
        (Formula::Kernel(kernel), _) if batch.blur.is_empty() => {
            Cow::Borrowed(&kernel.derived(order).slots)
        }
        (_, Order::Value) => Cow::Borrowed(&[(0, 0)]),
        (_, Order::First) => all.map(|slot| (slot, slot)).collect(),
        (_, Order::Second) => all.flat_map(|a| (0..=a).map(move |b| (a, b))).collect(),
    }
}

/// What every sweep reads.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    /// The variables, then the nodes.
    pub values: &'a [f64],
    pub variables: usize,
    /// By node: a factor on its elements' outputs.
    pub weights: Option<&'a [f64]>,
}

/// Where a batch's outputs are added: `targets` has one position in `sums` per element and output.
pub(super) struct Scatter<'a> {
    pub targets: &'a [u32],
    pub sums: &'a mut [f64],
}

impl Inputs<'_> {
    #[inline(always)]
    pub fn weight(&self, coefficient: f64, owner: u32) -> f64 {
        self.weights
            .map_or(coefficient, |weights| coefficient * weights[owner as usize])
    }
}

#[inline(always)]
pub(super) fn add_at(sums: &mut [f64], target: u32, value: f64) {
    match sums.get_mut(target as usize) {
        Some(sum) => *sum += value,
        None => sums[(target & !TWICE) as usize] += 2.0 * value,
    }
}

pub(super) struct Sweeper<'m> {
    shape: std::rc::Rc<Shape>,
    functions: std::rc::Rc<Functions<'m, HyperDual64>>,
    registers: Vec<f64>,
    arguments: Vec<HyperDual64>,
    instruction_set: pulp::Arch,
}

impl<'m> Sweeper<'m> {
    pub fn new(
        functions: std::rc::Rc<Functions<'m, HyperDual64>>,
        shape: std::rc::Rc<Shape>,
    ) -> Self {
        Self {
            shape,
            functions,
            registers: Vec::new(),
            arguments: Vec::new(),
            instruction_set: pulp::Arch::new(),
        }
    }

    pub fn functions(&self) -> std::rc::Rc<Functions<'m, HyperDual64>> {
        self.functions.clone()
    }

    pub fn sweep(&mut self, batch: &Batch, order: Order, inputs: Inputs<'_>, scatter: Scatter<'_>) {
        if !batch.blur.is_empty() {
            return self.sweep_blurred(batch, order, inputs, scatter);
        }
        let Formula::Kernel(kernel) = batch.formula else {
            return self.sweep_calls(batch, order, inputs, scatter);
        };
        if scatter.targets.is_empty() {
            return;
        }
        let tape = &kernel.derived(order).tape;
        let registers = &mut self.registers;
        let pass = Pass {
            batch,
            tape,
            inputs,
            scatter,
            registers,
            may_rescue: order != Order::Value,
        };
        // Narrower lanes for a short batch, which would leave most of a wide one idle.
        match batch.len() {
            1 => pass.run::<1>(),
            2..=4 => self.instruction_set.dispatch(InLanes::<4>(pass)),
            5..=24 => self.instruction_set.dispatch(InLanes::<8>(pass)),
            _ => self.instruction_set.dispatch(InLanes::<32>(pass)),
        }
    }

    fn sweep_blurred(&self, batch: &Batch, order: Order, inputs: Inputs<'_>, scatter: Scatter<'_>) {
        let arity = batch.arity();
        let pairs = slots(batch, order);
        let mut targets = scatter.targets.iter();
        for (element, reach) in batch.blur.chunks_exact(arity).enumerate() {
            let function = |arguments: &[HyperDual64]| match batch.formula {
                Formula::Kernel(kernel) => {
                    formula(&kernel.formula, arguments, batch.data_of(element))
                }
                Formula::Call(_) => self.functions.call(batch.data[element], arguments),
            };
            let [x, ahead, behind] = [0.0, 1.0, -1.0].map(|sign| {
                let moved = |(&operand, change): (&Operand, &f64)| {
                    self.moved(operand, inputs, sign * change)
                };
                batch
                    .operands_of(element)
                    .iter()
                    .zip(reach)
                    .map(moved)
                    .collect::<Vec<f64>>()
            });
            let average = blurred(&function, &x, reach, [&ahead, &behind]);
            let weight = inputs.weight(batch.coefficients[element], batch.owners[element]);
            for (&(a, b), &target) in pairs.iter().zip(&mut targets) {
                let output = match order {
                    Order::Value => average.value,
                    Order::First => average.gradient[a as usize],
                    Order::Second => average.hessian[a as usize * arity + b as usize],
                };
                add_at(scatter.sums, target, times(weight, output));
            }
        }
    }

    /// An operand's value after a change, which takes no variable outside its bounds.
    fn moved(&self, operand: Operand, inputs: Inputs<'_>, change: f64) -> f64 {
        let column = operand.column(inputs.variables);
        let value = inputs.values[column] + change;
        match operand.node() {
            Some(_) => value,
            None => value.clamp(self.shape.lower[column], self.shape.upper[column]),
        }
    }

    /// A user's function runs in hyper-dual numbers at every order, so that its value never depends
    /// on the order.
    fn sweep_calls(
        &mut self,
        batch: &Batch,
        order: Order,
        inputs: Inputs<'_>,
        scatter: Scatter<'_>,
    ) {
        let pairs = slots(batch, order);
        let mut targets = scatter.targets.iter();
        for element in 0..batch.len() {
            let weight = inputs.weight(batch.coefficients[element], batch.owners[element]);
            for &(a, b) in pairs.iter() {
                self.arguments.clear();
                self.arguments
                    .extend(batch.operands_of(element).iter().map(|operand| {
                        HyperDual64::from(inputs.values[operand.column(inputs.variables)])
                    }));
                self.arguments[a as usize].eps1 = 1.0;
                self.arguments[b as usize].eps2 = 1.0;
                let result = self.functions.call(batch.data[element], &self.arguments);
                let output = [result.re, result.eps1, result.eps1eps2][order as usize];
                if let Some(&target) = targets.next() {
                    add_at(scatter.sums, target, times(weight, output));
                }
            }
        }
    }
}

/// The length of [`slots`], without making them.
pub(super) fn outputs(batch: &Batch, order: Order) -> usize {
    let arity = batch.arity();
    match batch.formula {
        Formula::Kernel(kernel) if batch.blur.is_empty() => kernel.derived(order).slots.len(),
        _ => [1, arity, arity * (arity + 1) / 2][order as usize],
    }
}
