//! One pass over a batch of elements: gather their inputs, run the tape, scatter the outputs.

use super::kernel::Order;
use super::operators::times;
use super::tape::Tape;
use crate::model::{Batch, Formula, Functions};
use num_dual::HyperDual64;
use std::borrow::Cow;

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
    fn weight(&self, coefficient: f64, owner: u32) -> f64 {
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
    arguments: Vec<HyperDual64>,
    instruction_set: pulp::Arch,
}

impl<'m> Sweeper<'m> {
    pub fn new(functions: std::rc::Rc<Functions<'m, HyperDual64>>) -> Self {
        Self { functions, registers: Vec::new(), arguments: Vec::new(), instruction_set: pulp::Arch::new() }
    }

    pub fn functions(&self) -> std::rc::Rc<Functions<'m, HyperDual64>> {
        self.functions.clone()
    }

    pub fn sweep(&mut self, batch: &Batch, order: Order, inputs: Inputs<'_>, scatter: Scatter<'_>) {
        let Formula::Kernel(kernel) = batch.formula else { return self.sweep_calls(batch, order, inputs, scatter) };
        if scatter.targets.is_empty() {
            return;
        }
        let pass = Pass { batch, tape: &kernel.derived(order).tape, inputs, scatter, registers: &mut self.registers, may_rescue: order != Order::Value };
        match batch.len() {
            1 => pass.run::<1>(),
            2..=4 => self.instruction_set.dispatch(InLanes::<4>(pass)),
            5..=24 => self.instruction_set.dispatch(InLanes::<8>(pass)),
            _ => self.instruction_set.dispatch(InLanes::<32>(pass)),
        }
    }

    /// A user's function runs in hyper-dual numbers at every order, so that its value never depends on the order.
    fn sweep_calls(&mut self, batch: &Batch, order: Order, inputs: Inputs<'_>, scatter: Scatter<'_>) {
        let mut targets = scatter.targets.iter();
        for element in 0..batch.len() {
            let weight = inputs.weight(batch.coefficients[element], batch.owners[element]);
            let arity = batch.arity();
            let pairs = (0..arity).flat_map(|a| (0..=a).map(move |b| (a, b)));
            for (a, b) in pairs.filter(|&(a, b)| order == Order::Second || (a == b && (order == Order::First || a == 0))) {
                self.arguments.clear();
                self.arguments.extend(batch.operands_of(element).iter().map(|operand| HyperDual64::from(inputs.values[operand.column(inputs.variables)])));
                (self.arguments[a].eps1, self.arguments[b].eps2) = (1.0, 1.0);
                let result = self.functions.call(batch.data[element], &self.arguments);
                let output = [result.re, result.eps1, result.eps1eps2][order as usize];
                targets.next().into_iter().for_each(|&target| add_at(scatter.sums, target, times(weight, output)));
            }
        }
    }
}

struct Pass<'a> {
    batch: &'a Batch,
    tape: &'a Tape,
    inputs: Inputs<'a>,
    scatter: Scatter<'a>,
    registers: &'a mut Vec<f64>,
    /// Whether an undefined output may be a product of zero and infinity that is really zero.
    may_rescue: bool,
}

/// Compiles a pass for the processor's widest vectors. No operation is fused, so every width rounds alike.
struct InLanes<'a, const LANES: usize>(Pass<'a>);

impl<const LANES: usize> pulp::WithSimd for InLanes<'_, LANES> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        self.0.run::<LANES>();
    }
}

impl Pass<'_> {
    #[inline(always)]
    fn run<const LANES: usize>(self) {
        const CACHE_LINE: usize = 8;
        let Self { batch, tape, inputs, scatter: Scatter { targets, sums }, registers, may_rescue } = self;
        if registers.len() < tape.registers * LANES + CACHE_LINE {
            registers.resize(tape.registers * LANES + CACHE_LINE, 0.0);
        }
        let aligned = registers.as_ptr().align_offset(8 * CACHE_LINE).min(CACHE_LINE);
        let registers = registers[aligned..].as_chunks_mut::<LANES>().0;
        for &(number, register) in &tape.numbers {
            registers[register as usize] = [number; LANES];
        }
        let (arity, data, outputs) = (batch.arity(), batch.data_per_element(), tape.outputs.len());
        let mut first = 0;
        while first < batch.len() {
            let live = LANES.min(batch.len() - first);
            let operands = &batch.operands[first * arity..][..live * arity];
            for &(slot, register) in &tape.operands {
                for (lane, value) in registers[register as usize][..live].iter_mut().enumerate() {
                    *value = inputs.values[operands[lane * arity + slot as usize].column(inputs.variables)];
                }
            }
            let numbers = &batch.data[first * data..][..live * data];
            for &(slot, register) in &tape.data {
                for (lane, value) in registers[register as usize][..live].iter_mut().enumerate() {
                    *value = numbers[lane * data + slot as usize];
                }
            }
            tape.run::<LANES, false>(registers, live);
            if may_rescue && any_undefined(tape, registers, live) {
                rescue(tape, registers, live);
            }
            let targets = &targets[first * outputs..][..live * outputs];
            let (coefficients, owners) = (&batch.coefficients[first..][..live], &batch.owners[first..][..live]);
            for lane in 0..live {
                let weight = inputs.weight(coefficients[lane], owners[lane]);
                if weight != 0.0 {
                    for (&target, &register) in targets[lane * outputs..][..outputs].iter().zip(&tape.outputs) {
                        add_at(sums, target, weight * registers[register as usize][lane]);
                    }
                }
            }
            first += LANES;
        }
    }
}

#[inline(always)]
fn any_undefined<const LANES: usize>(tape: &Tape, registers: &[[f64; LANES]], live: usize) -> bool {
    let mut total = [0.0; LANES];
    for &register in &tape.outputs {
        for (sum, output) in total.iter_mut().zip(&registers[register as usize]) {
            *sum += output;
        }
    }
    total[..live].iter().fold(false, |found, sum| found | sum.is_nan())
}

#[cold]
fn rescue<const LANES: usize>(tape: &Tape, registers: &mut [[f64; LANES]], live: usize) {
    tape.run::<LANES, true>(registers, live);
}

/// The length of [`slots`], without making them.
pub(super) fn outputs(batch: &Batch, order: Order) -> usize {
    match batch.formula {
        Formula::Kernel(kernel) => kernel.derived(order).slots.len(),
        Formula::Call(arity) => [1, arity, arity * (arity + 1) / 2][order as usize],
    }
}
