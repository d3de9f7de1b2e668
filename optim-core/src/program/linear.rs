//! A program's linear terms in variables. Terms in consecutive variables share one record, so a
//! linear form over dense data is a slice of coefficients.

use super::nodes::{Operand, Term};
use std::ops::Range;

/// Terms of one node in consecutive variables.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Run {
    pub owner: u32,
    first: u32,
    length: u32,
    /// Where its coefficients start.
    offset: u32,
}

impl Run {
    #[inline]
    pub fn variables(&self) -> Range<usize> {
        self.first as usize..(self.first + self.length) as usize
    }

    #[inline]
    fn places(&self) -> Range<usize> {
        self.offset as usize..(self.offset + self.length) as usize
    }
}

#[derive(Clone, Default)]
pub(crate) struct Linear {
    pub runs: Vec<Run>,
    coefficients: Vec<f64>,
}

impl Linear {
    pub fn len(&self) -> usize {
        self.coefficients.len()
    }

    #[inline]
    pub fn push(&mut self, owner: u32, variable: usize, coefficient: f64) {
        self.lengthen(owner, variable, 1);
        self.coefficients.push(coefficient);
    }

    /// Terms in the variables from `first` on.
    pub fn extend(&mut self, owner: u32, first: usize, coefficients: &[f64]) {
        self.lengthen(owner, first, coefficients.len() as u32);
        self.coefficients.extend_from_slice(coefficients);
    }

    #[inline]
    fn lengthen(&mut self, owner: u32, first: usize, length: u32) {
        match self.runs.last_mut() {
            Some(run) if run.owner == owner && run.variables().end == first => run.length += length,
            _ => self.runs.push(Run {
                owner,
                first: first as u32,
                length,
                offset: self.coefficients.len() as u32,
            }),
        }
    }

    #[inline]
    pub fn coefficients(&self, run: &Run) -> &[f64] {
        &self.coefficients[run.places()]
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Term> {
        self.runs.iter().flat_map(|run| {
            let term = |(variable, &coefficient)| Term {
                owner: run.owner,
                operand: Operand::of_variable(variable),
                coefficient,
            };
            run.variables().zip(self.coefficients(run)).map(term)
        })
    }

    /// Keeps the terms of the nodes for which `keep` holds.
    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        self.runs.retain(|run| keep(run.owner));
        let mut offset = 0;
        for run in &mut self.runs {
            self.coefficients.copy_within(run.places(), offset as usize);
            run.offset = offset;
            offset += run.length;
        }
        self.coefficients.truncate(offset as usize);
    }

    /// Gives each node's terms to its home, multiplied by a factor.
    pub fn rehome(&mut self, homes: &[(u32, f64)]) {
        for run in &mut self.runs {
            let (owner, factor) = homes[run.owner as usize];
            run.owner = owner;
            if factor != 1.0 {
                crate::linalg::vector::scale(&mut self.coefficients[run.places()], factor);
            }
        }
    }
}
