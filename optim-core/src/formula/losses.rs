//! A formula read as a weighted sum of squares and of Huber's losses, however it is spelt.

use super::arithmetic::Arithmetic;
use super::graph::{Graph, Id, Node};
use super::kernel::Kernel;
use super::operators::{Binary, Unary};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A formula that reaches its nodes in more ways than this, on average, is taken as no such sum.
const MOST_VISITS: usize = 8;

/// The formula is `factor · (Σ terms)^power`.
pub(crate) struct Losses {
    /// Gives the nodes below, which depend only on data.
    arithmetic: Vec<Node>,
    factor: Id,
    pub power: f64,
    /// Each with its weight.
    pub terms: Vec<(Id, Loss)>,
    /// The data that were read as exponents, and their values.
    exponents: Vec<(u32, f64)>,
    /// Whether a square is really a fourth or higher power.
    pub has_higher_powers: bool,
    pub residuals: Option<Residuals>,
}

#[derive(Clone, Copy)]
pub(crate) enum Loss {
    Constant,
    /// An operand, which must be such a sum itself.
    Operand(u32),
    Square(Residual),
    /// Of two operands, which must be multiples of one another.
    Product([u32; 2]),
    /// With its width.
    Huber(Residual, Id),
}

#[derive(Clone, Copy)]
pub(crate) enum Residual {
    Operand(u32),
    /// The next result of [`Residuals::kernel`].
    Result,
}

/// The residuals that are more than an operand.
pub(crate) struct Residuals {
    pub kernel: Arc<Kernel>,
    /// The original's slots for its operands and its data.
    pub operands: Vec<u32>,
    pub data: Vec<u32>,
}

impl Losses {
    /// `data` are one element's, from which any exponents are read.
    pub fn of(kernel: &Kernel, data: &[f64]) -> Option<Self> {
        match (&kernel.root, &kernel.results[..]) {
            (Some(root), _) => {
                let of_length = root
                    .may_be_root()
                    .then(|| Reader::new(kernel, data).read(kernel, kernel.results[0]));
                Some(
                    of_length
                        .flatten()
                        .filter(|losses| losses.is_all_squares())
                        .unwrap_or_else(|| Self::of_even_power(kernel, root)),
                )
            }
            (_, &[result]) => Reader::new(kernel, data).read(kernel, result),
            _ => None,
        }
    }

    fn is_all_squares(&self) -> bool {
        self.exponents.is_empty()
            && self
                .terms
                .iter()
                .all(|term| matches!(term.1, Loss::Square(_)))
    }

    /// The usual spelling, whose residual's kernel keeps its tapes from one solve to the next.
    fn of_even_power(kernel: &Kernel, root: &Arc<Kernel>) -> Self {
        let is_operand = matches!(root.formula[..], [Node::Operand(_)]);
        let residual = if is_operand {
            Residual::Operand(0)
        } else {
            Residual::Result
        };
        Self {
            arithmetic: vec![Node::Number(1_f64.to_bits())],
            factor: 0,
            power: 1.0,
            terms: vec![(0, Loss::Square(residual))],
            exponents: Vec::new(),
            has_higher_powers: !matches!(
                kernel.formula.last(),
                Some(Node::Unary(Unary::Powi(2), _))
            ),
            residuals: (!is_operand).then(|| Residuals {
                kernel: root.clone(),
                operands: (0..root.operands as u32).collect(),
                data: (0..root.data as u32).collect(),
            }),
        }
    }

    /// Writes an element's weights and widths, by node, and returns its factor. `None` if its exponents
    /// are others.
    pub fn weigh(&self, data: &[f64], values: &mut Vec<f64>) -> Option<f64> {
        values.clear();
        for node in &self.arithmetic {
            values.push(node.evaluate(data, values));
        }
        let is_alike = self
            .exponents
            .iter()
            .all(|&(slot, value)| data[slot as usize] == value);
        is_alike.then(|| values[self.factor as usize])
    }
}

struct Reader<'a> {
    graph: Graph,
    data: &'a [f64],
    visits_left: usize,
    exponents: Vec<(u32, f64)>,
    /// The nodes that are [`Residual::Result`]s.
    results: Vec<Id>,
    has_higher_powers: bool,
}

/// A datum times powers of nodes that are no products.
struct Monomial {
    weight: Id,
    powers: Vec<(Id, f64)>,
}

impl<'a> Reader<'a> {
    fn new(kernel: &Kernel, data: &'a [f64]) -> Self {
        Self {
            graph: Graph::default(),
            data,
            visits_left: MOST_VISITS * kernel.formula.len(),
            exponents: Vec::new(),
            results: Vec::new(),
            has_higher_powers: false,
        }
    }

    fn read(mut self, kernel: &Kernel, result: Id) -> Option<Losses> {
        let root = self.graph.absorb(&kernel.formula)[result as usize];
        let one = self.graph.number(1.0);
        let outer = self.monomial(root)?;
        let (factor, power, sum) = match outer.powers[..] {
            [(inner, 0.5)] => (outer.weight, 0.5, inner),
            [(length, 1.0)]
                if matches!(self.graph.node(length), Node::Binary(Binary::Hypot, ..)) =>
            {
                (outer.weight, 0.5, self.graph.unary(Unary::Powi(2), length))
            }
            _ => (one, 1.0, root),
        };
        let terms = self.terms(sum)?;
        Some(Losses {
            residuals: (!self.results.is_empty()).then(|| self.residuals(kernel.is_joint)),
            arithmetic: (0..self.graph.len() as Id)
                .map(|id| self.graph.node(id))
                .collect(),
            factor,
            power,
            terms,
            exponents: self.exponents,
            has_higher_powers: self.has_higher_powers,
        })
    }

