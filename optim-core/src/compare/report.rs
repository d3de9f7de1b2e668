//! The results of a comparison, and their tables.

use crate::run::{number, table};
use crate::{ErrorKind, Rate, Stats, Status};
use std::fmt;

/// The accuracy at which tables and plots count a problem as solved.
pub(super) const ACCURACY: f64 = 1e-5;

/// One method's run on one problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// The problem's name.
    pub problem: String,
    /// The method's name, which is unique in the report.
    pub method: String,
    /// The certificate's verdict, or why the run failed.
    pub outcome: Result<Status, ErrorKind>,
    /// The error's message, or why the point was not confirmed.
    pub note: Option<String>,
    /// At the answer, or else at the best point; in the user's sense.
    pub objective: Option<f64>,
    /// The largest violation of a constraint there.
    pub violation: Option<f64>,
    /// Iterations, evaluations and time.
    pub stats: Stats,
    /// All the method's evaluations, in equivalent function values.
    pub cost: f64,
    /// The cost so far and the best feasible objective, each time that it improved.
    pub history: Vec<(f64, f64)>,
    /// The order of convergence of the last iterates, if there were enough of them.
    pub observed_order: Option<f64>,
    /// What theory proves.
    pub proven_rate: Rate,
    /// The problem's position in the report.
    pub(super) position: usize,
    pub(super) starts_feasible: bool,
    /// The iterates, for a problem in two variables.
    #[cfg_attr(not(feature = "plots"), allow(dead_code))]
    pub(super) path: Vec<(f64, f64)>,
}

/// A method that does not apply to a problem.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftOut {
    /// The problem's name.
    pub problem: String,
    /// The method's name.
    pub method: String,
    /// Why, as in "takes no bounds".
    pub reason: String,
}

#[derive(Clone, Debug)]
pub(super) struct Description {
    pub name: String,
    pub variables: usize,
    /// −1 if the problem is maximised.
    pub sense: f64,
    pub optimum: Option<f64>,
}

/// The results of a comparison. `Display` gives one line per run for a single problem, and one per method for a suite.
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) methods: Vec<String>,
    pub(super) problems: Vec<Description>,
    pub(super) rows: Vec<Row>,
    pub(super) left_out: Vec<LeftOut>,
    #[cfg(feature = "plots")]
    pub(super) map: Option<super::html::Map>,
}

/// A table's heading, its rows, and how many leading columns are text.
pub(super) type Cells = (&'static [&'static str], Vec<Vec<String>>, usize);

impl Row {
    pub(super) fn verdict(&self) -> String {
        self.outcome.map_or_else(|kind| format!("{kind:?}"), |status| format!("{status:?}"))
    }

    pub(super) fn rate(&self) -> String {
        if self.proven_rate == Rate::Unknown { String::new() } else { format!("{:?}", self.proven_rate).to_lowercase() }
    }
}

impl Report {
    pub(super) fn new(methods: Vec<String>) -> Self {
        Self {
            methods,
            problems: Vec::new(),
            rows: Vec::new(),
            left_out: Vec::new(),
            #[cfg(feature = "plots")]
            map: None,
        }
    }

    pub(super) fn leave_out(&mut self, problem: usize, method: &str, reason: &str) {
        self.left_out.push(LeftOut {
            problem: self.problems[problem].name.clone(),
            method: method.into(),
            reason: reason.into(),
        });
    }

