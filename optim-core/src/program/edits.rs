//! Changes to a model that has just been built: variables held, rows dropped, and another start.

use super::builder::Builder;
use super::nodes::Row;
use crate::Error;
use std::collections::{BTreeMap, BTreeSet};

/// By position among the model's own variables and rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Edits {
    pub fixed: BTreeMap<usize, f64>,
    pub dropped: BTreeSet<usize>,
    pub start: Option<Vec<f64>>,
}

impl Builder {
    /// How many variables and rows there are so far.
    pub(crate) fn sizes(&self) -> [usize; 2] {
        [self.start.len(), self.program.rows.len()]
    }

    /// Edits the model that began when the builder had these sizes.
    pub(crate) fn edit(
        &mut self,
        edits: &Edits,
        [variables, rows]: [usize; 2],
    ) -> Result<(), Error> {
        for (j, value) in (variables..).zip(edits.start.iter().flatten()) {
            let is_integer = self.layout.integers.binary_search(&j).is_ok();
            let value = if is_integer { value.round() } else { *value };
            self.start[j] = value.clamp(self.program.lower[j], self.program.upper[j]);
        }
        for (&j, &value) in &edits.fixed {
            self.start[variables + j] = value;
            self.program.lower[variables + j] = value;
            self.program.upper[variables + j] = value;
        }
        // A new node, since the old one may be undefined where the answer now lies.
        for &row in &edits.dropped {
            self.program.rows[rows + row] = Row {
                node: self.open()?.node().unwrap_or_default(),
                lower: f64::NEG_INFINITY,
                upper: f64::INFINITY,
            };
        }
        Ok(())
    }
}
