//! Convexity from an interval Hessian, for each group of terms that share variables.

use super::{Convexity, Curvature};
use crate::global::graph::{Column, Term};
use crate::global::intervals::{Curve, Interval};
use crate::global::partition::Partition;
use crate::linalg::{Blocks, Inertia, Kkt, Pattern};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A group in this few variables is tried again on halves of its box, up to this many in all.
const FEW_VARIABLES: usize = 3;
const MOST_BOXES: usize = 200;
/// A Hessian that takes more products than this is not formed.
const MOST_PRODUCTS: usize = 20_000_000;
/// What rounding may take from an eigenvalue of a matrix with a unit diagonal.
const ROUNDING: f64 = 1e-12;

type Gradient = Vec<(usize, Interval)>;

/// Some terms and all that they depend on, numbered afresh. The variables come first.
struct Group {
    terms: Vec<Term>,
    variables: usize,
    weights: Vec<Interval>,
}

impl Convexity<'_> {
    /// Terms that are convex by themselves are needed only for what they outweigh. So the quadratic ones
    /// are tried first, without any that have no usable Hessian.
    pub(super) fn has_convex_hessian(&self, terms: &[(Column, f64)], sign: f64) -> bool {
        let is_kept = |&(column, value): &(Column, f64)| {
            matches!(self.graph.terms[column], Term::Curve(Curve::Power(2.0), _))
                || !self.curvatures[column].holds_for(sign * value)
        };
        let fewer: Vec<(Column, f64)> = terms.iter().copied().filter(is_kept).collect();
        self.are_groups_convex(&fewer, sign)
            || (fewer.len() < terms.len() && self.are_groups_convex(terms, sign))
    }

    fn are_groups_convex(&self, terms: &[(Column, f64)], sign: f64) -> bool {
        let is_curved = |term: &(Column, f64)| self.curvatures[term.0] != Curvature::AFFINE;
        let curved: Vec<(Column, f64)> = terms
            .iter()
            .map(|&(column, value)| (column, sign * value))
            .filter(is_curved)
            .collect();
        let mut partition = Partition::default();
        for column in self.below(&curved) {
            self.graph.terms[column]
                .arguments()
                .for_each(|argument| partition.join(column, argument));
        }
        let composes =
            |&(column, weight): &(Column, f64)| self.curvatures[column].holds_for(weight);
        let groups = partition.groups(curved, |term| term.0);
        groups
            .iter()
            .all(|roots| roots.iter().all(composes) || self.is_group_convex(roots))
    }

    /// The columns that some terms depend on, in order.
    fn below(&self, roots: &[(Column, f64)]) -> Vec<Column> {
        let mut seen = FxHashSet::default();
        let mut pending: Vec<Column> = roots.iter().map(|root| root.0).collect();
        while let Some(column) = pending.pop() {
            if seen.insert(column) {
                pending.extend(self.graph.terms[column].arguments());
            }
        }
        let mut columns: Vec<Column> = seen.into_iter().collect();
        columns.sort_unstable();
        columns
    }

    fn is_group_convex(&self, roots: &[(Column, f64)]) -> bool {
        let columns = self.below(roots);
        let is_smooth = |term: &Term| {
            !matches!(
                term,
                Term::Gate(..) | Term::Max(..) | Term::SoftMax(..) | Term::Unknown(..)
            )
        };
        let own = columns.iter().map(|&column| &self.graph.terms[column]);
        if !own
            .clone()
            .all(|term| is_smooth(term) && self.has_convex_domain(term))
        {
            return false;
        }
        let number = |column: Column| columns.partition_point(|&own| own < column);
        let terms: Vec<Term> = own.map(|term| term.clone().renumbered(number)).collect();
        let mut weights = vec![Interval::ZERO; terms.len()];
        roots
            .iter()
            .for_each(|&(column, weight)| weights[number(column)] = Interval::point(weight));
        let variables = columns.partition_point(|&column| column < self.graph.variables);
        let group = Group {
            terms,
            variables,
            weights,
        };
        let whole: Vec<Interval> = columns[..variables]
            .iter()
            .map(|&column| self.ranges[column])
            .collect();

        let mut boxes = vec![(whole, 0)];
        for _ in 0..MOST_BOXES {
            let Some((mut own, depth)) = boxes.pop() else {
                return true;
            };
            if group.is_convex_over(&own) {
                continue;
            }
            let middle: Vec<Interval> = own
                .iter()
                .map(|range| Interval::point(range.middle()))
                .collect();
            if variables > FEW_VARIABLES
                || !own.iter().all(|range| range.is_finite())
                || !group.is_convex_over(&middle)
            {
                return false;
            }
            let j = depth % variables;
            let mut other = own.clone();
            own[j].hi = middle[j].lo;
            other[j].lo = middle[j].lo;
            boxes.extend([(own, depth + 1), (other, depth + 1)]);
        }
        false
    }
}

