//! One pass over a batch of elements: gather their inputs, run the tape, scatter the outputs.

use super::lanes::{InLanes, Pass};
use super::pointwise::Pointwise;
use crate::formula::{Kernel, Order};
use crate::problem::{Derivatives, Shape};
use crate::program::{Batch, Functions};
use std::borrow::Cow;
use std::rc::Rc;

/// Marks a Hessian target that two slots of one element share, which therefore takes the value
/// twice.
pub(super) const TWICE: u32 = 1 << 31;

/// The kernel whose tapes serve the batch, if any do.
fn taped(batch: &Batch) -> Option<&Kernel> {
    batch.kernel().filter(|_| batch.smoothing.is_empty())
}

/// The slots of each number that an element gives: an output for a value, an output and an operand
/// for a first derivative, and two operands for a second.
pub(super) fn slots(batch: &Batch, order: Order) -> Cow<'_, [(u32, u32)]> {
    let operands = 0..batch.arity() as u32;
    let outputs = 0..batch.outputs() as u32;
    match (taped(batch), order) {
        (Some(kernel), _) => Cow::Borrowed(&kernel.derived(order).slots),
        (_, Order::Value) => outputs.map(|output| (output, 0)).collect(),
        (_, Order::First) => outputs
            .flat_map(|output| operands.clone().map(move |slot| (output, slot)))
            .collect(),
        (_, Order::Second) => operands
            .flat_map(|a| (0..=a).map(move |b| (a, b)))
            .collect(),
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
    shape: Rc<Shape>,
    derivatives: Derivatives,
    pointwise: Pointwise<'m>,
    registers: Vec<f64>,
    instruction_set: pulp::Arch,
}

impl<'m> Sweeper<'m> {
    pub fn new(functions: Rc<Functions<'m>>, shape: Rc<Shape>, derivatives: Derivatives) -> Self {
        Self {
            shape,
            derivatives,
            pointwise: Pointwise::new(functions),
            registers: Vec::new(),
            instruction_set: pulp::Arch::new(),
        }
    }

    pub fn functions(&self) -> Rc<Functions<'m>> {
        self.pointwise.functions.clone()
    }

    pub fn check(&self) -> Result<(), crate::Error> {
        self.pointwise.functions.check()
    }

    pub fn sweep(&mut self, batch: &Batch, order: Order, inputs: Inputs<'_>, scatter: Scatter<'_>) {
        if scatter.targets.is_empty() {
            return;
        }
        if self.derivatives == Derivatives::NumDual && batch.smoothing.is_empty() {
            return super::num_dual::sweep(
                batch,
                &self.pointwise.functions,
                order,
                inputs,
                scatter,
            );
        }
        let Some(kernel) = taped(batch) else {
            return self
                .pointwise
                .sweep(batch, order, inputs, scatter, &self.shape);
        };
        let tape = &kernel.derived(order).tape;
        let registers = &mut self.registers;
        let pass = Pass {
            batch,
            tape,
            inputs,
            scatter,
            registers,
            is_joint: kernel.is_joint,
            may_rescue: order != Order::Value || kernel.is_joint,
        };
        // Narrower lanes for a short batch, which would leave most of a wide one idle.
        match batch.len() {
            1 => pass.run::<1>(),
            2..=4 => self.instruction_set.dispatch(InLanes::<4>(pass)),
            5..=24 => self.instruction_set.dispatch(InLanes::<8>(pass)),
            _ => self.instruction_set.dispatch(InLanes::<32>(pass)),
        }
    }
}

/// The length of [`slots`], without making them.
pub(super) fn outputs(batch: &Batch, order: Order) -> usize {
    let arity = batch.arity();
    match taped(batch) {
        Some(kernel) => kernel.derived(order).slots.len(),
        None => [
            batch.outputs(),
            batch.outputs() * arity,
            arity * (arity + 1) / 2,
        ][order as usize],
    }
}
