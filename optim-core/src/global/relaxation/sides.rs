//! The sides from which a column must be held to its term.

use super::atoms::AtomFormula;
use crate::global::graph::{Factorable, Row, Term};
use crate::global::intervals::Interval;

/// An LP that gains from a low column needs underestimators of its term, which have the sign 1.
/// Overestimators have the sign −1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::global) struct Sides {
    under: bool,
    over: bool,
}

impl Sides {
    pub const NONE: Self = Self {
        under: false,
        over: false,
    };

    pub fn of(sign: f64) -> Self {
        Self {
            under: sign > 0.0,
            over: sign < 0.0,
        }
    }

    pub fn has(self, sign: f64) -> bool {
        if sign > 0.0 { self.under } else { self.over }
    }

    pub fn signs(self) -> impl Iterator<Item = f64> {
        [1.0, -1.0].into_iter().filter(move |&sign| self.has(sign))
    }

    /// Adds what a reader needs, whose derivative by this column lies in `slope`.
    fn inherit(&mut self, reader: Self, slope: Interval) {
        // A flat reader still needs the column in the LP.
        let [rises, falls] = [slope.hi > 0.0 || slope.lo >= 0.0, slope.lo < 0.0];
        self.under |= (reader.under && rises) || (reader.over && falls);
        self.over |= (reader.over && rises) || (reader.under && falls);
    }
}

/// By column, for the objective and these rows. The steps inside an atom need nothing, unless it
/// `is_opened`.
pub(super) fn needed(
    graph: &Factorable,
    rows: &[Row],
    atoms: &[Option<AtomFormula>],
    ranges: &[Interval],
    is_opened: impl Fn(&Term) -> bool,
) -> Vec<Sides> {
    let mut needs = vec![Sides::NONE; graph.columns()];
    let of_rows = rows
        .iter()
        .flat_map(|row| row.sides().map(|(sign, _)| (&row.terms, sign)));
    for (terms, sign) in of_rows.chain([(&graph.objective.terms, 1.0)]) {
        terms.iter().for_each(|&(column, value)| {
            needs[column].inherit(Sides::of(sign), Interval::point(value))
        });
    }
    for (column, term) in graph.terms.iter().enumerate().rev() {
        let own = needs[column];
        match &atoms[column] {
            _ if own == Sides::NONE => {}
            Some(atom) if atom.covers(own) && !is_opened(term) => atom
                .leaves
                .iter()
                .for_each(|&(leaf, slope)| needs[leaf].inherit(own, slope)),
            _ => term.partials(ranges, |argument, slope| {
                needs[argument].inherit(own, slope)
            }),
        }
    }
    needs
}
