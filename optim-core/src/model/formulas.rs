//! A model's formulas, read from the macro's postfix text and split once into constants, linear terms and elements.

use crate::derivatives::{Binary, Graph, Id, Kernel, Node, Unary};
use std::collections::{BTreeMap, HashMap};
use std::sync::OnceLock;

/// An argument over more operands than this gets a node of its own, so that no kernel's Hessian grows large.
const WIDEST_ARGUMENT: usize = 12;
/// Up to this many nonlinear terms share one kernel and its common subexpressions.
const MOST_JOINED_TERMS: usize = 6;

/// The kernels that every model has, for products, maxima and minima over generators.
pub(crate) const FOLD_KERNELS: [Binary; 3] = [Binary::Mul, Binary::Max, Binary::Min];

/// The formulas of one `model!`, each with the names of its data.
pub struct Formulas {
    texts: &'static [(&'static str, &'static [&'static str])],
    compiled: OnceLock<Compiled>,
}

pub(crate) struct Compiled {
    pub kernels: Vec<Kernel>,
    pub recipes: Vec<Recipe>,
}

/// How to add one formula to a node.
pub(crate) struct Recipe {
    pub data_names: &'static [&'static str],
    /// The arithmetic on data, whose results are the registers that [`Number`] refers to.
    pub arithmetic: Vec<Node>,
    /// Inner nodes first; the last part is the formula itself.
    pub parts: Vec<Part>,
}

#[derive(Clone, Copy)]
pub(crate) enum Number {
    Constant(f64),
    Register(u32),
}

#[derive(Clone, Copy)]
pub(crate) enum Source {
    Operand(u32),
    Part(u32),
}

pub(crate) struct Part {
    pub constant: Number,
    pub linear: Vec<(Source, Number)>,
    pub elements: Vec<Element>,
}

pub(crate) struct Element {
    pub kernel: usize,
    pub coefficient: Number,
    pub operands: Vec<Source>,
    pub data: Vec<Number>,
}

impl Formulas {
    /// Words are `#number`, `@operand`, `$datum` and the operators' names.
    #[must_use]
    pub const fn new(texts: &'static [(&'static str, &'static [&'static str])]) -> Self {
        Self { texts, compiled: OnceLock::new() }
    }

    pub(crate) fn compiled(&self) -> &Compiled {
        self.compiled.get_or_init(|| {
            let mut kernels = Kernels::default();
            for op in FOLD_KERNELS {
                kernels.intern(vec![Node::Operand(0), Node::Operand(1), Node::Binary(op, 0, 1)]);
            }
            let recipes =
                self.texts.iter().map(|&(text, names)| Splitter::new(text, &mut kernels).recipe(names)).collect();
            Compiled { kernels: kernels.all, recipes }
        })
    }
}

#[derive(Default)]
struct Kernels {
    all: Vec<Kernel>,
    known: HashMap<Vec<Node>, usize>,
}

impl Kernels {
    fn intern(&mut self, formula: Vec<Node>) -> usize {
        *self.known.entry(formula).or_insert_with_key(|formula| {
            self.all.push(Kernel::new(formula.clone()));
            self.all.len() - 1
        })
    }
}

fn parse(text: &str, graph: &Graph) -> Option<Id> {
    let mut stack = Vec::new();
    for word in text.split_ascii_whitespace() {
        let id = match (word.split_at(1), Unary::named(word), Binary::named(word)) {
            (("#", digits), ..) => graph.number(digits.parse().ok()?),
            (("@", slot), ..) => graph.insert(Node::Operand(slot.parse().ok()?)),
            (("$", slot), ..) => graph.insert(Node::Datum(slot.parse().ok()?)),
            (_, Some(op), _) => graph.unary(op, stack.pop()?),
            (.., Some(op)) => stack.pop().zip(stack.pop()).map(|(b, a)| graph.binary(op, a, b))?,
            _ => stack
                .pop()
                .zip(stack.pop())
                .zip(stack.pop())
                .map(|((otherwise, then), test)| graph.select(test, then, otherwise))?,
        };
        stack.push(id);
    }
    stack.pop()
}

struct Splitter<'a> {
    graph: Graph,
    root: Id,
    kernels: &'a mut Kernels,
    /// Subexpressions that get a node of their own wherever an element reads them.
    separate: Vec<bool>,
    /// Those that were read. Parts and registers are numbered by graph position until the recipe is complete.
    pending: Vec<Id>,
}

impl<'a> Splitter<'a> {
    fn new(text: &str, kernels: &'a mut Kernels) -> Self {
        let graph = Graph::default();
        let root = parse(text, &graph).unwrap_or_else(|| graph.number(f64::NAN));
        let mut splitter = Self { separate: vec![false; graph.len()], graph, root, kernels, pending: vec![root] };
        splitter.separate_wide_arguments();
        splitter
    }

