//! A program with its calls written out, for whoever needs formulas that hold at every point.

use super::{Functions, Program, node_values};
use crate::formula::Recording;
use std::sync::Arc;

pub(crate) struct Explicit {
    pub program: Arc<Program>,
    /// By call: the function's name, and its formula unless it looks at a value. That formula's `read`
    /// lists operands of the call's element.
    pub calls: Vec<(&'static str, Option<Recording>)>,
}

impl Explicit {
    /// The functions are called at `x`.
    pub fn new(program: Arc<Program>, functions: &Functions<'_>, x: &[f64]) -> Self {
        let mut calls: Vec<_> = functions.names().map(|name| (name, None)).collect();
        let nodes = if calls.is_empty() {
            Vec::new()
        } else {
            node_values(&program, functions, x)
        };
        let values = [x, &nodes].concat();
        for batch in program.batches.iter().filter(|batch| batch.is_call()) {
            for (element, &number) in batch.data.iter().enumerate() {
                let operands: Vec<f64> = batch
                    .operands_of(element)
                    .iter()
                    .map(|operand| values[operand.column(x.len())])
                    .collect();
                calls[number as usize].1 = functions
                    .formula(number, &operands)
                    .filter(|own| own.results.len() == batch.outputs());
            }
        }
        Self { program, calls }
    }
}
