//! Splits one formula into constants, linear terms and elements.

use super::templates::{Element, Kernels, Number, Part, Recorded, Source, Template};
use crate::formula::{Arithmetic, Binary, Graph, Id, Kernel, Node, Unary};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// An argument over more operands than this gets a node of its own, so that no kernel's Hessian
/// grows large.
const WIDEST_ARGUMENT: usize = 12;
/// Up to this many nonlinear terms share one kernel and its common subexpressions.
const MOST_JOINED_TERMS: usize = 6;
/// The terms of a recording with more steps than this share too much to be computed apart.
const LONGEST_SPLIT: usize = 64;
/// Up to this many operands, such a recording becomes one joint kernel.
pub(super) const WIDEST_JOINT: usize = 32;
/// A wider one is cut into nodes no more than this many steps deep.
const DEEPEST_ELEMENT: usize = 32;

fn parse(text: &str, graph: &Graph) -> Option<Id> {
    let mut stack = Vec::new();
    for word in text.split_ascii_whitespace() {
        let id = match (word.split_at(1), Unary::named(word), Binary::named(word)) {
            (("#", digits), ..) => graph.number(digits.parse().ok()?),
            (("@", slot), ..) => graph.insert(Node::Operand(slot.parse().ok()?)),
            (("$", slot), ..) => graph.insert(Node::Datum(slot.parse().ok()?)),
            (_, Some(op), _) => graph.unary(op, stack.pop()?),
            (.., Some(op)) => {
                let b = stack.pop()?;
                let a = stack.pop()?;
                graph.binary(op, a, b)
            }
            _ => {
                let otherwise = stack.pop()?;
                let then = stack.pop()?;
                graph.select(stack.pop()?, then, otherwise)
            }
        };
        stack.push(id);
    }
    stack.pop()
}

/// Nodes, each with its factor.
type Multiples = Vec<(Id, Id)>;

fn lone_term(parts: &[Part]) -> Option<(usize, Number)> {
    let [
        Part {
            constant: Number::Constant(0.0),
            linear,
            elements,
        },
    ] = parts
    else {
        return None;
    };
    match (&linear[..], &elements[..]) {
        (&[(Source::Operand(slot), factor)], []) => Some((slot as usize, factor)),
        _ => None,
    }
}

pub(super) struct Splitter<'a> {
    graph: Graph,
    roots: Vec<Id>,
    /// The roots that one joint kernel computes.
    joint: Vec<Id>,
    kernels: &'a mut Kernels,
    /// Subexpressions that get a node of their own whatever reads them.
    cut: Vec<bool>,
    /// Subexpressions that get a node of their own wherever an element reads them.
    separate: Vec<bool>,
    /// Those that were read. Parts and registers are numbered by graph position until the template is
    /// complete.
    pending: Vec<Id>,
}

impl<'a> Splitter<'a> {
    pub fn of_text(text: &str, kernels: &'a mut Kernels) -> Self {
        let graph = Graph::default();
        let root = parse(text, &graph).unwrap_or_else(|| graph.number(f64::NAN));
        let mut splitter = Self::new(graph, vec![root], kernels);
        splitter.separate_arguments(usize::MAX);
        splitter
    }

    #[cfg(feature = "ampl")]
    pub fn of_term(term: &Recorded, kernels: &'a mut Kernels) -> Self {
        let graph = Graph::default();
        let root = graph.absorb(&term.formula)[term.results[0] as usize];
        let mut splitter = Self::new(graph, vec![root], kernels);
        splitter.separate_arguments(usize::MAX);
        splitter
    }

