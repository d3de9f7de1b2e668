//! The search for cuts from integrality: Gomory's, roundings of a few rows, and covers.

use super::cut::Separation;
use super::rounding::INSIDE;
use super::{Formulation, Lp, Vertex};
use crate::global::graph::{Column, Row};
use crate::global::intervals::Interval;
use std::sync::Arc;

/// The most rows of the tableau that are rounded, and the most rows that are added up otherwise.
const MOST_GOMORY: usize = 40;
const MOST_AGGREGATED: usize = 4;
/// A weight below this share of the largest is left out of a sum of rows.
const NOISE: f64 = 1e-12;
/// A cut with more terms than this, besides a share of the columns, slows every LP after it.
const DENSE: usize = 30;
const DENSE_SHARE: usize = 5;
/// The least efficacy of such a cut, the most cuts of a round, and the greatest cosine between two.
const LEAST_EFFICACY: f64 = 1e-3;
const MOST_CUTS: usize = 50;
const PARALLEL: f64 = 0.9;
/// The most work of a round.
const MOST_WORK: usize = 10_000_000;

/// Cuts off the optimum that `lp` has just found. Also returns the work.
pub(in crate::global) fn integer_cuts(
    form: &Formulation,
    lp: &mut Lp,
    vertex: &Vertex,
    ranges: &[Interval],
) -> (Vec<Arc<Row>>, usize) {
    let scales = lp.scales.clone();
    let mut search = Separation::new(form, ranges, &vertex.x, &scales);
    let rows: Vec<&Row> = vertex.rows.iter().map(|member| &*member.row).collect();
    let mut cuts = search.gomory_cuts(lp, &rows);
    let mut tight = vec![Vec::new(); ranges.len()];
    let is_tight = |row: &&&Row| {
        row.sides().any(|(sign, limit)| {
            limit - sign * row.value(&vertex.x) <= INSIDE * (1.0 + limit.abs())
        })
    };
    for &row in rows.iter().filter(is_tight) {
        row.terms
            .iter()
            .for_each(|&(column, value)| tight[column].push((row, value)));
    }
    for &row in rows.iter().filter(is_tight) {
        for (sign, limit) in row
            .sides()
            .filter(|_| search.work < MOST_WORK)
            .collect::<Vec<_>>()
        {
            cuts.extend(search.cover_cut(row, sign, limit));
            cuts.extend(search.aggregated_cut((row, sign), &tight));
        }
    }
    (search.selected(cuts), search.work)
}

