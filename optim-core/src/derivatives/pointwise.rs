//! The elements that have no tape: calls to users' functions, and smoothed branches. Each is
//! differentiated afresh at each point.

use super::smoothing::{Expansion, smoothed};
use super::sweep::{Inputs, Scatter, add_at};
use crate::formula::{Id, Order, Recording, ReverseSweep, times};
use crate::linalg::vector::add_multiple;
use crate::problem::Shape;
use crate::program::{Batch, Functions, Operand};
use std::rc::Rc;

pub(super) struct Pointwise<'m> {
    pub functions: Rc<Functions<'m>>,
    recording: Recording,
    sweep: ReverseSweep,
}

impl<'m> Pointwise<'m> {
    pub fn new(functions: Rc<Functions<'m>>) -> Self {
        Self {
            functions,
            recording: Recording::default(),
            sweep: ReverseSweep::default(),
        }
    }

    /// Evaluates an element at `x`, and prepares for derivatives unless `order` needs none.
    fn visit(&mut self, batch: &Batch, element: usize, x: &[f64], order: Order) {
        let recording = &mut self.recording;
        let data = batch.data_of(element);
        match batch.kernel() {
            Some(kernel) => {
                recording.formula.clone_from(&kernel.formula);
                recording.results.clone_from(&kernel.results);
                recording.values = kernel.node_values(x, data);
            }
            None => self
                .functions
                .record(data[0], x, batch.outputs(), recording),
        }
        if order != Order::Value {
            self.sweep
                .prepare(&recording.formula, &recording.values, x.len());
        }
    }

    /// One output's value and gradient at `x`.
    pub fn derivatives(
        &mut self,
        batch: &Batch,
        element: usize,
        output: usize,
        x: &[f64],
    ) -> (f64, Vec<f64>) {
        self.visit(batch, element, x, Order::First);
        let result = self.recording.results[output];
        let mut gradient = vec![0.0; x.len()];
        self.sweep.jacobian(&[result], &mut gradient);
        (self.recording.values[result as usize], gradient)
    }

    /// The lower triangle of the Hessian of a weighted sum of the outputs at `x`.
    pub fn precise_hessian(
        &mut self,
        batch: &Batch,
        element: usize,
        weights: &[f64],
        x: &[f64],
    ) -> Vec<crate::linalg::DoubleDouble> {
        self.visit(batch, element, x, Order::Second);
        self.sweep.precise_hessian(&self.recording.results, weights)
    }

    fn expansion(&mut self, batch: &Batch, element: usize, output: usize, x: &[f64]) -> Expansion {
        let (value, gradient) = self.derivatives(batch, element, output, x);
        let mut triangle = vec![0.0; x.len() * (x.len() + 1) / 2];
        self.sweep
            .hessian(&[self.recording.results[output]], &[1.0], &mut triangle);
        Expansion::new(value, gradient, &triangle)
    }

    pub fn sweep(
        &mut self,
        batch: &Batch,
        order: Order,
        inputs: Inputs<'_>,
        scatter: Scatter<'_>,
        shape: &Shape,
    ) {
        let count = scatter.targets.len() / batch.len();
        let mut x = Vec::new();
        let mut weights = Vec::new();
        let mut outputs = Vec::new();
        for (element, targets) in scatter.targets.chunks_exact(count).enumerate() {
            let value = |operand: &Operand| inputs.values[operand.column(inputs.variables)];
            x.clear();
            x.extend(batch.operands_of(element).iter().map(value));
            let weight = |(owner, coefficient)| inputs.weight(coefficient, owner);
            weights.clear();
            weights.extend(batch.shares_of(element).map(weight));
            outputs.clear();
            outputs.resize(count, 0.0);
            if batch.smoothing.is_empty() {
                self.visit(batch, element, &x, order);
                self.differentiate(order, &weights, &mut outputs);
            } else {
                let reach = &batch.smoothing[element * x.len()..][..x.len()];
                let ends = [1.0, -1.0]
                    .map(|sign| end_of(batch.operands_of(element), &x, reach, sign, shape));
                for (output, &weight) in weights
                    .iter()
                    .enumerate()
                    .filter(|(_, weight)| **weight != 0.0)
                {
                    let mut expand = |at: &[f64]| self.expansion(batch, element, output, at);
                    let average = smoothed(&mut expand, &x, reach, [&ends[0], &ends[1]]);
                    match order {
                        Order::Value => outputs[output] = weight * average.value,
                        Order::First => add_multiple(
                            &mut outputs[output * x.len()..][..x.len()],
                            weight,
                            &average.gradient,
                        ),
                        Order::Second => add_multiple(&mut outputs, weight, &average.triangle()),
                    }
                }
            }
            for (&target, &output) in targets.iter().zip(&outputs) {
                add_at(scatter.sums, target, output);
            }
        }
    }

    /// The weighted outputs of the element last visited.
    fn differentiate(&mut self, order: Order, weights: &[f64], outputs: &mut [f64]) {
        let results: &[Id] = &self.recording.results;
        match order {
            Order::Second => return self.sweep.hessian(results, weights, outputs),
            Order::First => self.sweep.jacobian(results, outputs),
            Order::Value => {
                for (output, &result) in outputs.iter_mut().zip(results) {
                    *output = self.recording.values[result as usize];
                }
            }
        }
        let width = outputs.len() / weights.len();
        for (row, &weight) in outputs.chunks_exact_mut(width).zip(weights) {
            for output in row {
                *output = times(weight, *output);
            }
        }
    }
}

/// One end of the line that is averaged over, which takes no variable outside its bounds.
fn end_of(operands: &[Operand], x: &[f64], reach: &[f64], sign: f64, shape: &Shape) -> Vec<f64> {
    let moved = |(slot, operand): (usize, &Operand)| {
        let value = x[slot] + sign * reach[slot];
        match operand.node() {
            Some(_) => value,
            None => value.clamp(
                shape.lower[operand.column(0)],
                shape.upper[operand.column(0)],
            ),
        }
    };
    operands.iter().enumerate().map(moved).collect()
}
