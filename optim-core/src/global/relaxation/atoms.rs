//! Tangent planes of the convex and concave atoms.

use super::Sides;
use super::cut::{Inequality, Separation};
use super::envelopes::NUDGES;
use crate::global::convexity::Atom;
use crate::global::graph::{Column, Factorable, Term};
use crate::global::intervals::Interval;
use std::collections::BTreeSet;

/// An atom as a formula of its own, whose first places are its leaves.
pub(super) struct AtomFormula {
    /// 1 if it is convex, and −1 if concave.
    pub sign: f64,
    pub leaves: Vec<(Column, Interval)>,
    terms: Vec<Term>,
}

impl AtomFormula {
    pub fn new(graph: &Factorable, column: Column, atom: &Atom) -> Option<Self> {
        let mut leaves = atom.leaves.clone();
        leaves.sort_by_key(|leaf| leaf.0);
        let place_of_leaf =
            |column: Column| leaves.binary_search_by_key(&column, |leaf| leaf.0).ok();
        if leaves.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return None;
        }
        let mut inner = BTreeSet::new();
        let mut pending = vec![column];
        while let Some(next) = pending.pop() {
            if place_of_leaf(next).is_none() && inner.insert(next) {
                (next >= graph.variables).then_some(())?;
                pending.extend(graph.terms[next].arguments());
            }
        }
        let inner: Vec<Column> = inner.into_iter().collect();
        let place = |column: Column| {
            place_of_leaf(column)
                .unwrap_or_else(|| leaves.len() + inner.partition_point(|&own| own < column))
        };
        let terms = inner
            .iter()
            .map(|&own| graph.terms[own].clone().renumbered(place))
            .collect();
        Some(Self {
            sign: if atom.curvature.is_convex { 1.0 } else { -1.0 },
            leaves,
            terms,
        })
    }

    /// Whether its tangents are all that these sides need.
    pub fn covers(&self, sides: Sides) -> bool {
        sides == Sides::of(self.sign)
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        let mut values: Vec<f64> = self.leaves.iter().map(|leaf| x[leaf.0]).collect();
        self.terms
            .iter()
            .for_each(|term| values.push(term.value(&values)));
        values[values.len() - 1]
    }

    fn tangent(&self, column: Column, point: &[f64]) -> Option<Inequality> {
        let mut values: Vec<Interval> = point.iter().copied().map(Interval::point).collect();
        for term in &self.terms {
            values.push(Some(term.range(&values)).filter(|value| !value.is_empty())?);
        }
        let last = values.len() - 1;
        let mut adjoints = vec![Interval::ZERO; values.len()];
        adjoints[last] = Interval::point(self.sign);
        for (place, term) in self.terms.iter().enumerate().rev() {
            let own = adjoints[point.len() + place];
            term.partials(&values, |argument, slope| {
                adjoints[argument] = adjoints[argument] + own * slope
            });
        }
        // The chain rule does not hold through an infinite derivative, though zero times it is zero.
        if !adjoints
            .iter()
            .all(|adjoint| adjoint.magnitude() < f64::MAX.sqrt())
        {
            return None;
        }
        let mut cut = Inequality::new(-values[last].scaled(self.sign))
            .with(column, Interval::point(self.sign));
        for ((leaf, &at), &slope) in self.leaves.iter().zip(point).zip(&adjoints) {
            cut.constant = cut.constant + slope.scaled(at);
            cut.terms.push((leaf.0, -slope));
        }
        Some(cut)
    }
}

impl Separation<'_> {
    /// At the point, or just inside the box from it where the atom has no usable gradient.
    pub(super) fn atom_tangent(&mut self, column: Column, atom: &AtomFormula) {
        for share in [0.0].into_iter().chain(NUDGES) {
            self.work += 60 * atom.terms.len();
            let inside = |&(leaf, _): &(Column, Interval)| {
                let range = self.ranges[leaf];
                range.nearest(
                    self.x[leaf].max(range.lo + share * self.scales[leaf].min(range.width())),
                )
            };
            let point: Vec<f64> = atom.leaves.iter().map(inside).collect();
            if atom
                .tangent(column, &point)
                .is_some_and(|cut| self.offer(cut))
            {
                return;
            }
        }
    }
}
