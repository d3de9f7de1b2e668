//! A formula as a graph in which equal subexpressions exist once and constants are folded.

use super::arithmetic::Arithmetic;
use super::operators::{Binary, Unary, select};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;

/// A node's position. Children come before their parents.
pub(crate) type Id = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of an `f64`.
    Number(u64),
    Operand(u32),
    Datum(u32),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    Select(Id, Id, Id),
}

impl Node {
    pub fn children(self) -> impl Iterator<Item = Id> + Clone {
        let (all, count) = match self {
            Self::Unary(_, a) => ([a, 0, 0], 1),
            Self::Binary(_, a, b) => ([a, b, 0], 2),
            Self::Select(a, b, c) => ([a, b, c], 3),
            _ => ([0; 3], 0),
        };
        all.into_iter().take(count)
    }

    pub fn with_children(self, mut new: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Unary(op, a) => Self::Unary(op, new(a)),
            Self::Binary(op, a, b) => Self::Binary(op, new(a), new(b)),
            Self::Select(a, b, c) => Self::Select(new(a), new(b), new(c)),
            leaf => leaf,
        }
    }

    /// The value of a node that has no operand below it.
    #[inline]
    pub fn evaluate(self, data: &[f64], earlier: &[f64]) -> f64 {
        let at = |id: Id| earlier[id as usize];
        match self {
            Self::Number(bits) => f64::from_bits(bits),
            Self::Operand(_) => f64::NAN,
            Self::Datum(slot) => data[slot as usize],
            Self::Unary(op, a) => op.apply(at(a)),
            Self::Binary(op, a, b) => op.apply(at(a), at(b)),
            Self::Select(a, b, c) => select(at(a), at(b), at(c)),
        }
    }
}

/// The largest whole exponent that becomes multiplications.
pub(crate) const MAX_WHOLE_POWER: f64 = 16.0;

/// Built through `&self`, so that a derivative rule reads as one nested formula.
#[derive(Default)]
pub(crate) struct Graph {
    nodes: RefCell<Vec<(Node, bool)>>,
    known: RefCell<FxHashMap<Node, Id>>,
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.borrow().len()
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes.borrow()[id as usize].0
    }

    /// Whether no operand lies below the node.
    pub fn is_data(&self, id: Id) -> bool {
        self.nodes.borrow()[id as usize].1
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.node(id) {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }

    fn is_derivative(&self, id: Id) -> bool {
        matches!(self.node(id), Node::Binary(Binary::Times, ..))
    }

    pub fn is_zero(&self, id: Id) -> bool {
        self.value(id) == Some(0.0)
    }

    pub fn insert(&self, node: Node) -> Id {
        *self.known.borrow_mut().entry(node).or_insert_with(|| {
            let is_data = !matches!(node, Node::Operand(_))
                && node.children().all(|child| self.is_data(child));
            self.nodes.borrow_mut().push((node, is_data));
            (self.len() - 1) as Id
        })
    }

    /// The nodes that `roots` need, children first, without looking below the nodes that are
    /// `opaque`.
    pub fn reachable(&self, roots: &[Id], opaque: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut order = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending: Vec<_> = roots.iter().rev().map(|&root| (root, false)).collect();
        while let Some((id, children_done)) = pending.pop() {
            if children_done {
                order.push(id);
            } else if seen.insert(id) {
                pending.push((id, true));
                let first = pending.len();
                pending.extend(
                    self.node(id)
                        .children()
                        .filter(|_| !opaque(id))
                        .map(|child| (child, false)),
                );
                pending[first..].reverse();
            }
        }
        order
    }

    pub fn select(&self, condition: Id, then: Id, otherwise: Id) -> Id {
        if then == otherwise {
            then
        } else {
            self.insert(Node::Select(condition, then, otherwise))
        }
    }

    /// The nodes that `roots` need as a formula of their own, and the places of the roots in it.
    pub fn extract(&self, roots: &[Id]) -> (Vec<Node>, Vec<Id>) {
        let order = self.reachable(roots, |_| false);
        let place: FxHashMap<Id, Id> = order.iter().copied().zip(0..).collect();
        let moved = |&id: &Id| self.node(id).with_children(|child| place[&child]);
        let formula = order.iter().map(moved).collect();
        (formula, roots.iter().map(|root| place[root]).collect())
    }

    /// Adds a formula, and returns where each of its nodes went.
    pub fn absorb(&self, formula: &[Node]) -> Vec<Id> {
        let mut ids: Vec<Id> = Vec::with_capacity(formula.len());
        for node in formula {
            ids.push(match node.with_children(|child| ids[child as usize]) {
                Node::Unary(op, a) => self.unary(op, a),
                Node::Binary(op, a, b) => self.binary(op, a, b),
                Node::Select(condition, a, b) => self.select(condition, a, b),
                leaf => self.insert(leaf),
            });
        }
        ids
    }
}

impl Arithmetic for Graph {
    type Id = Id;

    fn number(&self, value: f64) -> Id {
        self.insert(Node::Number(value.to_bits()))
    }

    fn unary(&self, op: Unary, a: Id) -> Id {
        match (op, self.node(a)) {
            (_, Node::Number(bits)) => self.number(op.apply(f64::from_bits(bits))),
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner,
            _ => self.insert(Node::Unary(op, a)),
        }
    }

    fn binary(&self, op: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Div, Mul, Pow, Sub, Times};
        let negated = |id: Id| {
            if let Node::Unary(Unary::Neg, inner) = self.node(id) {
                Some(inner)
            } else {
                None
            }
        };
        match (op, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.number(op.apply(a, b)),
            (Add, Some(0.0), _) | (Mul | Times, Some(1.0), _) | (Times, _, Some(0.0)) => b,
            (Add | Sub, _, Some(0.0))
            | (Mul | Times | Div | Pow, _, Some(1.0))
            | (Times, Some(0.0), _) => a,
            (Sub, Some(0.0), _) | (Mul | Times, Some(-1.0), _) => self.neg(b),
            (Mul | Times, _, Some(-1.0)) => self.neg(a),
            (Pow, _, Some(0.0)) => self.number(1.0),
            (Pow, _, Some(power)) if power.fract() == 0.0 && power.abs() <= MAX_WHOLE_POWER => {
                self.unary(Unary::Powi(power as i8), a)
            }
            // Signs move outwards, where they cancel or join an addition, and expose equal
            // products.
            _ => match (op, negated(a), negated(b)) {
                (Times, Some(a), _) => self.neg(self.times(a, b)),
                (Times, _, Some(b)) => self.neg(self.times(a, b)),
                (Add, Some(a), Some(b)) => self.neg(self.add(a, b)),
                (Add, _, Some(b)) => self.sub(a, b),
                (Add, Some(a), _) => self.sub(b, a),
                (Sub, _, Some(b)) => self.add(a, b),
                (Sub, Some(a), _) => self.neg(self.add(a, b)),
                (Sub, ..) if a > b && self.is_derivative(a) => self.neg(self.sub(b, a)),
                (Times, ..) => self.insert(Node::Binary(op, a.min(b), a.max(b))),
                _ => self.insert(Node::Binary(op, a, b)),
            },
        }
    }
}