    fn terms(&mut self, sum: Id) -> Option<Vec<(Id, Loss)>> {
        let mut terms = Vec::new();
        let mut open = vec![(sum, self.graph.number(1.0))];
        while let Some((id, factor)) = open.pop() {
            let Monomial { weight, powers } = self.monomial(id)?;
            let g = &self.graph;
            let weight = g.binary(Binary::Mul, factor, weight);
            let square = |id: Id| (g.unary(Unary::Powi(2), id), weight);
            let lone = powers
                .first()
                .filter(|_| powers.len() == 1)
                .map(|&(id, power)| (g.node(id), power));
            match lone {
                Some((Node::Binary(Binary::Add, a, b), 1.0)) => {
                    open.extend([(b, weight), (a, weight)])
                }
                Some((Node::Binary(Binary::Sub, a, b), 1.0)) => {
                    open.extend([(b, g.neg(weight)), (a, weight)])
                }
                Some((Node::Binary(Binary::Hypot, a, b), 2.0)) => {
                    open.extend([square(b), square(a)])
                }
                Some((Node::Operand(slot), 1.0)) => terms.push((weight, Loss::Operand(slot))),
                Some((Node::Binary(Binary::Huber, a, width), 1.0)) if g.is_data(width) => {
                    terms.push((weight, Loss::Huber(self.residual(a), width)));
                }
                _ if powers.is_empty() => terms.push((weight, Loss::Constant)),
                _ => terms.push((
                    weight,
                    self.product(&powers)
                        .or_else(|| self.root_of(&powers).map(Loss::Square))?,
                )),
            }
        }
        Some(terms)
    }

    fn monomial(&mut self, root: Id) -> Option<Monomial> {
        let g = &self.graph;
        let mut weight = g.number(1.0);
        let mut powers: BTreeMap<Id, f64> = BTreeMap::new();
        let mut open = vec![(root, 1.0_f64)];
        while let Some((id, power)) = open.pop() {
            self.visits_left = self.visits_left.checked_sub(1)?;
            match g.node(id) {
                _ if g.is_data(id) => {
                    weight = g.binary(
                        Binary::Mul,
                        weight,
                        g.binary(Binary::Pow, id, g.number(power)),
                    )
                }
                // The root of a product need not be the product of roots.
                _ if power.fract() != 0.0 => *powers.entry(id).or_default() += power,
                Node::Unary(Unary::Neg, a) => open.extend([(a, power), (g.number(-1.0), power)]),
                Node::Unary(Unary::Powi(own), a) => open.push((a, power * f64::from(own))),
                Node::Binary(Binary::Mul, a, b) => open.extend([(a, power), (b, power)]),
                Node::Binary(Binary::Div, a, b) => open.extend([(a, power), (b, -power)]),
                Node::Unary(Unary::Sqrt, a) => open.push((a, 0.5 * power)),
                Node::Binary(Binary::Pow, a, b)
                    if matches!(g.node(b), Node::Datum(_) | Node::Number(_)) =>
                {
                    let own = g.node(b).evaluate(self.data, &[]);
                    if let Node::Datum(slot) = g.node(b) {
                        self.exponents.push((slot, own));
                    }
                    open.push((a, power * own));
                }
                _ => *powers.entry(id).or_default() += power,
            }
        }
        Some(Monomial {
            weight,
            powers: powers.into_iter().collect(),
        })
    }

    fn product(&self, powers: &[(Id, f64)]) -> Option<Loss> {
        let &[(a, 1.0), (b, 1.0)] = powers else {
            return None;
        };
        match [a, b].map(|id| self.graph.node(id)) {
            [Node::Operand(a), Node::Operand(b)] => Some(Loss::Product([a, b])),
            _ => None,
        }
    }

    /// The residual whose square is this product, if all its powers are even.
    fn root_of(&mut self, powers: &[(Id, f64)]) -> Option<Residual> {
        let g = &self.graph;
        let mut root = g.number(1.0);
        for &(id, power) in powers {
            let half = Some(0.5 * power).filter(|half| half.fract() == 0.0)?;
            root = g.binary(Binary::Mul, root, g.binary(Binary::Pow, id, g.number(half)));
        }
        self.has_higher_powers |= powers.iter().all(|&(_, power)| power > 2.0);
        (!g.is_data(root)).then(|| self.residual(root))
    }

    fn residual(&mut self, id: Id) -> Residual {
        if let Node::Operand(slot) = self.graph.node(id) {
            return Residual::Operand(slot);
        }
        self.results.push(id);
        Residual::Result
    }

    fn residuals(&self, is_joint: bool) -> Residuals {
        let (mut formula, results) = self.graph.extract(&self.results);
        let [mut operands, mut data] = [Vec::new(), Vec::new()];
        for node in &mut formula {
            let (slot, slots) = match node {
                Node::Operand(slot) => (slot, &mut operands),
                Node::Datum(slot) => (slot, &mut data),
                _ => continue,
            };
            slots.push(*slot);
            *slot = slots.len() as u32 - 1;
        }
        let is_joint = is_joint || results.len() > 1;
        Residuals {
            kernel: Arc::new(Kernel::with_results(formula, results, is_joint)),
            operands,
            data,
        }
    }
}
