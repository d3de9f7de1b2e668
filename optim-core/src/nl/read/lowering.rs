//! An expression as terms of a program. Its numbers become data, so that like terms share one
//! template and one batch, as the terms of a `model!`'s generator do.

use super::expression::{Expression, Step};
use crate::Error;
use crate::formula::{Binary, Id, MAX_WHOLE_POWER, Node, Unary};
use crate::program::{Builder, Library, Operand, Recorded};

/// A longer sum is taken apart into its terms, and a longer argument gets a node of its own.
const LONGEST_TERM: usize = 128;

#[derive(Default)]
pub(super) struct Lowering {
    library: Library,
    /// The term in hand.
    term: Recorded,
    operands: Vec<Operand>,
    data: Vec<f64>,
    stack: Vec<Id>,
}

/// The long arguments that have their nodes, by position.
type Nodes = Vec<(usize, Operand)>;

impl Expression {
    fn is_long(&self, position: usize) -> bool {
        position - self.items[position].first as usize >= LONGEST_TERM
    }

    /// Last first.
    fn arguments(&self, position: usize) -> impl Iterator<Item = usize> {
        let before = |&later: &usize| (self.items[later].first as usize).checked_sub(1);
        std::iter::successors(position.checked_sub(1), before)
            .take(self.items[position].step.arity())
    }

    /// The terms of the item at `root` with their factors, in order. A short one is one term.
    fn terms(&self, root: usize) -> Vec<(usize, f64)> {
        let mut terms = Vec::new();
        let mut pending = vec![(root, 1.0)];
        while let Some((at, factor)) = pending.pop() {
            let step = self.items[at].step;
            if step == Step::Unary(Unary::Neg) && self.is_long(root) {
                pending.push((at - 1, -factor));
                continue;
            }
            let (Step::Binary(op), true) = (step, self.is_long(root)) else {
                terms.push((at, factor));
                continue;
            };
            let [a, b] = self.pair(at);
            match (op, self.items[a].step, self.items[b].step) {
                (Binary::Add, ..) => pending.extend([(b, factor), (a, factor)]),
                (Binary::Sub, ..) => pending.extend([(b, -factor), (a, factor)]),
                (Binary::Mul, Step::Number(number), _) => pending.push((b, factor * number)),
                (Binary::Mul, _, Step::Number(number)) => pending.push((a, factor * number)),
                (Binary::Div, _, Step::Number(number)) => pending.push((a, factor / number)),
                _ => terms.push((at, factor)),
            }
        }
        terms
    }
}

impl Lowering {
    /// Adds the expression to the open node `sum`.
    pub fn add(
        &mut self,
        builder: &mut Builder,
        sum: Operand,
        expression: &Expression,
    ) -> Result<(), Error> {
        let root = expression.items.len() - 1;
        if !expression.is_long(root) {
            return self.add_term(builder, sum, expression, (root, 1.0), &Nodes::new());
        }
        let mut sums = vec![(root, expression.terms(root))];
        let mut examined = 0;
        while let Some((_, terms)) = sums.get(examined) {
            let arguments = terms
                .iter()
                .flat_map(|&(term, _)| expression.arguments(term));
            let long: Vec<_> = arguments
                .filter(|&at| expression.is_long(at))
                .map(|at| (at, expression.terms(at)))
                .collect();
            sums.extend(long);
            examined += 1;
        }
        // A node must be complete before another reads it.
        sums.sort_unstable_by_key(|(position, _)| *position);
        let mut nodes = Nodes::new();
        for (position, terms) in sums {
            let node = if position == root {
                sum
            } else {
                builder.open()?
            };
            for term in terms {
                self.add_term(builder, node, expression, term, &nodes)?;
            }
            nodes.push((position, node));
        }
        Ok(())
    }

    fn add_term(
        &mut self,
        builder: &mut Builder,
        sum: Operand,
        expression: &Expression,
        (position, factor): (usize, f64),
        nodes: &Nodes,
    ) -> Result<(), Error> {
        match expression.items[position].step {
            Step::Operand(operand) => return builder.add_multiple(sum, factor, operand),
            Step::Number(value) => return builder.add_constant(sum, factor * value),
            _ => {}
        }
        self.term.formula.clear();
        self.operands.clear();
        self.data.clear();
        let mut arguments = [0; 3];
        let arity = expression.items[position].step.arity();
        for (slot, argument) in arguments[..arity]
            .iter_mut()
            .rev()
            .zip(expression.arguments(position))
        {
            *slot = argument;
        }
        for &argument in &arguments[..arity] {
            match nodes.binary_search_by_key(&argument, |node| node.0) {
                Ok(found) => self.push(Step::Operand(nodes[found].1)),
                Err(_) => {
                    for item in
                        &expression.items[expression.items[argument].first as usize..=argument]
                    {
                        self.push(item.step);
                    }
                }
            }
        }
        self.push(expression.items[position].step);
        self.push(Step::Number(factor));
        self.push(Step::Binary(Binary::Mul));
        self.term.results.clear();
        self.term.results.append(&mut self.stack);
        let template = self.library.template_for_term(&self.term);
        builder.add_template(sum, &template, &self.operands, &self.data)
    }

    fn push(&mut self, step: Step) {
        let mut arguments = [0; 3];
        for argument in arguments[..step.arity()].iter_mut().rev() {
            *argument = self.stack.pop().unwrap_or_default();
        }
        let [a, b, c] = arguments;
        let node = match step {
            Step::Number(value) => {
                self.data.push(value);
                Node::Datum(self.data.len() as u32 - 1)
            }
            Step::Operand(operand) => {
                let known = self.operands.iter().position(|&other| other == operand);
                self.operands.extend(known.is_none().then_some(operand));
                Node::Operand(known.unwrap_or(self.operands.len() - 1) as u32)
            }
            Step::Unary(op) => Node::Unary(op, a),
            Step::Binary(op) => {
                if op == Binary::Pow {
                    self.fix_whole_exponent(b);
                }
                Node::Binary(op, a, b)
            }
            Step::Select => Node::Select(a, b, c),
        };
        self.stack.push(self.term.formula.len() as Id);
        self.term.formula.push(node);
    }

    /// A small whole power is part of the formula, which turns it into multiplications.
    fn fix_whole_exponent(&mut self, exponent: Id) {
        let node = &mut self.term.formula[exponent as usize];
        if matches!(node, Node::Datum(_))
            && let Some(power) = self
                .data
                .pop_if(|power| power.fract() == 0.0 && power.abs() <= MAX_WHOLE_POWER)
        {
            *node = Node::Number(power.to_bits());
        }
    }
}
