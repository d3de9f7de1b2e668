//! A tape run over the elements of a batch, several at a time.

use super::sweep::{Inputs, Scatter, add_at};
use crate::formula::Tape;
use crate::program::Batch;

pub(super) struct Pass<'a> {
    pub batch: &'a Batch,
    pub tape: &'a Tape,
    pub inputs: Inputs<'a>,
    pub scatter: Scatter<'a>,
    pub registers: &'a mut Vec<f64>,
    /// Whether the tape reads its results' weights, after its data, and applies them itself.
    pub is_joint: bool,
    /// Whether an undefined output may be a product of zero and infinity that is really zero.
    pub may_rescue: bool,
}

/// Compiles a pass for the processor's widest vectors. No operation is fused, so every width rounds
/// alike.
pub(super) struct InLanes<'a, const LANES: usize>(pub Pass<'a>);

impl<const LANES: usize> pulp::WithSimd for InLanes<'_, LANES> {
    type Output = ();

    #[inline(always)]
    fn with_simd<Simd: pulp::Simd>(self, _: Simd) {
        self.0.run::<LANES>();
    }
}

impl Pass<'_> {
    #[inline(always)]
    pub fn run<const LANES: usize>(self) {
        const CACHE_LINE: usize = 8;
        let Self {
            batch,
            tape,
            inputs,
            scatter: Scatter { mut targets, sums },
            registers,
            is_joint,
            may_rescue,
        } = self;
        // With room for a power of two of results, a mask stands in for their bounds check.
        let mask = tape.results.len().next_power_of_two() - 1;
        let length = (tape.registers + mask + 1) * LANES + CACHE_LINE;
        if registers.len() < length {
            registers.resize(length, 0.0);
        }
        let aligned = registers
            .as_ptr()
            .align_offset(8 * CACHE_LINE)
            .min(CACHE_LINE);
        let (registers, weighted) = registers[aligned..]
            .as_chunks_mut::<LANES>()
            .0
            .split_at_mut(tape.registers);
        let weighted = &mut weighted[..=mask];
        for &(number, register) in &tape.numbers {
            registers[register as usize] = [number; LANES];
        }
        let arity = batch.arity();
        let data = batch.data_per_element();
        let mut first = 0;
        while first < batch.len() {
            let live = LANES.min(batch.len() - first);
            // Gather.
            let operands = &batch.operands[first * arity..][..live * arity];
            for &(slot, register) in &tape.operands {
                for (value, own) in registers[register as usize]
                    .iter_mut()
                    .zip(operands.chunks_exact(arity))
                {
                    *value = own[slot as usize].value_in(inputs.values, inputs.variables);
                }
            }
            let numbers = &batch.data[first * data..][..live * data];
            for &(slot, register) in &tape.data {
                if let Some(output) = (slot as usize).checked_sub(data) {
                    gather_weights(
                        batch,
                        inputs,
                        first,
                        output,
                        &mut registers[register as usize][..live],
                    );
                    continue;
                }
                for (value, own) in registers[register as usize]
                    .iter_mut()
                    .zip(numbers.chunks_exact(data))
                {
                    *value = own[slot as usize];
                }
            }
            // Compute.
            tape.run::<LANES, false>(registers, live);
            let mut weights = [0.0; LANES];
            if is_joint {
                weights[..live].fill(1.0);
            } else {
                let coefficients = &batch.coefficients[first..][..live];
                let owners = &batch.owners[first..][..live];
                for (weight, (&coefficient, &owner)) in
                    weights.iter_mut().zip(coefficients.iter().zip(owners))
                {
                    *weight = inputs.weight(coefficient, owner);
                }
            }
            if !weigh(tape, registers, &weights, weighted) && may_rescue {
                rescue(tape, registers, live);
                weigh(tape, registers, &weights, weighted);
            }
            // Scatter.
            for lane in 0..live {
                let (own, rest) = targets.split_at(tape.outputs.len());
                for (&target, &result) in own.iter().zip(&tape.outputs) {
                    add_at(sums, target, weighted[result as usize & mask][lane % LANES]);
                }
                targets = rest;
            }
            first += LANES;
        }
    }
}

/// The weights of one output of the elements from `first` on.
#[inline(always)]
fn gather_weights(
    batch: &Batch,
    inputs: Inputs<'_>,
    first: usize,
    output: usize,
    weights: &mut [f64],
) {
    let outputs = batch.outputs();
    for (lane, weight) in weights.iter_mut().enumerate() {
        let place = (first + lane) * outputs + output;
        *weight = inputs.weight(batch.coefficients[place], batch.owners[place]);
    }
}

/// Multiplies the results by their elements' weights, of which a zero silences even an undefined
/// result. Returns whether none is NaN.
#[inline(always)]
fn weigh<const LANES: usize>(
    tape: &Tape,
    registers: &[[f64; LANES]],
    weights: &[f64; LANES],
    weighted: &mut [[f64; LANES]],
) -> bool {
    let mut totals = [0.0; LANES];
    for (&(register, sign), products) in tape.results.iter().zip(weighted) {
        let values = &registers[register as usize];
        for lane in 0..LANES {
            products[lane] = if weights[lane] == 0.0 {
                0.0
            } else {
                sign * weights[lane] * values[lane]
            };
            totals[lane] += products[lane];
        }
    }
    totals.iter().fold(true, |all, total| all & !total.is_nan())
}

#[cold]
fn rescue<const LANES: usize>(tape: &Tape, registers: &mut [[f64; LANES]], live: usize) {
    tape.run::<LANES, true>(registers, live);
}