    pub fn of_recorded(recorded: &Recorded, kernels: &'a mut Kernels) -> Self {
        let graph = Graph::default();
        let ids = graph.absorb(&recorded.formula);
        let roots = recorded
            .results
            .iter()
            .map(|&id| ids[id as usize])
            .collect();
        let mut splitter = Self::new(graph, roots, kernels);
        let g = &splitter.graph;
        let steps = g.reachable(&splitter.roots, |id| g.is_data(id));
        let operands = steps
            .iter()
            .filter(|&&id| matches!(g.node(id), Node::Operand(_)));
        if steps.len() > LONGEST_SPLIT && operands.count() <= WIDEST_JOINT {
            splitter.joint = splitter.nonlinear_roots(&steps);
        } else {
            splitter.separate_arguments(DEEPEST_ELEMENT);
        }
        splitter
    }

    fn new(graph: Graph, roots: Vec<Id>, kernels: &'a mut Kernels) -> Self {
        Self {
            separate: vec![false; graph.len()],
            cut: vec![false; graph.len()],
            pending: roots.clone(),
            joint: Vec::new(),
            graph,
            roots,
            kernels,
        }
    }

    /// `steps` are the nodes that the roots need, children first.
    fn nonlinear_roots(&self, steps: &[Id]) -> Vec<Id> {
        let mut is_bent = vec![false; self.graph.len()];
        for &id in steps.iter().filter(|&&id| !self.graph.is_data(id)) {
            is_bent[id as usize] = match self.linear_children(id) {
                Some(children) => children.iter().any(|&(child, _)| is_bent[child as usize]),
                None => !matches!(self.graph.node(id), Node::Operand(_)),
            };
        }
        let mut roots: Vec<Id> = self
            .roots
            .iter()
            .copied()
            .filter(|&id| is_bent[id as usize])
            .collect();
        roots.sort_unstable();
        roots.dedup();
        roots
    }

    /// The terms of a node that is a linear function of its children, each with its factor.
    fn linear_children(&self, id: Id) -> Option<Vec<(Id, Id)>> {
        let g = &self.graph;
        let one = self.graph.number(1.0);
        Some(match g.node(id) {
            Node::Unary(Unary::Neg, a) => vec![(a, g.neg(one))],
            Node::Binary(Binary::Add, a, b) => vec![(b, one), (a, one)],
            Node::Binary(Binary::Sub, a, b) => vec![(b, g.neg(one)), (a, one)],
            Node::Binary(Binary::Mul, a, b) if g.is_data(a) => vec![(b, a)],
            Node::Binary(Binary::Mul, a, b) if g.is_data(b) => vec![(a, b)],
            Node::Binary(Binary::Div, a, b) if g.is_data(b) => vec![(a, g.recip(b))],
            _ => return None,
        })
    }

    /// Marks the arguments that are too wide, and the nodes that lie too deep.
    fn separate_arguments(&mut self, deepest: usize) {
        let mut depths: Vec<usize> = Vec::new();
        let mut supports: Vec<Vec<Id>> = Vec::new();
        for id in 0..self.separate.len() as Id {
            let node = self.graph.node(id);
            let is_linear = self.linear_children(id).is_some();
            let mut support = if matches!(node, Node::Operand(_)) {
                vec![id]
            } else {
                Vec::new()
            };
            let mut depth = 0;
            for child in node.children().filter(|&child| !self.graph.is_data(child)) {
                let is_wide = !is_linear && supports[child as usize].len() > WIDEST_ARGUMENT;
                self.cut[child as usize] = depths[child as usize] >= deepest;
                let is_separate = is_wide || self.cut[child as usize];
                self.separate[child as usize] |= is_separate;
                if is_separate {
                    support.push(child);
                } else {
                    support.extend_from_slice(&supports[child as usize]);
                    depth = depth.max(depths[child as usize] + 1);
                }
            }
            support.sort_unstable();
            support.dedup();
            support.truncate(WIDEST_ARGUMENT + 1);
            supports.push(support);
            depths.push(depth);
        }
    }

