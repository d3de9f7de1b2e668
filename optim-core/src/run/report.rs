//! Results as text.

use super::Record;
use crate::problem::Axis;
use comfy_table::{CellAlignment, Table};
use std::fmt;
use std::ops::Range;

/// A table with more rows than this shows only the ends of each family, and then only its own ends.
const MOST_ROWS: usize = 40;
const MOST_LISTED: usize = 8;

/// Eight significant digits, without trailing zeros.
pub(crate) fn number(value: f64) -> String {
    let trimmed = |digits: &str| {
        if digits.contains('.') {
            digits.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            digits.to_owned()
        }
    };
    if value == 0.0 || !value.is_finite() {
        format!("{}", value + 0.0)
    } else if (1e-4..1e8).contains(&value.abs()) {
        trimmed(&format!("{value:.*}", (7.0 - value.abs().log10().floor()) as usize))
    } else {
        let scientific = format!("{value:.7e}");
        scientific
            .split_once('e')
            .map_or_else(String::new, |(digits, exponent)| format!("{}e{exponent}", trimmed(digits)))
    }
}

/// "a, b and c", cut short if `count` is large.
pub(super) fn listed(items: impl Iterator<Item = String>, count: usize) -> String {
    let mut shown: Vec<String> = items.take(MOST_LISTED).collect();
    shown.extend((count > MOST_LISTED).then(|| format!("{} more", count - MOST_LISTED)));
    match shown.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => shown.concat(),
    }
}

/// Aligned columns: the first `text_columns` to the left, the rest to the right.
pub(crate) fn table(heading: &[&str], rows: impl IntoIterator<Item = Vec<String>>, text_columns: usize) -> String {
    let mut table = Table::new();
    table.load_style(comfy_table::presets::NOTHING).set_header(heading.iter().copied()).add_rows(rows);
    table.column_iter_mut().skip(text_columns).for_each(|column| column.set_cell_alignment(CellAlignment::Right));
    table.trim_fmt()
}

/// One row per member of each block, as far as they fit.
fn abridged(blocks: &[Range<usize>], row: impl Fn(usize) -> Vec<String>) -> Vec<Vec<String>> {
    let is_long = blocks.iter().map(Range::len).sum::<usize>() > MOST_ROWS;
    let mut shown: Vec<usize> = Vec::new();
    for block in blocks {
        if is_long && block.len() > 5 {
            shown.extend([block.start, block.start + 1, block.end - 1])
        } else {
            shown.extend(block.clone())
        }
    }
    if shown.len() > MOST_ROWS {
        shown.drain(MOST_ROWS - 3..shown.len() - 3);
    }
    let mut rows = Vec::new();
    for (position, &index) in shown.iter().enumerate() {
        let skipped = if position > 0 { index - shown[position - 1] - 1 } else { 0 };
        rows.extend((skipped > 0).then(|| vec![format!("... {skipped} more")]));
        rows.push(row(index));
    }
    rows
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (layout, stats) = (&self.layout, &self.stats);
        write!(f, "{}: {:?}", layout.title, self.status())?;
        if layout.has_objective {
            write!(f, ", {} {}", if layout.maximize { "maximum" } else { "minimum" }, number(self.objective))?;
        }
        write!(
            f,
            "\n{} iterations and {} evaluations of {}",
            stats.iterations,
            stats.objective_evaluations,
            stats.methods.join(", then ")
        )?;
        if let Some(doubt) = &self.doubt {
            write!(f, "\nNot confirmed: {doubt}.")?;
        }
        let price = |value: f64| if value == 0.0 { String::new() } else { number(value) };
        let variables: Vec<_> =
            layout.variables.iter().map(|block| block.first..block.first + Axis::count(&block.axes)).collect();
        let rows =
            abridged(&variables, |i| vec![layout.variable_name(i), number(self.point[i]), price(self.bound_duals[i])]);
        write!(f, "\n\n{}", table(&["variable", "value", "bound's price"], rows, 1))?;
        if layout.row_count() > 0 {
            let constraints: Vec<_> =
                layout.constraints.iter().map(|block| block.first..block.first + block.count).collect();
            let slack = |value: f64| {
                number(if value == f64::MAX {
                    f64::INFINITY
                } else if value <= super::FEASIBLE {
                    0.0
                } else {
                    value
                })
            };
            let rows = abridged(&constraints, |row| {
                vec![layout.row_name(row), slack(self.slacks[row]), price(self.duals[row])]
            });
            write!(f, "\n\n{}", table(&["constraint", "slack", "shadow price"], rows, 1))?;
        }
        Ok(())
    }
}
