//! A program's rows and objective as linear parts and expressions.

use super::graph::{Graph, Id, Item};
use crate::Error;
use crate::formula::Node;
use crate::limits::{MAX_ENTRIES, too_many_entries};
use crate::program::{Batch, Functions, Operand, Program};
use std::collections::BTreeMap;

/// A row or the objective.
pub(super) struct Function {
    pub constant: f64,
    /// By variable.
    pub linear: BTreeMap<usize, f64>,
    pub terms: Vec<Id>,
}

/// What a node of the program adds up.
#[derive(Clone, Default)]
struct Parts {
    linear: Vec<(usize, f64)>,
    links: Vec<(u32, f64)>,
    /// Elements' results, each with its factor.
    elements: Vec<(Id, f64)>,
    /// What stands for the node in an expression, once one has read it.
    item: Option<Id>,
}

pub(super) struct Translator<'a> {
    program: &'a Program,
    pub graph: Graph,
    nodes: Vec<Parts>,
    is_nonlinear: Vec<bool>,
    entries: usize,
}

impl<'a> Translator<'a> {
    pub fn new(program: &'a Program, functions: &Functions<'_>) -> Result<Self, Error> {
        let mut nodes = vec![Parts::default(); program.constants.len()];
        for term in program.linear.iter() {
            nodes[term.owner as usize]
                .linear
                .push((term.operand.column(0), term.coefficient));
        }
        for link in &program.links {
            nodes[link.owner as usize]
                .links
                .push((link.operand.node().unwrap_or_default(), link.coefficient));
        }
        let mut this = Self {
            program,
            graph: Graph::new(program.lower.len()),
            nodes,
            is_nonlinear: program.nonlinear_nodes(),
            entries: 0,
        };
        // Both come lowest first, and a batch reads the nodes up to its stage.
        let mut inner = program.inner_nodes().into_iter().peekable();
        for batch in &program.batches {
            while let Some(node) =
                inner.next_if(|&node| program.levels[node as usize] <= batch.stage)
            {
                this.define(node);
            }
            this.add_batch(batch, functions)?;
        }
        for node in inner {
            this.define(node);
        }
        Ok(this)
    }

    fn item_of(&self, operand: Operand) -> Id {
        operand.node().map_or(operand.column(0), |node| {
            self.nodes[node as usize]
                .item
                .expect("nodes are defined by level")
        })
    }

    fn define(&mut self, node: u32) {
        let parts = self.nodes[node as usize].clone();
        let constant = self.program.constants[node as usize];
        let links = parts
            .links
            .iter()
            .map(|&(node, factor)| (self.item_of(Operand::of_node(node)), factor));
        let multiples: Vec<_> = links.chain(parts.elements).collect();
        let mut terms: Vec<Id> = multiples
            .into_iter()
            .map(|(id, factor)| self.graph.scaled(factor, id))
            .collect();
        terms.extend((constant != 0.0).then(|| self.graph.number(constant)));
        let mut linear = BTreeMap::new();
        for (variable, coefficient) in parts.linear {
            *linear.entry(variable).or_default() += coefficient;
        }
        let linear: Vec<(usize, f64)> = linear.into_iter().collect();
        let value = self.graph.sum(&terms);
        self.nodes[node as usize].item = Some(match (&linear[..], self.graph.value(value)) {
            ([], Some(_)) => value,
            (&[(variable, 1.0)], Some(0.0)) => variable,
            _ => self.graph.push(Item::Defined(linear, value)),
        });
    }

    fn add_batch(&mut self, batch: &Batch, functions: &Functions<'_>) -> Result<(), Error> {
        let Some(kernel) = batch.kernel() else {
            let name = functions.name(batch.data[0]);
            return Err(Error::invalid(format!(
                "`{name}` cannot be written to a .nl file, since it looks at its \
                     arguments' values or is too long to be kept as one formula"
            )));
        };
        let mut ids = Vec::new();
        for element in 0..batch.len() {
            ids.clear();
            for node in &kernel.formula {
                let at = |id: u32| ids[id as usize];
                ids.push(match *node {
                    Node::Number(bits) => self.graph.number(f64::from_bits(bits)),
                    Node::Datum(slot) => self.graph.number(batch.data_of(element)[slot as usize]),
                    Node::Operand(slot) => self.item_of(batch.operands_of(element)[slot as usize]),
                    Node::Unary(op, a) => self.graph.unary(op, at(a)).map_err(|name| {
                        Error::invalid(format!(
                            "{name} cannot be written to a .nl file, which has no such function"
                        ))
                    })?,
                    Node::Binary(op, a, b) => self.graph.binary(op, at(a), at(b)),
                    Node::Select(test, a, b) => self.graph.select(at(test), at(a), at(b)),
                });
            }
            for ((owner, factor), &result) in batch
                .shares_of(element)
                .zip(&kernel.results)
                .filter(|((_, factor), _)| *factor != 0.0)
            {
                self.nodes[owner as usize]
                    .elements
                    .push((ids[result as usize], factor));
            }
            if self.graph.items.len() > MAX_ENTRIES {
                return Err(too_many_entries("file"));
            }
        }
        Ok(())
    }

    /// A multiple of a node, with every linear node below it spelt out.
    pub fn function(&mut self, root: u32, factor: f64) -> Result<Function, Error> {
        let mut function = Function {
            constant: 0.0,
            linear: BTreeMap::new(),
            terms: Vec::new(),
        };
        let levels = &self.program.levels;
        // From the top down, so that a node that is reached in several ways is spelt out once.
        let mut pending = BTreeMap::from([((levels[root as usize], root), factor)]);
        while let Some(((_, node), factor)) = pending.pop_last() {
            let parts = &self.nodes[node as usize];
            if node != root && self.is_nonlinear[node as usize] {
                let item = self.item_of(Operand::of_node(node));
                function.terms.push(self.graph.scaled(factor, item));
                continue;
            }
            function.constant += factor * self.program.constants[node as usize];
            for &(variable, coefficient) in &parts.linear {
                *function.linear.entry(variable).or_default() += factor * coefficient;
            }
            for &(inner, coefficient) in &parts.links {
                *pending.entry((levels[inner as usize], inner)).or_default() +=
                    factor * coefficient;
            }
            function.terms.extend(
                parts
                    .elements
                    .iter()
                    .map(|&(id, coefficient)| self.graph.scaled(factor * coefficient, id)),
            );
        }
        self.entries += function.linear.len();
        if self.entries > MAX_ENTRIES {
            Err(too_many_entries("Jacobian"))
        } else {
            Ok(function)
        }
    }
}