impl Group {
    fn is_convex_over(&self, variables: &[Interval]) -> bool {
        self.hessian(variables)
            .is_some_and(|hessian| is_semidefinite(self.variables, &hessian))
    }

    /// The lower triangle: each term's second derivatives, between its arguments' gradients and
    /// times its adjoint.
    fn hessian(&self, variables: &[Interval]) -> Option<FxHashMap<(usize, usize), Interval>> {
        let mut ranges = variables.to_vec();
        let mut gradients: Vec<Gradient> = (0..self.variables)
            .map(|j| vec![(j, Interval::ONE)])
            .collect();
        let mut products = 0;
        for term in &self.terms[self.variables..] {
            let mut gradient = BTreeMap::new();
            term.partials(&ranges, |argument, slope| {
                for &(j, part) in &gradients[argument] {
                    let sum = gradient.entry(j).or_insert(Interval::ZERO);
                    *sum = *sum + slope * part;
                }
            });
            products += gradient.len()
                * if term.is_nonlinear() {
                    gradient.len()
                } else {
                    1
                };
            gradients.push(gradient.into_iter().collect());
            ranges.push(
                Some(term.range(&ranges))
                    .filter(|range| !range.is_empty() && products <= MOST_PRODUCTS)?,
            );
        }
        let mut hessian = FxHashMap::default();
        let mut adjoints = self.weights.clone();
        for (column, term) in self.terms.iter().enumerate().rev() {
            let adjoint = adjoints[column];
            term.partials(&ranges, |argument, slope| {
                adjoints[argument] = adjoints[argument] + adjoint * slope
            });
            for (a, b, second) in second_partials(term, &ranges) {
                for &(i, of_a) in &gradients[a] {
                    for &(j, of_b) in gradients[b].iter().take_while(|part| part.0 <= i) {
                        let outer = if (a, i) == (b, j) {
                            of_a.square()
                        } else {
                            of_a * of_b
                        };
                        let sum = hessian.entry((i, j)).or_insert(Interval::ZERO);
                        *sum = *sum + adjoint * second * outer;
                    }
                }
            }
        }
        Some(hessian)
    }
}

fn second_partials(term: &Term, ranges: &[Interval]) -> Vec<(Column, Column, Interval)> {
    match *term {
        Term::Product(a, b) => vec![(a, b, Interval::ONE), (b, a, Interval::ONE)],
        Term::Quotient(a, b) => {
            let mixed = -Interval::ONE / ranges[b].square();
            vec![
                (a, b, mixed),
                (b, a, mixed),
                (b, b, (mixed * ranges[a] / ranges[b]).scaled(-2.0)),
            ]
        }
        Term::Curve(ref curve, a) => vec![(a, a, curve.derivatives(ranges[a])[1])],
        _ => Vec::new(),
    }
}

/// Every member is semidefinite if the middle one is, with the least diagonal, and that lowered by
/// the radii of its row (Gershgorin).
fn is_semidefinite(side: usize, hessian: &FxHashMap<(usize, usize), Interval>) -> bool {
    let least: Vec<f64> = (0..side)
        .map(|j| hessian.get(&(j, j)).map_or(0.0, |entry| entry.lo))
        .collect();
    if !least.iter().all(|&entry| entry >= 0.0) {
        return false;
    }
    let mut entries: Vec<_> = hessian
        .iter()
        .filter(|((i, j), entry)| i != j && **entry != Interval::ZERO)
        .collect();
    entries.sort_unstable_by_key(|entry| entry.0);
    let mut diagonal = vec![1.0 + ROUNDING; side];
    let mut values = Vec::new();
    for &(&(i, j), entry) in &entries {
        let size = least[i].sqrt() * least[j].sqrt();
        if entry.magnitude() > (1.0 + ROUNDING) * size || !entry.is_finite() {
            return false;
        }
        diagonal[i] -= 0.5 * entry.width() / size;
        diagonal[j] -= 0.5 * entry.width() / size;
        values.push(entry.middle() / size);
    }
    let places: Vec<(u32, u32)> = entries
        .iter()
        .map(|&(&(i, j), _)| (i as u32, j as u32))
        .collect();
    let is_definite = |mut kkt: Kkt| {
        kkt.factor(Blocks {
            hessian: &values,
            jacobian: &[],
            diagonal: &diagonal,
        }) == Inertia::Convex
    };
    values.is_empty()
        || Kkt::new(Arc::new(Pattern::assemble(side, &places).0), Arc::default())
            .is_ok_and(is_definite)
}
