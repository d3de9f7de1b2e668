//! The story of a solve, on standard error.

use crate::text::number;
use std::fmt::Display;
use std::io::Write;

pub(super) const COLUMNS: &str =
    "iteration         objective  violation  optimality       step  values";

/// A closed stream must not end the solve.
pub(crate) fn write(line: impl Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// One iterate.
pub(super) struct Line {
    pub iteration: usize,
    pub objective: f64,
    pub violation: f64,
    /// `None` if the method has no derivatives or multipliers to tell it from.
    pub optimality: Option<f64>,
    /// The largest change in a variable.
    pub step: f64,
    pub values: usize,
    pub budget: Option<usize>,
}

impl Display for Line {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            iteration,
            violation,
            step,
            values,
            ..
        } = self;
        let objective = number(self.objective);
        let optimality = self
            .optimality
            .map_or("-".into(), |error| format!("{error:.1e}"));
        write!(
            f,
            "{iteration:9} {objective:>17} {violation:10.1e} {optimality:>11} \
                 {step:10.1e} {values:7}"
        )?;
        self.budget
            .map_or(Ok(()), |budget| write!(f, " of {budget}"))
    }
}
