//! One pass over a batch of elements: gather their inputs, run the tape, scatter the outputs.

use super::kernel::Order;
use super::lanes::{InLanes, Job, Pass, Store};
use super::operators::times;
use crate::model::{Batch, Formula, Functions};
use num_dual::HyperDual64;
use rayon::prelude::*;
use std::borrow::Cow;

/// In units of a tape's cost: the batch from which threads pay for themselves, and the
/// piece that one takes at a time.
const THREADED_COST: usize = 4_000_000;
const PIECE_COST: usize = 250_000;
const PIECES_PER_ROUND: usize = 64;

/// Marks a Hessian target that two slots of one element share, which therefore takes the value twice.
pub(super) const TWICE: u32 = 1 << 31;

/// For each output of a batch's elements, the pair of slots that it is a derivative by.
pub(super) fn slots(batch: &Batch, order: Order) -> Cow<'static, [(u32, u32)]> {
    let all = 0..batch.arity() as u32;
    match (batch.formula, order) {
        (Formula::Kernel(kernel), _) => Cow::Borrowed(&kernel.derived(order).slots),
        (Formula::Call(_), Order::Value) => Cow::Borrowed(&[(0, 0)]),
        (Formula::Call(_), Order::First) => all.map(|slot| (slot, slot)).collect(),
        (Formula::Call(_), Order::Second) => all.flat_map(|a| (0..=a).map(move |b| (a, b))).collect(),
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
        self.weights.map_or(coefficient, |weights| coefficient * weights[owner as usize])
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
    functions: std::rc::Rc<Functions<'m, HyperDual64>>,
    registers: Vec<f64>,
    outputs: Vec<f64>,
    arguments: Vec<HyperDual64>,
    instruction_set: pulp::Arch,
}

impl<'m> Sweeper<'m> {
    pub fn new(functions: std::rc::Rc<Functions<'m, HyperDual64>>) -> Self {
        Self {
            functions,
            registers: Vec::new(),
            outputs: Vec::new(),
            arguments: Vec::new(),
            instruction_set: pulp::Arch::new(),
        }
    }

    pub fn functions(&self) -> std::rc::Rc<Functions<'m, HyperDual64>> {
        self.functions.clone()
    }

    pub fn sweep(&mut self, batch: &Batch, order: Order, inputs: Inputs<'_>, scatter: Scatter<'_>) {
        let Formula::Kernel(kernel) = batch.formula else { return self.sweep_calls(batch, order, inputs, scatter) };
        if scatter.targets.is_empty() {
            return;
        }
        let (tape, may_rescue) = (&kernel.derived(order).tape, order != Order::Value);
        if batch.len() * tape.cost >= THREADED_COST && rayon::current_num_threads() > 1 {
            return self.sweep_threaded(Pass { batch, tape, inputs, may_rescue }, scatter);
        }
        let job = Job {
            pass: Pass { batch, tape, inputs, may_rescue },
            elements: 0..batch.len(),
            sink: scatter,
            registers: &mut self.registers,
        };
        match batch.len() {
            1 => job.run::<1>(),
            2..=4 => self.instruction_set.dispatch(InLanes::<_, 4>(job)),
            5..=24 => self.instruction_set.dispatch(InLanes::<_, 8>(job)),
            _ => self.instruction_set.dispatch(InLanes::<_, 32>(job)),
        }
    }

    /// Threads compute the outputs, and one adds them up in the elements' order, so the sums round as on one thread.
    fn sweep_threaded(&mut self, pass: Pass<'_>, Scatter { targets, sums }: Scatter<'_>) {
        let (outputs, instruction_set) = (pass.tape.outputs.len(), self.instruction_set);
        let piece = (PIECE_COST / pass.tape.cost).next_multiple_of(32).max(32);
        for (round, targets) in targets.chunks(PIECES_PER_ROUND * piece * outputs).enumerate() {
            self.outputs.resize(targets.len(), 0.0);
            self.outputs.par_chunks_mut(piece * outputs).enumerate().for_each_init(
                Vec::new,
                |registers, (position, values)| {
                    let first = (round * PIECES_PER_ROUND + position) * piece;
                    instruction_set.dispatch(InLanes::<_, 32>(Job {
                        pass,
                        elements: first..first + values.len() / outputs,
                        sink: Store { first, values },
                        registers,
                    }));
                },
            );
            targets.iter().zip(&self.outputs).for_each(|(&target, &value)| add_at(sums, target, value));
        }
    }

    /// A user's function runs in hyper-dual numbers at every order, so that its value never depends on the order.
    fn sweep_calls(&mut self, batch: &Batch, order: Order, inputs: Inputs<'_>, scatter: Scatter<'_>) {
        let mut targets = scatter.targets.iter();
        for element in 0..batch.len() {
            let weight = inputs.weight(batch.coefficients[element], batch.owners[element]);
            let arity = batch.arity();
            let pairs = (0..arity).flat_map(|a| (0..=a).map(move |b| (a, b)));
            for (a, b) in
                pairs.filter(|&(a, b)| order == Order::Second || (a == b && (order == Order::First || a == 0)))
            {
                self.arguments.clear();
                self.arguments.extend(
                    batch
                        .operands_of(element)
                        .iter()
                        .map(|operand| HyperDual64::from(inputs.values[operand.column(inputs.variables)])),
                );
                (self.arguments[a].eps1, self.arguments[b].eps2) = (1.0, 1.0);
                let result = self.functions.call(batch.data[element], &self.arguments);
                let output = [result.re, result.eps1, result.eps1eps2][order as usize];
                targets.next().into_iter().for_each(|&target| add_at(scatter.sums, target, times(weight, output)));
            }
        }
    }
}

/// The length of [`slots`], without making them.
pub(super) fn outputs(batch: &Batch, order: Order) -> usize {
    match batch.formula {
        Formula::Kernel(kernel) => kernel.derived(order).slots.len(),
        Formula::Call(arity) => [1, arity, arity * (arity + 1) / 2][order as usize],
    }
}
