//! What the derivative rules are written in, so that one rule serves for formulas and for numbers.

use super::operators::{Binary, Unary};

/// The rules at one point.
pub(super) struct Numbers;

impl Arithmetic for Numbers {
    type Id = f64;

    fn number(&self, value: f64) -> f64 {
        value
    }

    #[inline]
    fn unary(&self, op: Unary, a: f64) -> f64 {
        op.apply(a)
    }

    #[inline]
    fn binary(&self, op: Binary, a: f64, b: f64) -> f64 {
        op.apply(a, b)
    }
}

pub(crate) trait Arithmetic {
    /// What stands for a value.
    type Id: Copy;

    fn number(&self, value: f64) -> Self::Id;
    fn unary(&self, op: Unary, a: Self::Id) -> Self::Id;
    fn binary(&self, op: Binary, a: Self::Id, b: Self::Id) -> Self::Id;

    fn add(&self, a: Self::Id, b: Self::Id) -> Self::Id {
        self.binary(Binary::Add, a, b)
    }

    fn sub(&self, a: Self::Id, b: Self::Id) -> Self::Id {
        self.binary(Binary::Sub, a, b)
    }

    fn times(&self, a: Self::Id, b: Self::Id) -> Self::Id {
        self.binary(Binary::Times, a, b)
    }

    fn neg(&self, a: Self::Id) -> Self::Id {
        self.unary(Unary::Neg, a)
    }

    fn recip(&self, a: Self::Id) -> Self::Id {
        self.binary(Binary::Div, self.number(1.0), a)
    }

    fn scale(&self, factor: f64, a: Self::Id) -> Self::Id {
        self.times(self.number(factor), a)
    }

    fn shift(&self, a: Self::Id, offset: f64) -> Self::Id {
        self.add(a, self.number(offset))
    }

    /// `a` to a whole power, by multiplications that neighbouring powers share.
    fn whole_power(&self, a: Self::Id, power: i32) -> Self::Id {
        match power {
            0 => self.number(1.0),
            1 => a,
            ..0 => self.whole_power(self.recip(a), -power),
            _ => self.binary(
                Binary::Mul,
                self.whole_power(a, power / 2),
                self.whole_power(a, power - power / 2),
            ),
        }
    }
}
