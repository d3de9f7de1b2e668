//! Programs made from programs. Any added variables and rows always follow the user's own.

mod kinks;
mod long_sums;
mod parts;
mod residuals;
mod smoothing;

pub(crate) use long_sums::long_sums;
pub(crate) use parts::{independent_parts, part_of};
pub(crate) use residuals::{Fit, residuals};
pub(crate) use smoothing::{remaining_kinks, smoothed};

use crate::program::{Operand, Program};

/// What an added variable stands for: the largest of these multiples of the original's variables
/// and nodes.
pub(crate) struct Definition(Vec<(Operand, f64)>);

impl Definition {
    pub fn value(&self, x: &[f64], nodes: &[f64]) -> f64 {
        let of = |operand: Operand| {
            operand
                .node()
                .map_or_else(|| x[operand.column(x.len())], |node| nodes[node as usize])
        };
        let largest = self
            .0
            .iter()
            .map(|&(operand, factor)| factor * of(operand))
            .fold(f64::NEG_INFINITY, f64::max);
        if largest.is_finite() { largest } else { 0.0 }
    }
}

/// An equivalent program without kinks in convex position or functions of long sums; `None` if
/// there are neither.
pub(crate) fn epigraph_form(original: &Program) -> Option<(Program, Vec<Definition>)> {
    let long = long_sums::long_sums(original);
    if long.is_empty() && !kinks::has_kinks(original) {
        return None;
    }
    let mut program = original.clone();
    let mut definitions = Vec::new();
    long_sums::lift(&mut program, &long, &mut definitions);
    kinks::remove_kinks(&mut program, &mut definitions);
    (!definitions.is_empty()).then_some((program, definitions))
}
