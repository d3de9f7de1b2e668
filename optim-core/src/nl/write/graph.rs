//! Expressions in the format's own operators, with ours rewritten in terms of those.

use crate::formula::{Binary, Special, Unary};
use crate::nl::operators::{BINARY, IF, MAX_LIST, MIN_LIST, SUM_LIST, UNARY, code_of, with_code};
use std::f64::consts::LN_2;
use std::ops::Range;

/// An item's position. Arguments come before what reads them.
pub(super) type Id = usize;

pub(super) enum Item {
    Number(f64),
    Variable,
    /// An operator's code, and its place in [`Graph::arguments`].
    Apply(u8, Range<usize>),
    /// A defined variable: multiples of variables, and an expression.
    Defined(Vec<(usize, f64)>, Id),
}

/// The first items are the variables, in order.
pub(super) struct Graph {
    pub items: Vec<Item>,
    arguments: Vec<Id>,
}

/// The name of a function that the format lacks.
pub(super) type Missing = &'static str;

impl Graph {
    pub fn new(variables: usize) -> Self {
        Self {
            items: (0..variables).map(|_| Item::Variable).collect(),
            arguments: Vec::new(),
        }
    }

    pub fn push(&mut self, item: Item) -> Id {
        self.items.push(item);
        self.items.len() - 1
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.push(Item::Number(value))
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        if let Item::Number(value) = self.items[id] {
            Some(value)
        } else {
            None
        }
    }

    pub fn arguments(&self, id: Id) -> &[Id] {
        match &self.items[id] {
            Item::Apply(_, range) => &self.arguments[range.clone()],
            Item::Defined(_, value) => std::slice::from_ref(value),
            _ => &[],
        }
    }

    /// A condition, which the format keeps apart from numbers.
    pub fn is_test(&self, id: Id) -> bool {
        matches!(self.items[id], Item::Apply(code, _) if with_code(&BINARY, code).is_some_and(Binary::is_comparison))
    }

    fn apply(&mut self, code: u8, arguments: &[Id]) -> Id {
        let first = self.arguments.len();
        self.arguments.extend(arguments);
        self.push(Item::Apply(code, first..self.arguments.len()))
    }

    pub fn sum(&mut self, terms: &[Id]) -> Id {
        match *terms {
            [] => self.number(0.0),
            [only] => only,
            [a, b] => self.binary(Binary::Add, a, b),
            _ => self.apply(SUM_LIST, terms),
        }
    }

    pub fn scaled(&mut self, factor: f64, id: Id) -> Id {
        match factor {
            1.0 => id,
            -1.0 => self.plain(Unary::Neg, id),
            _ => self.with_number(Binary::Mul, id, factor),
        }
    }

    fn with_number(&mut self, op: Binary, a: Id, b: f64) -> Id {
        let b = self.number(b);
        self.binary(op, a, b)
    }

    /// For an operator that the format has.
    fn plain(&mut self, op: Unary, a: Id) -> Id {
        match (self.value(a), code_of(&UNARY, op)) {
            (None, Some(code)) => self.apply(code, &[a]),
            (value, _) => self.number(op.apply(value.unwrap_or(f64::NAN))),
        }
    }

    pub fn unary(&mut self, op: Unary, x: Id) -> Result<Id, Missing> {
        Ok(match op {
            _ if self.value(x).is_some() => self.plain(op, x),
            Unary::Powi(power) => self.with_number(Binary::Pow, x, power.into()),
            Unary::ExpM1 => {
                let power = self.plain(Unary::Exp, x);
                self.with_number(Binary::Sub, power, 1.0)
            }
            Unary::Ln1p => self.ln_1p(x),
            Unary::Log2 => {
                let logarithm = self.plain(Unary::Ln, x);
                self.with_number(Binary::Div, logarithm, LN_2)
            }
            Unary::Sign => {
                let [above, below] =
                    [Binary::Greater, Binary::Less].map(|test| self.with_number(test, x, 0.0));
                self.binary(Binary::Sub, above, below)
            }
            Unary::Cbrt => {
                let size = self.plain(Unary::Abs, x);
                let root = self.with_number(Binary::Pow, size, 1.0 / 3.0);
                let negated = self.plain(Unary::Neg, root);
                self.select(x, root, negated)
            }
            Unary::Special(Special::Softplus, 0) => self.softplus(x),
            Unary::Special(Special::Softplus, 1) => self.logistic(x),
            Unary::Special(Special::Softplus, _) => return Err("a derivative of `logistic`"),
            Unary::Special(Special::Erf, _) => return Err("`erf`"),
            Unary::Special(Special::Erfc, _) => return Err("`erfc`"),
            Unary::Special(Special::NormalCdf, _) => return Err("`normal_cdf`"),
            Unary::Special(Special::LnNormalCdf, _) => return Err("`ln_normal_cdf`"),
            Unary::Special(Special::LnGamma, _) => return Err("`ln_gamma`"),
            _ => self.plain(op, x),
        })
    }

