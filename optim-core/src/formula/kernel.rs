//! The formula that a batch of elements shares, with its tapes made on first use.

use super::dual_parts::differentiate;
use super::graph::{Graph, Id, Node};
use super::joint;
use super::operators::{Binary, Unary};
use super::rounded::Rounded;
use super::tape::Tape;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

/// How far a formula is differentiated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Value,
    First,
    Second,
}

/// A tape, and the slots of each of its outputs: a result for a value, a result and an operand for
/// a first derivative, and two operands for a second.
pub(crate) struct Derived {
    pub tape: Tape,
    pub slots: Vec<(u32, u32)>,
}

pub(crate) struct Kernel {
    /// Children first.
    pub formula: Vec<Node>,
    /// The last node, unless the kernel is joint.
    pub results: Vec<Id>,
    /// Whether it is a long formula with any number of results, whose tapes apply their weights.
    pub is_joint: bool,
    fingerprint: u64,
    pub operands: usize,
    pub data: usize,
    /// For an even power, the kernel whose square this is.
    pub root: Option<Arc<Kernel>>,
    derived: [OnceLock<Derived>; 3],
    rounded: OnceLock<Option<Box<Rounded>>>,
}

impl PartialEq for Kernel {
    fn eq(&self, other: &Self) -> bool {
        self.is_joint == other.is_joint
            && self.results == other.results
            && self.formula == other.formula
    }
}

impl Eq for Kernel {}

impl Hash for Kernel {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fingerprint.hash(state);
    }
}

impl Kernel {
    pub fn new(formula: Vec<Node>) -> Self {
        let last = formula.len() as Id - 1;
        Self::with_results(formula, vec![last], false)
    }

    pub fn with_results(formula: Vec<Node>, results: Vec<Id>, is_joint: bool) -> Self {
        let count = |is_leaf: fn(&&Node) -> bool| formula.iter().filter(is_leaf).count();
        let operands = count(|node| matches!(node, Node::Operand(_)));
        let data = count(|node| matches!(node, Node::Datum(_)));
        let root = match formula.split_last() {
            Some((&Node::Unary(Unary::Powi(power), base), below))
                if power > 0 && power % 2 == 0 && !is_joint =>
            {
                let half = (power > 2).then_some(Node::Unary(Unary::Powi(power / 2), base));
                Some(Arc::new(Self::new(
                    below.iter().copied().chain(half).collect(),
                )))
            }
            _ => None,
        };
        Self {
            fingerprint: rustc_hash::FxBuildHasher.hash_one(&formula),
            formula,
            results,
            is_joint,
            operands,
            data,
            root,
            derived: Default::default(),
            rounded: OnceLock::new(),
        }
    }

    pub fn derived(&self, order: Order) -> &Derived {
        self.derived[order as usize].get_or_init(|| {
            let graph = Graph::default();
            let outputs = if self.is_joint {
                joint::outputs(self, &graph, order)
            } else {
                self.outputs(&graph, order)
            };
            let (slots, outputs): (_, Vec<_>) = outputs.into_iter().unzip();
            Derived {
                tape: Tape::new(&graph, &outputs),
                slots,
            }
        })
    }

    fn outputs(&self, graph: &Graph, order: Order) -> Vec<((u32, u32), Id)> {
        let dual =
            differentiate(graph, &self.formula, &self.results, order == Order::Second).remove(0);
        match order {
            Order::Value => vec![((0, 0), dual.value)],
            Order::First => dual
                .first
                .into_iter()
                .map(|(slot, part)| ((0, slot), part))
                .collect(),
            Order::Second => dual.second.into_iter().collect(),
        }
    }

    /// The operator, if the kernel is just `abs`, `max` or `min` of its operands.
    pub fn bare_kink(&self) -> Option<Node> {
        match self.formula[..] {
            _ if self.is_joint => None,
            [Node::Operand(_), last @ Node::Unary(Unary::Abs, _)]
            | [
                Node::Operand(_),
                Node::Operand(_),
                last @ Node::Binary(Binary::Max | Binary::Min, ..),
            ] => Some(last),
            _ => None,
        }
    }

    /// The formula with its corners rounded off, if it has any.
    pub fn rounded(&self) -> Option<&Rounded> {
        self.rounded
            .get_or_init(|| Rounded::of(self).map(Box::new))
            .as_deref()
    }

    /// A quick test that it ends in a square root or a `hypot`, as a norm does.
    pub fn may_be_root(&self) -> bool {
        matches!(
            self.formula.last(),
            Some(Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Hypot | Binary::Pow, ..))
        )
    }

    pub fn has_branches(&self) -> bool {
        self.formula
            .iter()
            .any(|node| matches!(node, Node::Select(..)))
    }

    /// The value of each node of the formula.
    pub fn node_values(&self, operands: &[f64], data: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.formula.len());
        for &node in &self.formula {
            values.push(match node {
                Node::Operand(slot) => operands[slot as usize],
                _ => node.evaluate(data, &values),
            });
        }
        values
    }

    pub fn is_smooth(&self) -> bool {
        let is_kink = |node: &Node| {
            matches!(
                node,
                Node::Unary(Unary::Abs, _)
                    | Node::Binary(Binary::Max | Binary::Min, ..)
                    | Node::Select(..)
            )
        };
        !self.formula.iter().any(is_kink)
    }
}
