//! Second-order dual numbers whose parts are formulas. A part that is structurally zero is never
//! stored.

use super::arithmetic::Arithmetic;
use super::graph::{Graph, Id, Node};
use super::operators::{Binary, Unary};
use std::collections::BTreeMap;

type Parts<Key> = BTreeMap<Key, Id>;

#[derive(Clone, Default)]
pub(super) struct Dual {
    pub value: Id,
    /// By operand.
    pub first: Parts<u32>,
    /// By pair of operands, the larger first.
    pub second: Parts<(u32, u32)>,
}

/// Evaluates `formula` in dual numbers, and returns those of the nodes `results`.
///
/// A function of just one inner node is differentiated by that node, in a single part, and spread
/// over the operands only when it meets something else. So `1 / sqrt(r)` costs one outer product of
/// r's gradient, not two.
pub(super) fn differentiate(
    graph: &Graph,
    formula: &[Node],
    results: &[Id],
    with_second: bool,
) -> Vec<Dual> {
    let rules = Rules {
        g: graph,
        with_second,
    };
    let unit = |value: Id, slot: u32| Dual {
        value,
        first: [(slot, graph.number(1.0))].into(),
        ..Dual::default()
    };
    // Each node's dual, and the inner node that it is differentiated by if not by the operands.
    let mut duals: Vec<(Dual, Option<Id>)> = Vec::with_capacity(formula.len());
    let spread = |duals: &[(Dual, Option<Id>)], id: Id| match &duals[id as usize] {
        (outer, Some(inner)) => rules.composed(outer, &duals[*inner as usize].0),
        (dual, None) => dual.clone(),
    };
    for &node in formula {
        let mut inners = node
            .children()
            .filter(|&child| !duals[child as usize].0.first.is_empty())
            .map(|child| duals[child as usize].1.unwrap_or(child));
        let inner = inners.next().filter(|&first| {
            duals[first as usize].0.first.len() > 1 && inners.all(|other| other == first)
        });
        let at = |id: Id| match inner {
            Some(inner) if inner == id => unit(duals[id as usize].0.value, 0),
            Some(_) => duals[id as usize].0.clone(),
            None => spread(&duals, id),
        };
        let dual = match node {
            Node::Operand(slot) => unit(graph.insert(node), slot),
            Node::Number(_) | Node::Datum(_) => Dual {
                value: graph.insert(node),
                ..Dual::default()
            },
            Node::Unary(op, a) => rules.unary(op, &at(a)),
            Node::Binary(op, a, b) => rules.binary(op, &at(a), &at(b)),
            Node::Select(condition, a, b) => rules.select(at(condition).value, &at(a), &at(b)),
        };
        let inner = inner.filter(|_| !dual.first.is_empty());
        duals.push((dual, inner));
    }
    results.iter().map(|&id| spread(&duals, id)).collect()
}

struct Rules<'a> {
    g: &'a Graph,
    with_second: bool,
}

