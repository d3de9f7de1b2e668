//! A report as CSV and as JSON. `docs/comparing.md` describes both.

use super::{Report, Row};
use serde_json::{Value, json};

/// Raised whenever a field of the JSON changes its meaning or goes away.
const FORMAT: u32 = 1;

const COLUMNS: [&str; 14] = [
    "problem",
    "method",
    "outcome",
    "objective",
    "violation",
    "iterations",
    "values",
    "gradients",
    "hessians",
    "cost",
    "seconds",
    "observed_order",
    "proven_rate",
    "note",
];

fn fields(row: &Row) -> [Value; 14] {
    let stats = &row.stats;
    [
        json!(row.problem),
        json!(row.method),
        json!(row.verdict()),
        json!(row.objective),
        json!(row.violation),
        json!(stats.iterations),
        json!(stats.objective_evaluations),
        json!(stats.gradient_evaluations),
        json!(stats.hessian_evaluations),
        json!(row.cost),
        json!(stats.time.as_secs_f64()),
        json!(row.observed_order),
        json!(row.rate()),
        json!(row.note),
    ]
}

/// Text is always quoted, and text that a spreadsheet would run as a formula gets a leading
/// apostrophe.
fn csv_cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => {
            let is_formula = text.starts_with(['\t', '\r'])
                || text.trim_start().starts_with(['=', '+', '-', '@']);
            format!(
                "\"{}{}\"",
                if is_formula { "'" } else { "" },
                text.replace('"', "\"\"")
            )
        }
        number => number.to_string(),
    }
}

impl Report {
    /// One line per run, under a heading.
    #[must_use]
    pub fn to_csv(&self) -> String {
        let lines = self
            .rows
            .iter()
            .map(|row| fields(row).each_ref().map(csv_cell).join(","));
        std::iter::once(COLUMNS.join(","))
            .chain(lines)
            .map(|line| line + "\n")
            .collect()
    }

    /// The problems, the runs with their histories, and the methods left out, under a format
    /// version.
    #[must_use]
    pub fn to_json(&self) -> String {
        let run = |row: &Row| {
            COLUMNS
                .into_iter()
                .zip(fields(row))
                .chain([("history", json!(row.history))])
                .collect::<Value>()
        };
        let problems = self.problems.iter().map(|problem| {
            json!({
                "name": problem.name,
                "variables": problem.variables,
                "maximize": problem.sense < 0.0,
                "optimum": problem.optimum,
            })
        });
        let left_out = self
            .left_out
            .iter()
            .map(|entry| json!({ "problem": entry.problem, "method": entry.method, "reason": entry.reason }));
        let whole = json!({
            "format": FORMAT,
            "problems": problems.collect::<Value>(),
            "runs": self.rows.iter().map(run).collect::<Value>(),
            "left_out": left_out.collect::<Value>(),
        });
        whole.to_string()
    }
}
