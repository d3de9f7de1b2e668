//! Results as text.

use crate::solve::{Proof, Record};
use crate::text::{counted, number, table};
use std::fmt;
use std::ops::Range;

/// A table with more rows than this shows only the members that matter most.
const MOST_ROWS: usize = 40;
/// A family of up to this many members is shown whole even then.
const SHORT_FAMILY: usize = 5;
/// A member below this share of its family's foremost is the remnant of a zero.
const NEGLIGIBLE: f64 = 1e-6;

/// The members of a statement that deserve a row, foremost first.
fn foremost(statement: &Range<usize>, weight: &impl Fn(usize) -> f64) -> Vec<usize> {
    let mut members: Vec<usize> = statement.clone().collect();
    if members.len() > SHORT_FAMILY {
        members.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        members.truncate(MOST_ROWS);
        let least = NEGLIGIBLE * weight(members[0]);
        let count = members.partition_point(|&member| weight(member) > least);
        members.truncate(count.max(1));
    }
    members
}

/// The rows of a table over some statements, and the members that they show. If there are too many, the
/// statements take turns to add their weightiest, and a line counts the rest.
pub(super) fn abridged(
    statements: &[Range<usize>],
    is_whole: bool,
    weight: impl Fn(usize) -> f64,
    row: impl Fn(usize) -> Vec<String>,
) -> (Vec<Vec<String>>, Vec<usize>) {
    let total = statements.last().map_or(0, |statement| statement.end);
    if is_whole || total <= MOST_ROWS {
        return ((0..total).map(row).collect(), (0..total).collect());
    }
    let ranked = statements
        .iter()
        .flat_map(|statement| foremost(statement, &weight).into_iter().enumerate());
    let mut ranked: Vec<(usize, usize)> = ranked.collect();
    ranked.sort_by(|a, b| a.0.cmp(&b.0).then(weight(b.1).total_cmp(&weight(a.1))));
    let mut shown: Vec<usize> = ranked
        .into_iter()
        .take(MOST_ROWS)
        .map(|(_, member)| member)
        .collect();
    shown.sort_unstable();

    let mut rows = Vec::new();
    let mut unseen = 0;
    for statement in statements {
        let own: Vec<usize> = shown
            .iter()
            .copied()
            .filter(|member| statement.contains(member))
            .collect();
        rows.extend(own.iter().map(|&member| row(member)));
        match statement.len() - own.len() {
            0 => {}
            all if own.is_empty() => unseen += all,
            rest => rows.push(vec![format!("... {rest} lesser")]),
        }
    }
    rows.extend((unseen > 0).then(|| vec![format!("... {unseen} others")]));
    (rows, shown)
}

impl Record {
    /// Each row's distance from binding.
    pub(super) fn room(&self) -> Vec<f64> {
        let room = |&slack: &f64| {
            if slack == f64::MAX {
                f64::INFINITY
            } else {
                slack.max(0.0)
            }
        };
        self.slacks.iter().map(room).collect()
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { layout, stats, .. } = self;
        write!(f, "{}: {}", layout.title, self.verdict())?;
        match self.proof {
            Some(Proof { bound, gap }) => {
                let nodes = counted(stats.iterations, "node");
                write!(
                    f,
                    "\n{nodes} of Global, with the bound {} and a gap of {gap:.1e}",
                    number(bound)
                )?;
            }
            None => write!(
                f,
                "\n{} iterations and {} evaluations of {}",
                stats.iterations,
                stats.objective_evaluations,
                stats.methods.join(", then ")
            )?,
        }
        if let [first, second, ..] = &stats.methods[..]
            && second == crate::solve::FEASIBILITY_SEARCH
        {
            write!(
                f,
                "\n{first} found no feasible point by itself, and was given one."
            )?;
        }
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
        let variable = |i: usize| {
            let kind = if layout.integers.binary_search(&i).is_ok() {
                " (integer)"
            } else {
                ""
            };
            vec![
                layout.variable_name(i) + kind,
                number(self.point[i]),
                price(self.bound_duals[i]),
            ]
        };
        let (rows, shown) = abridged(
            &layout.variable_ranges(),
            f.alternate(),
            |i| self.point[i].abs(),
            variable,
        );
        write!(
            f,
            "\n\n{}",
            table(&["variable", "value", "bound's price"], rows, 1)
        )?;
        let mut count = shown.len();
        if layout.row_count() > 0 {
            let room = self.room();
            // Where nothing has a price, the rows that are nearest to binding come first.
            let weight = |row: usize| {
                self.duals[row]
                    .abs()
                    .max(f64::MIN_POSITIVE.sqrt() / (1.0 + room[row]))
            };
            let constraint = |row: usize| {
                vec![
                    layout.row_name(row),
                    number(room[row]),
                    price(self.duals[row]),
                ]
            };
            let (rows, shown) = abridged(&layout.row_ranges(), f.alternate(), weight, constraint);
            write!(
                f,
                "\n\n{}",
                table(&["constraint", "slack", "shadow price"], rows, 1)
            )?;
            count += shown.len();
        }
        if count < self.point.len() + self.duals.len() {
            write!(
                f,
                "\n\nThese are the largest values and the highest prices; `{{:#}}` prints all."
            )?;
        }
        Ok(())
    }
}
