//! Probing (Savelsbergh, 1994): each binary is tried both ways.

use super::{Network, Propagator};
use crate::global::graph::{Affine, Column, Factorable, Row};
use crate::global::intervals::Interval;

/// An implied bound is kept as a cut if it takes this share off a range.
const TELLING: f64 = 0.1;
/// Probing ends after this much work, or this many cuts.
const MOST_WORK: usize = 10_000_000;
const MOST_CUTS: usize = 3_000;

/// Keeps what holds either way, and returns the implied bounds as cuts. `None` if no point is left.
pub(in crate::global) fn probe(
    rules @ (graph, _): (&Factorable, &Network),
    propagator: &mut Propagator,
    ranges: &mut [Interval],
    cutoff: f64,
) -> Option<Vec<Row>> {
    let mut cuts = Vec::new();
    let end = propagator.work + MOST_WORK;
    for binary in (0..graph.variables).filter(|&j| graph.is_integer[j]) {
        if ranges[binary] != Interval::UNIT || propagator.work > end {
            continue;
        }
        propagator.work += 4 * ranges.len();
        let [off, on] = [Interval::ZERO, Interval::ONE].map(|value| {
            let mut own = ranges.to_vec();
            own[binary] = value;
            propagator
                .propagate(rules, &mut own, [binary], cutoff)
                .then_some(own)
        });
        let (Some(off), Some(on)) = (&off, &on) else {
            ranges.copy_from_slice(&off.or(on)?);
            continue;
        };
        for column in (0..ranges.len()).filter(|&column| column != binary) {
            ranges[column] = off[column].hull(on[column]);
            if column < graph.variables && cuts.len() < MOST_CUTS {
                cuts.extend(implied_bounds(binary, column, [off[column], on[column]]));
            }
        }
    }
    Some(cuts)
}

/// Each end of a column's range, as a linear function of a binary.
fn implied_bounds(
    binary: Column,
    column: Column,
    [off, on]: [Interval; 2],
) -> impl Iterator<Item = Row> {
    let width = off.hull(on).width();
    [(1.0, [off.hi, on.hi]), (-1.0, [-off.lo, -on.lo])]
        .into_iter()
        .filter_map(move |(sign, [off, on])| {
            let slope = on - off;
            let limit = off.max((Interval::point(on) - Interval::point(slope)).hi);
            let form = Affine {
                terms: vec![(column, sign), (binary, -slope)],
                constant: 0.0,
            };
            (slope.is_finite() && slope.abs() > TELLING * width)
                .then(|| form.tidy().within(Interval::at_most(limit)))
        })
}
