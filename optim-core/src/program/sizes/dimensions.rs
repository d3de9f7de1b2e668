//! What a program's formulas say about the sizes of its variables.
//!
//! This is dimensional analysis with numbers. The terms of a sum are of one size, the argument of
//! `exp` or `sin` is of size 1, and products add exponents. Every size here is a logarithm to base
//! 2, and NaN where it is unknown.

use crate::formula::{Binary, Node, Unary};
use crate::problem::exponent;
use crate::program::{Batch, Operand, Program};
use crate::thresholds::run::FAR;

const UNKNOWN: f64 = f64::NAN;

/// The two largest known terms of a sum.
#[derive(Clone, Copy)]
struct Largest {
    first: f64,
    second: f64,
}

impl Largest {
    fn add(&mut self, term: f64) {
        self.second = if self.first.is_nan() || term.is_nan() {
            self.second
        } else {
            self.second.max(self.first.min(term))
        };
        self.first = self.first.max(term);
    }

    /// What a term of this size has to balance.
    fn beside(self, term: f64) -> f64 {
        if term == self.first {
            self.second
        } else {
            self.first
        }
    }
}

pub(super) struct Analysis<'a> {
    program: &'a Program,
    pub variables: Vec<f64>,
    /// Whether a product of two unknowns is split evenly between them.
    pub guesses: bool,
    /// By node: its constant, and its terms with that among them.
    constants: Vec<f64>,
    sums: Vec<Largest>,
    /// By node: the size that its readers expect.
    expected: Vec<f64>,
    /// By node of the formula in hand: its size, and the size that is expected of it.
    sizes: Vec<f64>,
    wants: Vec<f64>,
    /// Each a variable and a size for it.
    pub suggestions: Vec<(u32, f64)>,
}

impl<'a> Analysis<'a> {
    /// A constant below `least` is taken for zero.
    pub fn new(program: &'a Program, variables: Vec<f64>, least: f64) -> Self {
        let exponent = |constant: f64| {
            if constant.abs() < least {
                UNKNOWN
            } else {
                exponent(constant)
            }
        };
        let mut constants: Vec<f64> = program
            .constants
            .iter()
            .map(|&constant| exponent(constant))
            .collect();
        for row in &program.rows {
            let constant = program.constants[row.node as usize];
            let of_limit =
                |limit: f64| match row.lower < row.upper && (limit - constant).abs() >= FAR {
                    true => UNKNOWN,
                    false => exponent(limit - constant),
                };
            constants[row.node as usize] = of_limit(row.lower).max(of_limit(row.upper));
        }
        // Nothing has to balance the objective's constant.
        constants[program.objective as usize] = UNKNOWN;
        Self {
            program,
            variables,
            guesses: false,
            constants,
            sums: Vec::new(),
            expected: Vec::new(),
            sizes: Vec::new(),
            wants: Vec::new(),
            suggestions: Vec::new(),
        }
    }

    pub fn size_of_node(&self, node: u32) -> f64 {
        self.sums[node as usize].first
    }

    fn size_of(&self, operand: Operand) -> f64 {
        match operand.node() {
            Some(node) => self.size_of_node(node),
            None => self.variables[operand.column(0)],
        }
    }

    /// Works out the size of each node from those of the variables.
    pub fn measure(&mut self) {
        let program = self.program;
        self.sums.clear();
        self.sums
            .extend(self.constants.iter().map(|&first| Largest {
                first,
                second: UNKNOWN,
            }));
        let mut terms = program
            .linear
            .iter()
            .chain(program.links.iter().copied())
            .peekable();
        let mut batches = program.batches.iter().peekable();
        for stage in 0..=program.deepest_level() {
            while let Some(term) = terms.next_if(|term| program.level(term.operand) == stage) {
                let size = self.size_of(term.operand) + exponent(term.coefficient);
                self.sums[term.owner as usize].add(size);
            }
            while let Some(batch) = batches.next_if(|batch| batch.stage == stage) {
                for element in 0..batch.len() {
                    let results = self.measure_element(batch, element);
                    for ((owner, coefficient), &result) in batch.shares_of(element).zip(results) {
                        let size = self.sizes[result as usize] + exponent(coefficient);
                        self.sums[owner as usize].add(size);
                    }
                }
            }
        }
    }

    /// Collects the sizes that the measured nodes expect of the variables, from the outermost
    /// inwards.
    pub fn collect(&mut self) {
        let program = self.program;
        self.suggestions.clear();
        self.expected.clear();
        self.expected.resize(self.sums.len(), UNKNOWN);
        let mut terms = program
            .linear
            .iter()
            .chain(program.links.iter().copied())
            .rev()
            .peekable();
        let mut batches = program.batches.iter().rev().peekable();
        for stage in (0..=program.deepest_level()).rev() {
            while let Some(batch) = batches.next_if(|batch| batch.stage == stage) {
                for element in 0..batch.len() {
                    self.measure_element(batch, element);
                    self.pass_down(batch, element);
                }
            }
            while let Some(term) = terms.next_if(|term| program.level(term.operand) == stage) {
                let wanted =
                    self.wanted_of_term(term.owner, term.coefficient, self.size_of(term.operand));
                self.suggest(term.operand, wanted);
            }
        }
    }

