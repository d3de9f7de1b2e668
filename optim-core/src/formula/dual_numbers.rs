//! The derivatives of any function, by calling it on num-dual's hyper-dual numbers.
//!
//! Such a number carries a value, two sets of `N` first derivatives, and their `N × N` second
//! derivatives. Seeding the sets with two blocks of the arguments gives that block of the Hessian.

use super::graph::{Id, Node};
use super::kernel::Order;
use super::operators::Binary;
use super::recording::Recording;
use nalgebra::{Const, SMatrix};
use num_dual::{Derivative, HyperDualSVec64};

pub(crate) type HyperDual<const N: usize> = HyperDualSVec64<N, N>;

/// What users' functions are called on. Each size would be compiled in the user's crate, so there is
/// one.
pub type Dual = HyperDualSVec64<4, 4>;

/// The results of a function at one point, with their derivatives.
#[derive(Default)]
pub(crate) struct Taylor {
    arguments: usize,
    pub values: Vec<f64>,
    gradients: Vec<f64>,
    hessians: Vec<f64>,
}

/// The unit part for `argument`, if it is in the block that starts at `first`.
fn seed<const R: usize, const C: usize>(
    argument: usize,
    first: Option<usize>,
) -> Derivative<f64, Const<R>, Const<C>> {
    let offset = first.and_then(|first| argument.checked_sub(first));
    let unit = |offset: usize| SMatrix::from_fn(|row, column| f64::from(row + column == offset));
    Derivative::new(offset.filter(|&offset| offset < R * C).map(unit))
}

impl Taylor {
    /// Expands a function with this many results about `x`, as far as `order`. The function appends
    /// its results. Any that are missing are undefined.
    pub fn expand<const N: usize>(
        &mut self,
        x: &[f64],
        (results, order): (usize, Order),
        [arguments, outputs]: &mut [Vec<HyperDual<N>>; 2],
        mut function: impl FnMut(&[HyperDual<N>], &mut Vec<HyperDual<N>>),
    ) {
        let n = x.len();
        self.arguments = n;
        self.values.resize(results, 0.0);
        self.gradients.resize(results * n, 0.0);
        if order == Order::Second {
            self.hessians.resize(results * n * n, 0.0);
        }
        let mut pass = |rows: Option<usize>, columns: Option<usize>| {
            let seeded = |(i, &value): (usize, &f64)| {
                HyperDual::new(value, seed(i, rows), seed(i, columns), Derivative::none())
            };
            arguments.clear();
            arguments.extend(x.iter().enumerate().map(seeded));
            outputs.clear();
            function(arguments, outputs);
            if outputs.len() != results {
                *outputs = vec![f64::NAN.into(); results];
            }
            for (result, output) in outputs.iter().enumerate() {
                self.keep(result, output, rows, columns);
            }
        };
        if order == Order::Value {
            return pass(None, None);
        }
        for rows in (0..n).step_by(N) {
            if order == Order::First {
                pass(Some(rows), None);
                continue;
            }
            for columns in (0..=rows).step_by(N) {
                pass(Some(rows), Some(columns));
            }
        }
    }

    fn keep<const N: usize>(
        &mut self,
        result: usize,
        output: &HyperDual<N>,
        rows: Option<usize>,
        columns: Option<usize>,
    ) {
        let n = self.arguments;
        let block = |first: Option<usize>| first.map_or(0..0, |first| first..n.min(first + N));
        self.values[result] = output.re;
        for (row, i) in block(rows).enumerate() {
            self.gradients[result * n + i] = output.eps1.0.as_ref().map_or(0.0, |parts| parts[row]);
            for (column, j) in block(columns).enumerate() {
                let second = output
                    .eps1eps2
                    .0
                    .as_ref()
                    .map_or(0.0, |parts| parts[(row, column)]);
                self.hessians[(result * n + i) * n + j] = second;
            }
        }
    }

    pub fn first(&self, result: usize, argument: usize) -> f64 {
        self.gradients[result * self.arguments + argument]
    }

    pub fn second(&self, result: usize, i: usize, j: usize) -> f64 {
        self.hessians[(result * self.arguments + i.max(j)) * self.arguments + i.min(j)]
    }

    /// Writes the second-order polynomial about `x`, for a function that cannot be recorded.
    pub fn write(&self, x: &[f64], recording: &mut Recording) {
        let mut formula: Vec<Node> = (0..x.len() as u32).map(Node::Operand).collect();
        let mut values = x.to_vec();
        let mut push = |node: Node| {
            values.push(node.evaluate(&[], &values));
            formula.push(node);
            formula.len() as Id - 1
        };
        let number = |value: f64| Node::Number(value.to_bits());
        let mut offsets = Vec::new();
        for (i, &centre) in x.iter().enumerate() {
            let centre = push(number(centre));
            offsets.push(push(Node::Binary(Binary::Sub, i as Id, centre)));
        }
        recording.results.clear();
        for (result, &value) in self.values.iter().enumerate() {
            let mut sum = push(number(value));
            for i in 0..x.len() {
                let mut slope = push(number(self.first(result, i)));
                for (j, &offset) in offsets.iter().enumerate() {
                    let half = push(number(self.second(result, i, j) / 2.0));
                    let term = push(Node::Binary(Binary::Times, half, offset));
                    slope = push(Node::Binary(Binary::Add, slope, term));
                }
                let term = push(Node::Binary(Binary::Times, slope, offsets[i]));
                sum = push(Node::Binary(Binary::Add, sum, term));
            }
            recording.results.push(sum);
        }
        recording.formula = formula;
        recording.values = values;
    }
}