    pub fn template(mut self, data_names: &'static [&'static str]) -> Template {
        let mut parts = BTreeMap::new();
        while let Some(id) = self.pending.pop() {
            parts.entry(id).or_insert_with(|| self.part(id));
        }
        let joint_roots = self.joint.clone();
        let one = self.graph.number(1.0);
        let mut joint = (!joint_roots.is_empty()).then(|| self.element(&joint_roots, one));
        // Renumber the parts and then the registers, from graph positions to their own.
        let order: Vec<Id> = parts.keys().copied().collect();
        let mut parts: Vec<Part> = parts.into_values().collect();
        let part_of = |id: &Id| order.partition_point(|earlier| earlier < id) as u32;
        let mut numbers: Vec<&mut Number> = joint
            .iter_mut()
            .flat_map(|element| &mut element.data)
            .collect();
        for Part {
            constant,
            linear,
            elements,
        } in &mut parts
        {
            let mut sources = Vec::new();
            numbers.push(constant);
            for (source, coefficient) in linear {
                sources.push(source);
                numbers.push(coefficient);
            }
            for element in elements {
                sources.extend(&mut element.operands);
                numbers.extend(element.data.iter_mut().chain([&mut element.coefficient]));
            }
            for source in sources {
                if let Source::Part(id) = source {
                    *id = part_of(id);
                }
            }
        }
        let mut registers: Vec<&mut u32> = numbers
            .into_iter()
            .filter_map(|number| {
                if let Number::Register(id) = number {
                    Some(id)
                } else {
                    None
                }
            })
            .collect();
        let needed = self
            .graph
            .reachable(&registers.iter().map(|id| **id).collect::<Vec<_>>(), |_| {
                false
            });
        let position: FxHashMap<Id, u32> = needed.iter().copied().zip(0..).collect();
        for id in registers.iter_mut() {
            **id = position[*id];
        }
        let arithmetic = needed
            .iter()
            .map(|&id| self.graph.node(id).with_children(|child| position[&child]))
            .collect();
        Template {
            data_names,
            arithmetic,
            lone_term: lone_term(&parts),
            parts,
            results: self.roots.iter().map(part_of).collect(),
            joint: joint.map(|element| (element, joint_roots.iter().map(part_of).collect())),
        }
    }

    fn number(&self, id: Id) -> Number {
        self.graph
            .value(id)
            .map_or(Number::Register(id), Number::Constant)
    }

    fn source(&mut self, id: Id) -> Source {
        if let Node::Operand(slot) = self.graph.node(id) {
            return Source::Operand(slot);
        }
        self.pending.push(id);
        Source::Part(id)
    }

    /// A node as a constant, multiples of inputs, and multiples of nonlinear terms.
    fn expand(&self, root: Id) -> (Id, Multiples, Multiples) {
        let g = &self.graph;
        let mut constant = g.number(0.0);
        let mut linear = Vec::new();
        let mut nonlinear = Vec::new();
        // From the top down, so that a term that is reached in several ways is expanded once.
        let mut terms = BTreeMap::from([(root, g.number(1.0))]);
        while let Some((id, factor)) = terms.pop_last() {
            let is_input =
                matches!(g.node(id), Node::Operand(_)) || (id != root && self.cut[id as usize]);
            if g.is_data(id) {
                constant = g.add(constant, g.binary(Binary::Mul, factor, id));
            } else if is_input {
                linear.push((id, factor));
            } else if let Some(children) = self.linear_children(id) {
                for (child, own) in children {
                    let share = g.binary(Binary::Mul, factor, own);
                    terms
                        .entry(child)
                        .and_modify(|sum| *sum = g.add(*sum, share))
                        .or_insert(share);
                }
            } else {
                nonlinear.push((id, factor));
            }
        }
        linear.reverse();
        nonlinear.reverse();
        (constant, linear, nonlinear)
    }

    fn part(&mut self, root: Id) -> Part {
        if self.joint.binary_search(&root).is_ok() {
            return Part {
                constant: Number::Constant(0.0),
                linear: Vec::new(),
                elements: Vec::new(),
            };
        }
        let (constant, linear, nonlinear) = self.expand(root);
        let term = |(id, factor)| (self.source(id), self.number(factor));
        let linear = linear.into_iter().map(term).collect();
        let g = &self.graph;
        // Kinks stay apart for the reformulations, and so do the terms of a sum of squares.
        let is_kink = |id: Id| {
            matches!(
                g.node(id),
                Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Max | Binary::Min, ..)
            )
        };
        let is_square =
            |id: Id| matches!(g.node(id), Node::Unary(Unary::Powi(power), _) if power % 2 == 0);
        let (kinks, mut smooth): (Vec<_>, Vec<_>) =
            nonlinear.into_iter().partition(|&(id, _)| is_kink(id));
        // A branch is smoothed as a whole element, so it gets one of its own.
        let is_branch = |id: &Id| matches!(g.node(*id), Node::Select(..));
        let is_joinable = |&(id, _): &(Id, Id)| {
            !self.separate[id as usize]
                && !g
                    .reachable(&[id], |id| g.is_data(id) || self.cut[id as usize])
                    .iter()
                    .any(is_branch)
        };
        let are_few = (2..=MOST_JOINED_TERMS).contains(&smooth.len());
        let are_squares = smooth.iter().all(|&(id, _)| is_square(id));
        if are_few && !are_squares && smooth.iter().all(is_joinable) {
            let joined = smooth.iter().fold(g.number(0.0), |sum, &(id, factor)| {
                g.add(sum, g.binary(Binary::Mul, factor, id))
            });
            smooth = vec![(joined, g.number(1.0))];
        }
        let mut elements: Vec<_> = smooth
            .into_iter()
            .map(|(id, factor)| self.element(&[id], factor))
            .collect();
        elements.extend(kinks.into_iter().map(|(id, factor)| self.kink(id, factor)));
        Part {
            constant: self.number(constant),
            linear,
            elements,
        }
    }

    fn element(&mut self, roots: &[Id], coefficient: Id) -> Element {
        let is_input = |id: Id| {
            matches!(self.graph.node(id), Node::Operand(_))
                || (roots != [id] && self.separate.get(id as usize) == Some(&true))
        };
        let order = self
            .graph
            .reachable(roots, |id| self.graph.is_data(id) || is_input(id));
        let position: FxHashMap<Id, Id> = order.iter().copied().zip(0..).collect();
        let mut inputs = Vec::new();
        let mut data = Vec::new();
        let mut formula = Vec::new();
        for &id in &order {
            formula.push(if self.graph.is_data(id) {
                data.push(self.number(id));
                Node::Datum(data.len() as u32 - 1)
            } else if is_input(id) {
                inputs.push(id);
                Node::Operand(inputs.len() as u32 - 1)
            } else {
                self.graph.node(id).with_children(|child| position[&child])
            });
        }
        let operands = inputs.into_iter().map(|id| self.source(id)).collect();
        let results = roots.iter().map(|root| position[root]).collect();
        let kernel = Kernel::with_results(formula, results, !self.joint.is_empty());
        Element {
            formula: self.kernels.intern(kernel),
            coefficient: self.number(coefficient),
            operands,
            data,
        }
    }

    /// `abs`, `max` or `min` applied directly to nodes, in which form a reformulation can replace
    /// it.
    fn kink(&mut self, id: Id, coefficient: Id) -> Element {
        let node = self.graph.node(id);
        let operands: Vec<_> = node.children().map(|child| self.source(child)).collect();
        let mut slots = 0..;
        let formula = (0..operands.len() as u32)
            .map(Node::Operand)
            .chain([node.with_children(|_| slots.next().unwrap_or(0))])
            .collect();
        Element {
            formula: self.kernels.intern(Kernel::new(formula)),
            coefficient: self.number(coefficient),
            operands,
            data: Vec::new(),
        }
    }
}