    /// A term should match the rest of its sum, or if that is unknown, what is expected of the sum.
    fn wanted_of_term(&self, owner: u32, coefficient: f64, size: f64) -> f64 {
        let factor = exponent(coefficient);
        let others = self.sums[owner as usize].beside(size + factor);
        known_or(others, self.expected[owner as usize]) - factor
    }

    fn suggest(&mut self, operand: Operand, size: f64) {
        match operand.node() {
            Some(node) => self.expected[node as usize] = self.expected[node as usize].min(size),
            None if size.is_finite() => self.suggestions.push((operand.column(0) as u32, size)),
            None => {}
        }
    }

    /// Works out the size of each node of an element, and returns the nodes that are its results.
    fn measure_element<'b>(&mut self, batch: &'b Batch, element: usize) -> &'b [u32] {
        let Some(kernel) = batch.kernel() else {
            return &[];
        };
        let data = batch.data_of(element);
        self.sizes.clear();
        for &node in &kernel.formula {
            let at = |id: u32| self.sizes[id as usize];
            let size = match (node, power(&kernel.formula, node, data)) {
                (Node::Unary(_, a) | Node::Binary(_, a, _), Some(power)) => power * at(a),
                (Node::Operand(slot), _) => self.size_of(batch.operands_of(element)[slot as usize]),
                (Node::Number(_) | Node::Datum(_), _) => exponent(node.evaluate(data, &[])),
                (Node::Binary(Binary::Mul, a, b), _) => at(a) + at(b),
                (Node::Binary(Binary::Div, a, b), _) => at(a) - at(b),
                (Node::Binary(Binary::Pow | Binary::Atan2, ..) | Node::Unary(..), _) => 0.0,
                (Node::Binary(_, a, b) | Node::Select(_, a, b), _) => at(a).max(at(b)),
            };
            self.sizes.push(size);
        }
        &kernel.results
    }

    /// Passes the size that is wanted of a measured element down to its operands.
    fn pass_down(&mut self, batch: &Batch, element: usize) {
        let Some(kernel) = batch.kernel() else {
            return;
        };
        let data = batch.data_of(element);
        self.wants.clear();
        self.wants.resize(kernel.formula.len(), UNKNOWN);
        for ((owner, coefficient), &result) in batch.shares_of(element).zip(&kernel.results) {
            let result = result as usize;
            self.wants[result] = self.wanted_of_term(owner, coefficient, self.sizes[result]);
        }
        for (position, &node) in kernel.formula.iter().enumerate().rev() {
            let want = self.wants[position];
            let at = |id: u32| self.sizes[id as usize];
            let guess = if self.guesses { want / 2.0 } else { UNKNOWN };
            let power = power(&kernel.formula, node, data);
            let of_children = match node {
                Node::Operand(_) | Node::Number(_) | Node::Datum(_) => continue,
                Node::Select(..) => [UNKNOWN, want, want],
                _ if power.is_some() => [
                    power.map_or(UNKNOWN, |power| want / power),
                    UNKNOWN,
                    UNKNOWN,
                ],
                Node::Binary(Binary::Mul, a, b) => [
                    known_or(want - at(b), guess),
                    known_or(want - at(a), guess),
                    UNKNOWN,
                ],
                Node::Binary(Binary::Div, a, b) => [
                    known_or(want + at(b), guess),
                    known_or(at(a) - want, -guess),
                    UNKNOWN,
                ],
                Node::Binary(Binary::Pow, ..) | Node::Unary(..) => [0.0; 3],
                Node::Binary(Binary::Atan2, a, b) => [at(b), at(a), UNKNOWN],
                Node::Binary(_, a, b) => [known_or(at(b), want), known_or(at(a), want), UNKNOWN],
            };
            for (child, size) in node.children().zip(of_children) {
                match kernel.formula[child as usize] {
                    Node::Operand(slot) => {
                        self.suggest(batch.operands_of(element)[slot as usize], size)
                    }
                    _ => self.wants[child as usize] = self.wants[child as usize].min(size),
                }
            }
        }
    }
}

fn known_or(size: f64, otherwise: f64) -> f64 {
    if size.is_nan() { otherwise } else { size }
}

/// The p for which the node's size is that of its first child to the power p.
fn power(formula: &[Node], node: Node, data: &[f64]) -> Option<f64> {
    match node {
        Node::Unary(Unary::Neg | Unary::Abs, _) => Some(1.0),
        Node::Unary(Unary::Powi(power), _) => Some(power.into()),
        Node::Unary(Unary::Sqrt, _) => Some(0.5),
        Node::Unary(Unary::Cbrt, _) => Some(1.0 / 3.0),
        Node::Binary(Binary::Pow, _, b) => match formula[b as usize] {
            Node::Datum(slot) => Some(data[slot as usize]),
            _ => None,
        },
        _ => None,
    }
}
