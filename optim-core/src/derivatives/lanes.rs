//! A tape run over a range of elements, several at a time.

use super::sweep::{Inputs, Scatter, add_at};
use super::tape::Tape;
use crate::model::Batch;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Pass<'a> {
    pub batch: &'a Batch,
    pub tape: &'a Tape,
    pub inputs: Inputs<'a>,
    /// Whether an undefined output may be a product of zero and infinity that is really zero.
    pub may_rescue: bool,
}

/// Where an element's outputs go. A zero weight silences even undefined ones.
pub(super) trait Sink {
    fn take(&mut self, element: usize, weight: f64, outputs: impl ExactSizeIterator<Item = f64>);
}

impl Sink for Scatter<'_> {
    #[inline(always)]
    fn take(&mut self, element: usize, weight: f64, outputs: impl ExactSizeIterator<Item = f64>) {
        if weight != 0.0 {
            self.targets[element * outputs.len()..][..outputs.len()]
                .iter()
                .zip(outputs)
                .for_each(|(&target, output)| add_at(self.sums, target, weight * output));
        }
    }
}

/// The weighted outputs of the elements from `first` on.
pub(super) struct Store<'a> {
    pub first: usize,
    pub values: &'a mut [f64],
}

impl Sink for Store<'_> {
    #[inline(always)]
    fn take(&mut self, element: usize, weight: f64, outputs: impl ExactSizeIterator<Item = f64>) {
        let own = &mut self.values[(element - self.first) * outputs.len()..][..outputs.len()];
        own.iter_mut()
            .zip(outputs)
            .for_each(|(value, output)| *value = if weight == 0.0 { 0.0 } else { weight * output });
    }
}

pub(super) struct Job<'a, S> {
    pub pass: Pass<'a>,
    pub elements: Range<usize>,
    pub sink: S,
    pub registers: &'a mut Vec<f64>,
}

/// Compiles a job for the processor's widest vectors. No operation is fused, so every width rounds alike.
pub(super) struct InLanes<'a, S, const LANES: usize>(pub Job<'a, S>);

impl<S: Sink, const LANES: usize> pulp::WithSimd for InLanes<'_, S, LANES> {
    type Output = ();

    #[inline(always)]
    fn with_simd<Simd: pulp::Simd>(self, _: Simd) {
        self.0.run::<LANES>();
    }
}

impl<S: Sink> Job<'_, S> {
    #[inline(always)]
    pub fn run<const LANES: usize>(self) {
        const CACHE_LINE: usize = 8;
        let Self { pass: Pass { batch, tape, inputs, may_rescue }, elements, mut sink, registers } = self;
        if registers.len() < tape.registers * LANES + CACHE_LINE {
            registers.resize(tape.registers * LANES + CACHE_LINE, 0.0);
        }
        let aligned = registers.as_ptr().align_offset(8 * CACHE_LINE).min(CACHE_LINE);
        let registers = registers[aligned..].as_chunks_mut::<LANES>().0;
        for &(number, register) in &tape.numbers {
            registers[register as usize] = [number; LANES];
        }
        let (arity, data) = (batch.arity(), batch.data_per_element());
        let mut first = elements.start;
        while first < elements.end {
            let live = LANES.min(elements.end - first);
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
            let (coefficients, owners) = (&batch.coefficients[first..][..live], &batch.owners[first..][..live]);
            for lane in 0..live {
                let weight = inputs.weight(coefficients[lane], owners[lane]);
                sink.take(
                    first + lane,
                    weight,
                    tape.outputs.iter().map(|&register| registers[register as usize][lane]),
                );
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
