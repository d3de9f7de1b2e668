//! Results as text.

use crate::problem::Axis;
use crate::solve::Record;
use crate::text::{number, table};

use std::fmt;
use std::ops::Range;

/// A table with more rows than this shows only the ends of each family, and then only its own ends.
const MOST_ROWS: usize = 40;
/// A family of up to this many members is shown whole even then.
const SHORT_FAMILY: usize = 5;
/// One row per member of each block, as far as they fit.
fn abridged(blocks: &[Range<usize>], row: impl Fn(usize) -> Vec<String>) -> Vec<Vec<String>> {
    let is_long = blocks.iter().map(Range::len).sum::<usize>() > MOST_ROWS;
    let mut shown: Vec<usize> = Vec::new();
    for block in blocks {
        if is_long && block.len() > SHORT_FAMILY {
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
        let skipped = if position > 0 {
            index - shown[position - 1] - 1
        } else {
            0
        };
        rows.extend((skipped > 0).then(|| vec![format!("... {skipped} more")]));
        rows.push(row(index));
    }
    rows
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layout = &self.layout;
        let stats = &self.stats;
        write!(f, "{}: {:?}", layout.title, self.status())?;
        if layout.has_objective {
            write!(
                f,
                ", {} {}",
                if layout.maximize {
                    "maximum"
                } else {
                    "minimum"
                },
                number(self.objective)
            )?;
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
        let price = |value: f64| {
            if value == 0.0 {
                String::new()
            } else {
                number(value)
            }
        };
        let variables: Vec<_> = layout
            .variables
            .iter()
            .map(|block| block.first..block.first + Axis::count(&block.axes))
            .collect();
        let rows = abridged(&variables, |i| {
            vec![
                layout.variable_name(i),
                number(self.point[i]),
                price(self.bound_duals[i]),
            ]
        });
        write!(
            f,
            "\n\n{}",
            table(&["variable", "value", "bound's price"], rows, 1)
        )?;
        if layout.row_count() > 0 {
            let constraints: Vec<_> = layout
                .constraints
                .iter()
                .map(|block| block.first..block.first + block.count)
                .collect();
            let slack = |value: f64| match value {
                f64::MAX => number(f64::INFINITY),
                _ if value <= 0.0 => number(0.0),
                _ => number(value),
            };
            let rows = abridged(&constraints, |row| {
                vec![
                    layout.row_name(row),
                    slack(self.slacks[row]),
                    price(self.duals[row]),
                ]
            });
            write!(
                f,
                "\n\n{}",
                table(&["constraint", "slack", "shadow price"], rows, 1)
            )?;
        }
        Ok(())
    }
}