    /// Every run, problem by problem, in the order that the methods were given.
    #[must_use]
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The methods that did not run, each with its reason.
    #[must_use]
    pub fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }

    /// One problem's runs with their costs to solve, the cheapest first.
    pub(super) fn ranked(&self, problem: usize) -> Vec<(&Row, Option<f64>)> {
        let to_solve = self.cost_to_solve(ACCURACY);
        let mut runs: Vec<_> = self.rows.iter().zip(to_solve).filter(|(row, _)| row.position == problem).collect();
        runs.sort_by(|a, b| a.1.unwrap_or(f64::INFINITY).total_cmp(&b.1.unwrap_or(f64::INFINITY)));
        runs
    }

    pub(super) fn runs_table(&self, problem: usize) -> Cells {
        let cells = |(row, to_solve): (&Row, Option<f64>)| {
            let Stats { iterations, objective_evaluations, gradient_evaluations, hessian_evaluations, time, .. } =
                row.stats;
            let violation =
                row.violation.map(|violation| if violation == 0.0 { "0".into() } else { format!("{violation:.0e}") });
            let mut cells = vec![
                row.method.clone(),
                row.verdict(),
                row.objective.map(number).unwrap_or_default(),
                violation.unwrap_or_default(),
            ];
            cells.extend(
                [iterations, objective_evaluations, gradient_evaluations, hessian_evaluations]
                    .map(|count| count.to_string()),
            );
            cells.extend(
                [Some(row.cost), to_solve].map(|cost| cost.map(|cost| format!("{cost:.0}")).unwrap_or_default()),
            );
            cells.extend([
                format!("{:.3}", 1e3 * time.as_secs_f64()),
                row.observed_order.map(|order| format!("{order:.1}")).unwrap_or_default(),
                row.rate(),
            ]);
            cells
        };
        let heading = &[
            "method",
            "outcome",
            "objective",
            "violation",
            "steps",
            "values",
            "gradients",
            "Hessians",
            "cost",
            "to solve",
            "ms",
            "order",
            "proven",
        ];
        (heading, self.ranked(problem).into_iter().map(cells).collect(), 2)
    }

    /// One line per method that ran, the one that solves most first.
    pub(super) fn summary_table(&self) -> Cells {
        let to_solve = self.cost_to_solve(ACCURACY);
        let mut lines = Vec::new();
        for method in &self.methods {
            let runs: Vec<_> = self.rows.iter().zip(&to_solve).filter(|(row, _)| row.method == *method).collect();
            let mut costs: Vec<f64> = runs.iter().filter_map(|(_, cost)| **cost).collect();
            costs.sort_by(f64::total_cmp);
            let count = |holds: fn(&Row) -> bool| runs.iter().filter(|(row, _)| holds(row)).count().to_string();
            let seconds: f64 = runs.iter().map(|(row, _)| row.stats.time.as_secs_f64()).sum();
            let median = costs.get(costs.len() / 2).map(|cost| format!("{cost:.0}")).unwrap_or_default();
            let cells = vec![
                method.clone(),
                runs.len().to_string(),
                costs.len().to_string(),
                count(|row| row.outcome == Ok(Status::Optimal)),
                count(|row| row.outcome.is_err()),
                median,
                format!("{:.1}", 1e3 * seconds),
            ];
            lines.extend((!runs.is_empty()).then_some((costs.len(), cells)));
        }
        lines.sort_by_key(|(solved, _)| std::cmp::Reverse(*solved));
        (
            &["method", "applies to", "solved", "certified", "errors", "median cost to solve", "total ms"],
            lines.into_iter().map(|line| line.1).collect(),
            1,
        )
    }

    pub(super) fn main_table(&self) -> Cells {
        if self.problems.len() == 1 { self.runs_table(0) } else { self.summary_table() }
    }

    /// The methods that never ran, grouped by their first reason.
    pub(super) fn absences(&self) -> Vec<String> {
        let mut groups: Vec<(&str, Vec<&str>)> = Vec::new();
        let never_ran = self.methods.iter().filter(|method| !self.rows.iter().any(|row| row.method == **method));
        for LeftOut { method, reason, .. } in
            never_ran.filter_map(|method| self.left_out.iter().find(|entry| entry.method == *method))
        {
            match groups.iter_mut().find(|group| group.0 == reason) {
                Some(group) => group.1.push(method),
                None => groups.push((reason, vec![method])),
            }
        }
        groups
            .into_iter()
            .map(|(reason, methods)| format!("Left out, as each {reason}: {}.", methods.join(", ")))
            .collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (heading, rows, text_columns) = self.main_table();
        f.write_str(&table(heading, rows, text_columns))?;
        self.absences().iter().try_for_each(|line| write!(f, "\n{line}"))
    }
}
