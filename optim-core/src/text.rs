//! Numbers, lists and tables as text.

use comfy_table::{CellAlignment, Table};

/// A list in a message names this many items, and counts the rest.
const MOST_LISTED: usize = 8;

/// The sizes that are written without an exponent.
const PLAIN: std::ops::Range<f64> = 1e-4..1e8;

/// Eight significant digits, without trailing zeros.
pub(crate) fn number(value: f64) -> String {
    let trimmed = |digits: &str| {
        if digits.contains('.') {
            digits
                .trim_end_matches('0')
                .trim_end_matches('.')
                .to_owned()
        } else {
            digits.to_owned()
        }
    };
    if value == 0.0 || !value.is_finite() {
        format!("{}", value + 0.0)
    } else if PLAIN.contains(&value.abs()) {
        trimmed(&format!(
            "{value:.*}",
            (7.0 - value.abs().log10().floor()) as usize
        ))
    } else {
        let scientific = format!("{value:.7e}");
        scientific
            .split_once('e')
            .map_or_else(String::new, |(digits, exponent)| {
                format!("{}e{exponent}", trimmed(digits))
            })
    }
}

/// Such as "1 row" or "3 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "a, b and c", cut short if `count` is large.
pub(crate) fn listed(items: impl Iterator<Item = String>, count: usize) -> String {
    let mut shown: Vec<String> = items.take(MOST_LISTED).collect();
    shown.extend((count > MOST_LISTED).then(|| format!("{} more", count - MOST_LISTED)));
    match shown.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => shown.concat(),
    }
}

/// Aligned columns: the first `text_columns` to the left, the rest to the right.
pub(crate) fn table(
    heading: &[&str],
    rows: impl IntoIterator<Item = Vec<String>>,
    text_columns: usize,
) -> String {
    let mut table = Table::new();
    table
        .load_style(comfy_table::presets::NOTHING)
        .set_header(heading.iter().copied())
        .add_rows(rows);
    for column in table.column_iter_mut().skip(text_columns) {
        column.set_cell_alignment(CellAlignment::Right);
    }
    table.trim_fmt()
}