    /// The terms of a node that is a linear function of its children, each with its factor.
    fn linear_children(&self, id: Id) -> Option<Vec<(Id, Id)>> {
        let (g, one) = (&self.graph, self.graph.number(1.0));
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

    fn separate_wide_arguments(&mut self) {
        let mut supports: Vec<Vec<Id>> = Vec::new();
        for id in 0..self.separate.len() as Id {
            let (node, is_linear) = (self.graph.node(id), self.linear_children(id).is_some());
            let mut support = if matches!(node, Node::Operand(_)) { vec![id] } else { Vec::new() };
            for child in node.children() {
                let is_wide = supports[child as usize].len() > WIDEST_ARGUMENT;
                self.separate[child as usize] |= is_wide && !is_linear;
                support.extend_from_slice(if is_wide && !is_linear {
                    std::slice::from_ref(&child)
                } else {
                    &supports[child as usize]
                });
            }
            support.sort_unstable();
            support.dedup();
            support.truncate(WIDEST_ARGUMENT + 1);
            supports.push(support);
        }
    }

    fn recipe(mut self, data_names: &'static [&'static str]) -> Recipe {
        let mut parts = BTreeMap::new();
        while let Some(id) = self.pending.pop() {
            parts.entry(id).or_insert_with(|| self.part(id));
        }
        debug_assert_eq!(parts.keys().last(), Some(&self.root));
        let order: Vec<Id> = parts.keys().copied().collect();
        let mut parts: Vec<Part> = parts.into_values().collect();
        let mut numbers: Vec<&mut Number> = Vec::new();
        for Part { constant, linear, elements } in &mut parts {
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
                    *id = order.partition_point(|earlier| earlier < id) as u32;
                }
            }
        }
        let mut registers: Vec<&mut u32> = numbers
            .into_iter()
            .filter_map(|number| if let Number::Register(id) = number { Some(id) } else { None })
            .collect();
        let needed = self.graph.reachable(&registers.iter().map(|id| **id).collect::<Vec<_>>(), |_| false);
        let position: HashMap<Id, u32> = needed.iter().copied().zip(0..).collect();
        registers.iter_mut().for_each(|id| **id = position[*id]);
        let arithmetic = needed.iter().map(|&id| self.graph.node(id).with_children(|child| position[&child])).collect();
        Recipe { data_names, arithmetic, parts }
    }

    fn number(&self, id: Id) -> Number {
        self.graph.value(id).map_or(Number::Register(id), Number::Constant)
    }

    fn source(&mut self, id: Id) -> Source {
        if let Node::Operand(slot) = self.graph.node(id) {
            return Source::Operand(slot);
        }
        self.pending.push(id);
        Source::Part(id)
    }

    fn part(&mut self, root: Id) -> Part {
        let g = &self.graph;
        let (mut constant, mut linear, mut nonlinear) = (g.number(0.0), Vec::new(), Vec::new());
        let mut terms = vec![(root, g.number(1.0))];
        while let Some((id, factor)) = terms.pop() {
            if g.is_data(id) {
                constant = g.add(constant, g.binary(Binary::Mul, factor, id));
            } else if let Node::Operand(slot) = g.node(id) {
                linear.push((Source::Operand(slot), self.number(factor)));
            } else if let Some(children) = self.linear_children(id) {
                terms.extend(children.into_iter().map(|(child, own)| (child, g.binary(Binary::Mul, factor, own))));
            } else {
                nonlinear.push((id, factor));
            }
        }
        // Kinks stay apart for the reformulations, and so do the terms of a sum of squares.
        let is_kink =
            |id: Id| matches!(g.node(id), Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Max | Binary::Min, ..));
        let is_square = |id: Id| matches!(g.node(id), Node::Unary(Unary::Powi(power), _) if power % 2 == 0);
        let (kinks, mut smooth): (Vec<_>, Vec<_>) = nonlinear.into_iter().partition(|&(id, _)| is_kink(id));
        let is_joinable = |&(id, _): &(Id, Id)| !self.separate[id as usize];
        if (2..=MOST_JOINED_TERMS).contains(&smooth.len())
            && smooth.iter().all(is_joinable)
            && !smooth.iter().all(|&(id, _)| is_square(id))
        {
            let joined =
                smooth.iter().fold(g.number(0.0), |sum, &(id, factor)| g.add(sum, g.binary(Binary::Mul, factor, id)));
            smooth = vec![(joined, g.number(1.0))];
        }
        let mut elements: Vec<_> = smooth.into_iter().map(|(id, factor)| self.element(id, factor)).collect();
        elements.extend(kinks.into_iter().map(|(id, factor)| self.kink(id, factor)));
        Part { constant: self.number(constant), linear, elements }
    }

    fn element(&mut self, root: Id, coefficient: Id) -> Element {
        let is_input = |id: Id| {
            matches!(self.graph.node(id), Node::Operand(_))
                || (id != root && self.separate.get(id as usize) == Some(&true))
        };
        let order = self.graph.reachable(&[root], |id| self.graph.is_data(id) || is_input(id));
        let position: HashMap<Id, Id> = order.iter().copied().zip(0..).collect();
        let (mut inputs, mut data, mut formula) = (Vec::new(), Vec::new(), Vec::new());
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
        Element { kernel: self.kernels.intern(formula), coefficient: self.number(coefficient), operands, data }
    }

    /// `abs`, `max` or `min` applied directly to nodes, in which form a reformulation can replace it.
    fn kink(&mut self, id: Id, coefficient: Id) -> Element {
        let node = self.graph.node(id);
        let operands: Vec<_> = node.children().map(|child| self.source(child)).collect();
        let mut slots = 0..;
        let formula = (0..operands.len() as u32)
            .map(Node::Operand)
            .chain([node.with_children(|_| slots.next().unwrap_or(0))])
            .collect();
        Element {
            kernel: self.kernels.intern(formula),
            coefficient: self.number(coefficient),
            operands,
            data: Vec::new(),
        }
    }
}
