//! A formula with its corners rounded off.
//!
//! `|a|` becomes `hypot(a, w)`, and `max`, `min`, `hypot` and roots change in the same way. Each
//! stays as convex as it was, and moves by at most its width w, which is a new datum.

use super::graph::{Id, Node};
use super::kernel::Kernel;
use super::operators::{Binary, Unary};
use std::sync::Arc;

pub(crate) struct Rounded {
    /// Its data are the original's, and then one per corner.
    pub kernel: Arc<Kernel>,
    pub corners: Vec<Corner>,
}

/// A node of the original formula at which a derivative may jump or be infinite.
#[derive(Clone, Copy)]
pub(crate) enum Corner {
    /// `abs` of a node.
    Size(Id),
    /// `max` or `min` of two.
    Choice(Id, Id),
    /// `hypot` of two.
    Length(Id, Id),
    /// A node to the power that a datum gives, or else its square root.
    Root(Id, Option<u32>),
}

impl Corner {
    pub fn at(formula: &[Node], node: Node) -> Option<Self> {
        Some(match node {
            Node::Unary(Unary::Abs, a) => Self::Size(a),
            Node::Binary(Binary::Max | Binary::Min, a, b) => Self::Choice(a, b),
            Node::Binary(Binary::Hypot, a, b) => Self::Length(a, b),
            Node::Unary(Unary::Sqrt, a) => Self::Root(a, None),
            Node::Binary(Binary::Pow, a, b) => match formula[b as usize] {
                Node::Datum(slot) => Self::Root(a, Some(slot)),
                _ => return None,
            },
            _ => return None,
        })
    }

    /// Whether it is a corner with these data: a power is one only between 0 and 1.
    pub fn is_sharp(self, data: &[f64]) -> bool {
        match self {
            Self::Root(_, Some(slot)) => 0.0 < data[slot as usize] && data[slot as usize] < 1.0,
            _ => true,
        }
    }

    /// Its datum, for a width of `share` of the change in its argument between two evaluations of
    /// the formula.
    pub fn width(self, data: &[f64], before: &[f64], after: &[f64], share: f64) -> f64 {
        let change = |id: Id| after[id as usize] - before[id as usize];
        let width = match self {
            _ if !self.is_sharp(data) => 0.0,
            Self::Size(a) => share * change(a).abs(),
            Self::Choice(a, b) => share * change(a).abs().max(change(b).abs()),
            Self::Length(a, b) => share * change(a).hypot(change(b)),
            Self::Root(a, _) => {
                let [from, to] = [before, after].map(|values| values[a as usize].abs().sqrt());
                (share * (to - from)).powi(2)
            }
        };
        if width.is_finite() { width } else { 0.0 }
    }
}

impl Rounded {
    /// `None` if the formula has no corner.
    pub fn of(original: &Kernel) -> Option<Self> {
        let mut formula: Vec<Node> = Vec::new();
        let mut corners = Vec::new();
        let mut new_ids: Vec<Id> = Vec::new();
        for &old in &original.formula {
            let mut push = |node: Node| {
                formula.push(node);
                formula.len() as Id - 1
            };
            let node = old.with_children(|child| new_ids[child as usize]);
            let Some(corner) = Corner::at(&original.formula, old) else {
                new_ids.push(push(node));
                continue;
            };
            let width = push(Node::Datum((original.data + corners.len()) as u32));
            corners.push(corner);
            let rounded = match node {
                Node::Unary(Unary::Abs, a) => Node::Binary(Binary::Hypot, a, width),
                Node::Binary(Binary::Hypot, a, b) => Node::Binary(
                    Binary::Hypot,
                    push(Node::Binary(Binary::Hypot, a, width)),
                    b,
                ),
                // (a + b ± |a − b|) / 2
                Node::Binary(op @ (Binary::Max | Binary::Min), a, b) => {
                    let gap = push(Node::Binary(Binary::Sub, a, b));
                    let size = push(Node::Binary(Binary::Hypot, gap, width));
                    let sum = push(Node::Binary(Binary::Add, a, b));
                    let sign = if op == Binary::Max {
                        Binary::Add
                    } else {
                        Binary::Sub
                    };
                    let twice = push(Node::Binary(sign, sum, size));
                    Node::Binary(Binary::Mul, twice, push(Node::Number(0.5_f64.to_bits())))
                }
                Node::Unary(op, a) => Node::Unary(op, push(Node::Binary(Binary::Add, a, width))),
                Node::Binary(op, a, b) => {
                    Node::Binary(op, push(Node::Binary(Binary::Add, a, width)), b)
                }
                leaf => leaf,
            };
            new_ids.push(push(rounded));
        }
        let results = original
            .results
            .iter()
            .map(|&id| new_ids[id as usize])
            .collect();
        (!corners.is_empty()).then(|| Self {
            kernel: Arc::new(Kernel::with_results(formula, results, original.is_joint)),
            corners,
        })
    }
}