impl Separation<'_> {
    fn gomory_cuts(&mut self, lp: &mut Lp, rows: &[&Row]) -> Vec<Row> {
        let fraction = |&(_, j): &(usize, Column)| (self.x[j] - self.x[j].round()).abs();
        let basic = lp.simplex.basic.iter().copied().enumerate();
        let mut fractional: Vec<_> = basic
            .filter(|own| {
                self.form.graph.is_integer.get(own.1) == Some(&true) && fraction(own) > INSIDE
            })
            .collect();
        fractional.sort_by(|a, b| fraction(b).total_cmp(&fraction(a)));
        let mut cuts = Vec::new();
        let mut weights = Vec::new();
        for &(position, _) in fractional.iter().take(MOST_GOMORY) {
            lp.simplex.tableau_weights(position, &mut weights);
            let least = NOISE * crate::linalg::vector::largest(&weights);
            let used = (0..rows.len()).filter(|&i| weights[i].abs() > least);
            let sum: Vec<(&Row, f64)> = used
                .map(|i| (rows[i], weights[i] * lp.row_scales[i]))
                .collect();
            cuts.extend(self.rounding_cut(&sum));
        }
        cuts
    }

    /// Adds tight rows to one, each to take out the continuous column that is furthest from its bounds,
    /// until a rounding cuts.
    fn aggregated_cut<'r>(
        &mut self,
        first: (&'r Row, f64),
        tight: &[Vec<(&'r Row, f64)>],
    ) -> Option<Row> {
        let mut sum = vec![first];
        let mut terms = crate::global::graph::Affine {
            terms: first.0.terms.clone(),
            constant: 0.0,
        }
        .scaled(first.1);
        loop {
            if let Some(cut) = self
                .rounding_cut(&sum)
                .filter(|cut| self.efficacy(cut) > LEAST_EFFICACY)
            {
                return Some(cut);
            }
            let room = |column: Column| {
                (self.x[column] - self.ranges[column].lo)
                    .min(self.ranges[column].hi - self.x[column])
                    / self.scales[column]
            };
            let inside: Vec<(Column, f64)> = terms
                .terms
                .iter()
                .copied()
                .filter(|term| !self.form.graph.is_integer[term.0] && room(term.0) > INSIDE)
                .collect();
            let eliminating = |&(column, value): &(Column, f64)| {
                let unused = tight[column]
                    .iter()
                    .filter(|(row, _)| !sum.iter().any(|own| std::ptr::eq(own.0, *row)));
                unused
                    .min_by_key(|(row, _)| row.terms.len())
                    .map(|&(row, own)| (column, row, -value / own))
            };
            let mut steps: Vec<_> = inside.iter().filter_map(eliminating).collect();
            // Variable bounds go in together, as they bring no new continuous column.
            let is_bound = |step: &(Column, &Row, f64)| {
                step.1
                    .terms
                    .iter()
                    .filter(|term| !self.form.graph.is_integer[term.0])
                    .count()
                    == 1
            };
            if steps.iter().any(is_bound) {
                steps.retain(is_bound);
            } else {
                let longer = sum.iter().filter(|own| own.0.terms.len() > 2).count();
                steps = vec![
                    steps
                        .into_iter()
                        .max_by(|a, b| room(a.0).total_cmp(&room(b.0)))
                        .filter(|_| longer < MOST_AGGREGATED)?,
                ];
            }
            if sum.len() > DENSE {
                return None;
            }
            for (column, row, weight) in steps {
                sum.push((row, weight));
                terms.terms.extend(
                    row.terms
                        .iter()
                        .map(|&(other, value)| (other, weight * value)),
                );
                terms.terms.retain(|term| term.0 != column);
            }
            terms = terms.tidy();
        }
    }

    /// Binaries that together overfill a row cannot all be taken, nor can as many with heavier ones
    /// among them (Balas, 1975).
    fn cover_cut(&mut self, row: &Row, sign: f64, limit: f64) -> Option<Row> {
        self.work += 20 * row.terms.len();
        let least = row.activity(self.ranges).scaled(sign).lo;
        let capacity = (Interval::point(limit) - Interval::at_least(least)).hi;
        // A binary with a negative coefficient counts by its complement.
        let binaries = row.terms.iter().filter(|term| {
            self.form.graph.is_integer[term.0] && self.ranges[term.0] == Interval::UNIT
        });
        let mut items: Vec<(Column, f64)> = binaries
            .map(|&(column, value)| (column, sign * value))
            .collect();
        let missing = |&(column, weight): &(Column, f64)| {
            if weight > 0.0 {
                1.0 - self.x[column]
            } else {
                self.x[column]
            }
        };
        items.sort_by(|a, b| (missing(a) / a.1.abs()).total_cmp(&(missing(b) / b.1.abs())));
        let mut weight = 0.0;
        let size = 1 + items.iter().position(|item| {
            weight += item.1.abs();
            weight > capacity + INSIDE * weight
        })?;
        let heaviest = items[..size]
            .iter()
            .map(|item| item.1.abs())
            .fold(0.0, f64::max);
        let members = items
            .iter()
            .enumerate()
            .filter(|(place, item)| *place < size || item.1.abs() >= heaviest);
        let mut terms: Vec<(Column, f64)> =
            members.map(|(_, item)| (item.0, item.1.signum())).collect();
        terms.sort_by_key(|term| term.0);
        let complemented = terms.iter().filter(|term| term.1 < 0.0).count();
        Some(Row {
            terms,
            limits: Interval::at_most(size as f64 - 1.0 - complemented as f64),
        })
    }

    /// The sparse and efficacious cuts, without those that are nearly parallel to a better one.
    fn selected(&self, cuts: Vec<Row>) -> Vec<Arc<Row>> {
        let longest = DENSE + self.x.len() / DENSE_SHARE;
        let norm = |cut: &Row| {
            cut.terms
                .iter()
                .map(|&(j, value)| (value * self.scales[j]).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let usable = cuts
            .into_iter()
            .filter(|cut| cut.terms.len() <= longest && self.efficacy(cut) > LEAST_EFFICACY);
        let mut rated: Vec<(f64, f64, Row)> = usable
            .map(|cut| (cut.violation(self.x) / norm(&cut), norm(&cut), cut))
            .collect();
        rated.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut kept: Vec<(f64, Row)> = Vec::new();
        for (_, length, cut) in rated {
            let cosine = |(other_length, other): &(f64, Row)| {
                let shared = |&(j, value): &(Column, f64)| {
                    Some(
                        value
                            * other.terms
                                [other.terms.binary_search_by_key(&j, |term| term.0).ok()?]
                            .1
                            * self.scales[j].powi(2),
                    )
                };
                cut.terms.iter().filter_map(shared).sum::<f64>().abs() / (length * other_length)
            };
            if kept.len() < MOST_CUTS && kept.iter().all(|other| cosine(other) <= PARALLEL) {
                kept.push((length, cut));
            }
        }
        kept.into_iter().map(|(_, cut)| Arc::new(cut)).collect()
    }
}
