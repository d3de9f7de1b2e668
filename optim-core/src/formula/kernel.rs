//! The formula that a batch of elements shares, with its tapes made on first use.

use super::dual_parts::differentiate;
use super::graph::{Graph, Node};
use super::operators::{Binary, Unary};
use super::rounded::Rounded;
use super::tape::Tape;
use std::sync::OnceLock;

/// How far a formula is differentiated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Value,
    First,
    Second,
}

/// A tape, and for each of its outputs the operands that it is a derivative by.
pub(crate) struct Derived {
    pub tape: Tape,
    pub slots: Vec<(u32, u32)>,
}

pub(crate) struct Kernel {
    /// Children first; the last node is the result.
    pub formula: Vec<Node>,
    pub operands: usize,
    pub data: usize,
    /// For an even power, the kernel whose square this is.
    pub root: Option<Box<Kernel>>,
    derived: [OnceLock<Derived>; 3],
    rounded: OnceLock<Option<Box<Rounded>>>,
}

impl Kernel {
    pub fn new(formula: Vec<Node>) -> Self {
        let count = |is_leaf: fn(&&Node) -> bool| formula.iter().filter(is_leaf).count();
        let operands = count(|node| matches!(node, Node::Operand(_)));
        let data = count(|node| matches!(node, Node::Datum(_)));
        let root = match formula.split_last() {
            Some((&Node::Unary(Unary::Powi(power), base), below))
                if power > 0 && power % 2 == 0 =>
            {
                let half = (power > 2).then_some(Node::Unary(Unary::Powi(power / 2), base));
                Some(Box::new(Self::new(
                    below.iter().copied().chain(half).collect(),
                )))
            }
            _ => None,
        };
        Self {
            formula,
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
            let dual = differentiate(&graph, &self.formula, order == Order::Second);
            let (slots, outputs): (_, Vec<_>) = match order {
                Order::Value => (vec![(0, 0)], vec![dual.value]),
                Order::First => dual
                    .first
                    .into_iter()
                    .map(|(slot, part)| ((slot, slot), part))
                    .unzip(),
                Order::Second => dual.second.into_iter().unzip(),
            };
            Derived {
                tape: Tape::new(&graph, &outputs),
                slots,
            }
        })
    }

    /// The operator, if the kernel is just `abs`, `max` or `min` of its operands.
    pub fn bare_kink(&self) -> Option<Node> {
        match self.formula[..] {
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
