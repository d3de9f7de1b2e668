//! `sum`, `prod`, `max` and `min` over generators.

use crate::Error;
use crate::formula::Binary;
use crate::program::{Builder, Operand};

fn operator(name: &str) -> Binary {
    Binary::named(name).unwrap_or(if name == "sum" {
        Binary::Add
    } else {
        Binary::Mul
    })
}

fn empty(op: Binary) -> Error {
    Error::invalid(format!(
        "`{}` runs over nothing, so it has no value",
        if op == Binary::Max { "max" } else { "min" }
    ))
}

/// A fold of data.
pub struct NumberFold(Binary, Option<f64>);

impl NumberFold {
    #[must_use]
    pub fn new(name: &str) -> Self {
        Self(operator(name), None)
    }

    #[inline]
    pub fn push(&mut self, item: f64) {
        self.1 = Some(self.1.map_or(item, |so_far| self.0.apply(so_far, item)));
    }

    #[must_use]
    pub fn of(name: &str, items: Vec<f64>) -> Self {
        let op = operator(name);
        Self(
            op,
            items
                .into_iter()
                .reduce(|so_far, item| op.apply(so_far, item)),
        )
    }

    pub fn finish(self, _: &mut Builder) -> Result<f64, Error> {
        match self {
            Self(_, Some(value)) => Ok(value),
            Self(Binary::Add, None) => Ok(0.0),
            Self(Binary::Mul, None) => Ok(1.0),
            Self(op, None) => Err(empty(op)),
        }
    }
}

/// A product, maximum or minimum of expressions in the variables.
pub struct OperandFold(Binary, Vec<Operand>);

impl OperandFold {
    #[must_use]
    pub fn new(name: &str) -> Self {
        Self(operator(name), Vec::new())
    }

    #[must_use]
    pub fn of(name: &str, items: Vec<Operand>) -> Self {
        Self(operator(name), items)
    }

    pub fn push(&mut self, item: Operand) {
        self.1.push(item);
    }

    pub fn finish(self, builder: &mut Builder) -> Result<Operand, Error> {
        if self.1.is_empty() && self.0 != Binary::Mul {
            Err(empty(self.0))
        } else {
            builder.fold(self.0, self.1)
        }
    }
}
