//! A report as tables of text.

use super::report::ACCURACY;
use super::{LeftOut, Report, Row};
use crate::text::{number, table};
use crate::{Stats, Status};
use std::fmt;

/// A table's heading, its rows, and how many leading columns are text.
pub(super) type Cells = (&'static [&'static str], Vec<Vec<String>>, usize);

impl Report {
    /// One problem's runs with their costs to solve, the cheapest first.
    pub(super) fn ranked(&self, problem: usize) -> Vec<(&Row, Option<f64>)> {
        let to_solve = self.cost_to_solve(ACCURACY);
        let mut runs: Vec<_> = self
            .rows
            .iter()
            .zip(to_solve)
            .filter(|(row, _)| row.position == problem)
            .collect();
        runs.sort_by(|a, b| {
            a.1.unwrap_or(f64::INFINITY)
                .total_cmp(&b.1.unwrap_or(f64::INFINITY))
        });
        runs
    }

    pub(super) fn runs_table(&self, problem: usize) -> Cells {
        let cells = |(row, to_solve): (&Row, Option<f64>)| {
            let Stats {
                iterations,
                objective_evaluations,
                gradient_evaluations,
                hessian_evaluations,
                time,
                ..
            } = row.stats;
            let violation = row.violation.map(|violation| {
                if violation == 0.0 {
                    "0".into()
                } else {
                    format!("{violation:.0e}")
                }
            });
            let mut cells = vec![
                row.method.clone(),
                row.verdict(),
                row.objective.map(number).unwrap_or_default(),
                violation.unwrap_or_default(),
            ];
            cells.extend(
                [
                    iterations,
                    objective_evaluations,
                    gradient_evaluations,
                    hessian_evaluations,
                ]
                .map(|count| count.to_string()),
            );
            cells.extend(
                [Some(row.cost), to_solve]
                    .map(|cost| cost.map(|cost| format!("{cost:.0}")).unwrap_or_default()),
            );
            cells.extend([
                format!("{:.3}", 1e3 * time.as_secs_f64()),
                row.observed_order
                    .map(|order| format!("{order:.1}"))
                    .unwrap_or_default(),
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
        (
            heading,
            self.ranked(problem).into_iter().map(cells).collect(),
            2,
        )
    }

    /// One line per method that ran, the one that solves most first.
    pub(super) fn summary_table(&self) -> Cells {
        let to_solve = self.cost_to_solve(ACCURACY);
        let mut lines = Vec::new();
        for method in &self.methods {
            let runs: Vec<_> = self
                .rows
                .iter()
                .zip(&to_solve)
                .filter(|(row, _)| row.method == *method)
                .collect();
            let mut costs: Vec<f64> = runs.iter().filter_map(|(_, cost)| **cost).collect();
            costs.sort_by(f64::total_cmp);
            let count = |holds: fn(&Row) -> bool| {
                runs.iter()
                    .filter(|(row, _)| holds(row))
                    .count()
                    .to_string()
            };
            let seconds: f64 = runs
                .iter()
                .map(|(row, _)| row.stats.time.as_secs_f64())
                .sum();
            let median = costs
                .get(costs.len() / 2)
                .map(|cost| format!("{cost:.0}"))
                .unwrap_or_default();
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
            &[
                "method",
                "applies to",
                "solved",
                "certified",
                "errors",
                "median cost to solve",
                "total ms",
            ],
            lines.into_iter().map(|line| line.1).collect(),
            1,
        )
    }

    pub(super) fn main_table(&self) -> Cells {
        if self.problems.len() == 1 {
            self.runs_table(0)
        } else {
            self.summary_table()
        }
    }

    /// The methods that never ran, grouped by their first reason.
    pub(super) fn absences(&self) -> Vec<String> {
        let mut groups: Vec<(&str, Vec<&str>)> = Vec::new();
        let never_ran = self
            .methods
            .iter()
            .filter(|method| !self.rows.iter().any(|row| row.method == **method));
        for LeftOut { method, reason, .. } in never_ran
            .filter_map(|method| self.left_out.iter().find(|entry| entry.method == *method))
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
        self.absences()
            .iter()
            .try_for_each(|line| write!(f, "\n{line}"))
    }
}