    fn ln_1p(&mut self, x: Id) -> Id {
        let sum = self.with_number(Binary::Add, x, 1.0);
        self.plain(Unary::Ln, sum)
    }

    /// In two branches, neither of which overflows.
    fn softplus(&mut self, x: Id) -> Id {
        let negated = self.plain(Unary::Neg, x);
        let [above, below] = [negated, x].map(|exponent| {
            let power = self.plain(Unary::Exp, exponent);
            self.ln_1p(power)
        });
        let above = self.binary(Binary::Add, x, above);
        self.select(x, above, below)
    }

    fn logistic(&mut self, x: Id) -> Id {
        let one = self.number(1.0);
        let negated = self.plain(Unary::Neg, x);
        let [small, other] = [negated, x].map(|exponent| self.plain(Unary::Exp, exponent));
        let [above, below] = [(one, small), (other, other)].map(|(share, power)| {
            let total = self.binary(Binary::Add, one, power);
            self.binary(Binary::Div, share, total)
        });
        self.select(x, above, below)
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        if let (Some(a), Some(b)) = (self.value(a), self.value(b)) {
            return self.number(op.apply(a, b));
        }
        match op {
            Binary::Times => self.binary(Binary::Mul, a, b),
            Binary::Max => self.apply(MAX_LIST, &[a, b]),
            Binary::Min => self.apply(MIN_LIST, &[a, b]),
            Binary::Hypot => {
                let squares = [a, b].map(|side| self.with_number(Binary::Pow, side, 2.0));
                let sum = self.sum(&squares);
                self.plain(Unary::Sqrt, sum)
            }
            Binary::LogAddExp => {
                let gap = self.binary(Binary::Sub, a, b);
                let excess = self.softplus(gap);
                self.binary(Binary::Add, b, excess)
            }
            Binary::Huber => {
                let size = self.plain(Unary::Abs, a);
                let square = self.with_number(Binary::Pow, a, 2.0);
                let [inside, half] = [square, b].map(|whole| self.scaled(0.5, whole));
                let beyond = self.binary(Binary::Sub, size, half);
                let outside = self.binary(Binary::Mul, b, beyond);
                let is_inside = self.binary(Binary::LessEqual, size, b);
                self.select(is_inside, inside, outside)
            }
            _ => {
                let applied = self.apply(
                    code_of(&BINARY, op).expect("the rest are in the table"),
                    &[a, b],
                );
                if !op.is_comparison() {
                    return applied;
                }
                let [one, zero] = [1.0, 0.0].map(|value| self.number(value));
                self.apply(IF, &[applied, one, zero])
            }
        }
    }

    /// `then` where the condition is above 0.
    pub fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        if let Some(value) = self.value(condition) {
            return if value > 0.0 { then } else { otherwise };
        }
        let is_comparison = match (&self.items[condition], self.arguments(condition)) {
            (Item::Apply(IF, _), &[_, one, zero]) => {
                (self.value(one), self.value(zero)) == (Some(1.0), Some(0.0))
            }
            _ => false,
        };
        let comparison = if is_comparison {
            condition
        } else {
            self.with_number(Binary::Greater, condition, 0.0)
        };
        self.apply(IF, &[self.arguments(comparison)[0], then, otherwise])
    }
}