impl Rules<'_> {
    fn accumulate<Key: Ord>(&self, sum: &mut Parts<Key>, key: Key, term: Id) {
        if !self.g.is_zero(term) {
            sum.entry(key)
                .and_modify(|part| *part = self.g.add(*part, term))
                .or_insert(term);
        }
    }

    /// Σ factor · parts.
    fn combine<Key: Ord + Copy>(&self, terms: &[(Id, &Parts<Key>)]) -> Parts<Key> {
        let mut sum = Parts::new();
        for &(factor, parts) in terms {
            for (&key, &part) in parts.iter() {
                self.accumulate(&mut sum, key, self.g.times(factor, part));
            }
        }
        sum
    }

    /// Adds `factor · u uᵀ`.
    fn add_square(&self, second: &mut Parts<(u32, u32)>, factor: Id, u: &Parts<u32>) {
        for (&i, &ui) in u.iter().filter(|_| self.with_second) {
            let scaled = self.g.times(factor, ui);
            for (&j, &uj) in u.range(..=i) {
                self.accumulate(second, (i, j), self.g.times(scaled, uj));
            }
        }
    }

    /// Adds `factor · (u vᵀ + v uᵀ)`.
    fn add_cross(
        &self,
        second: &mut Parts<(u32, u32)>,
        factor: Id,
        u: &Parts<u32>,
        v: &Parts<u32>,
    ) {
        for (&i, &ui) in u.iter().filter(|_| self.with_second) {
            for (&j, &vj) in v {
                let term = self.g.times(self.g.times(factor, ui), vj);
                self.accumulate(
                    second,
                    (i.max(j), i.min(j)),
                    if i == j { self.g.add(term, term) } else { term },
                );
            }
        }
    }

    fn linear(&self, value: Id, terms: [(Id, &Dual); 2]) -> Dual {
        let first = self.combine(&terms.map(|(factor, dual)| (factor, &dual.first)));
        Dual {
            value,
            first,
            second: self.combine(&terms.map(|(factor, dual)| (factor, &dual.second))),
        }
    }

    /// The chain rule, for `outer` differentiated by `inner` alone.
    fn composed(&self, outer: &Dual, inner: &Dual) -> Dual {
        let derivative = outer.first[&0];
        let mut result = self.linear(
            outer.value,
            [(derivative, inner), (derivative, &Dual::default())],
        );
        for &curvature in outer.second.values() {
            self.add_square(&mut result.second, curvature, &inner.first);
        }
        result
    }

    fn unary(&self, op: Unary, a: &Dual) -> Dual {
        let g = self.g;
        let value = if let Unary::Powi(power) = op {
            g.whole_power(a.value, power.into())
        } else {
            g.unary(op, a.value)
        };
        let (derivative, curvature) = op.derivatives(g, a.value, value);
        let mut result = self.linear(value, [(derivative, a), (derivative, &Dual::default())]);
        match op.curvature_ratio() {
            Some(ratio) => self.add_square(&mut result.second, g.number(ratio), &result.first),
            None => self.add_square(&mut result.second, curvature, &a.first),
        }
        result
    }

    fn binary(&self, op: Binary, a: &Dual, b: &Dual) -> Dual {
        let g = self.g;
        let value = g.binary(op, a.value, b.value);
        let one = g.number(1.0);
        let minus_one = g.number(-1.0);
        match op {
            Binary::Add => self.linear(value, [(one, a), (one, b)]),
            Binary::Sub => self.linear(value, [(one, a), (minus_one, b)]),
            Binary::Mul | Binary::Times => {
                let mut product = self.linear(value, [(b.value, a), (a.value, b)]);
                self.add_cross(&mut product.second, one, &a.first, &b.first);
                product
            }
            // From a = q·b. No power of b appears, so a huge denominator does no harm.
            Binary::Div => {
                let mut top = self.linear(value, [(one, a), (g.neg(value), b)]);
                let inverse = g.recip(b.value);
                let first = self.combine(&[(inverse, &top.first)]);
                self.add_cross(&mut top.second, minus_one, &first, &b.first);
                Dual {
                    value,
                    first,
                    second: self.combine(&[(inverse, &top.second)]),
                }
            }
            Binary::Max | Binary::Min => {
                let first_wins = op.first_wins();
                Dual {
                    value,
                    ..self.select(g.binary(first_wins, a.value, b.value), a, b)
                }
            }
            _ => {
                let [fa, fb, faa, fab, fbb] = op.partials(g, a.value, b.value, value);
                let mut result = self.linear(value, [(fa, a), (fb, b)]);
                self.add_square(&mut result.second, faa, &a.first);
                self.add_cross(&mut result.second, fab, &a.first, &b.first);
                self.add_square(&mut result.second, fbb, &b.first);
                result
            }
        }
    }

    fn select(&self, condition: Id, a: &Dual, b: &Dual) -> Dual {
        let value = self.g.select(condition, a.value, b.value);
        Dual {
            value,
            first: self.select_parts(condition, &a.first, &b.first),
            second: self.select_parts(condition, &a.second, &b.second),
        }
    }

    fn select_parts<Key: Ord + Copy>(
        &self,
        condition: Id,
        a: &Parts<Key>,
        b: &Parts<Key>,
    ) -> Parts<Key> {
        let part = |parts: &Parts<Key>, key: &Key| {
            parts
                .get(key)
                .copied()
                .unwrap_or_else(|| self.g.number(0.0))
        };
        a.keys()
            .chain(b.keys())
            .map(|key| (*key, self.g.select(condition, part(a, key), part(b, key))))
            .collect()
    }
}
