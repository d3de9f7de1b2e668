//! Interval arithmetic that rounds outward (Moore, 1966), and the ranges of the language's functions.

mod curve;
mod elementary;

pub(super) use curve::Curve;
pub(super) use elementary::or_entire;

use crate::formula::times;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Stands for any positive number that underflows, and is itself clear of the slow subnormal ones.
const TINY: f64 = 1e-290;

/// The real numbers from `lo` to `hi`. An infinite end is no member.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub lo: f64,
    pub hi: f64,
}

impl Interval {
    pub const ENTIRE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    pub const NONNEGATIVE: Self = Self::at_least(0.0);
    pub const UNIT: Self = Self::new(0.0, 1.0);
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);

    pub const fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub const fn at_least(lo: f64) -> Self {
        Self::new(lo, f64::INFINITY)
    }

    pub const fn at_most(hi: f64) -> Self {
        Self::new(f64::NEG_INFINITY, hi)
    }

    pub fn is_empty(self) -> bool {
        self.lo > self.hi
    }

    pub fn is_point(self) -> bool {
        self.lo == self.hi
    }

    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// Whether it has members on both sides of zero.
    pub fn straddles_zero(self) -> bool {
        self.lo < 0.0 && 0.0 < self.hi
    }

    pub fn is_within(self, other: Self) -> bool {
        other.lo <= self.lo && self.hi <= other.hi
    }

    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    pub fn middle(self) -> f64 {
        0.5 * self.lo + 0.5 * self.hi
    }

    pub fn magnitude(self) -> f64 {
        self.hi.max(-self.lo)
    }

    /// The member that is nearest to `value`.
    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.lo).min(self.hi)
    }

    pub fn meet(self, other: Self) -> Self {
        Self::new(self.lo.max(other.lo), self.hi.min(other.hi))
    }

    pub fn hull(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self::new(self.lo.min(other.lo), self.hi.max(other.hi)),
        }
    }

    /// Each end moved outward by this share of itself. An end that has overflowed comes back.
    pub fn widened(self, share: f64) -> Self {
        let lo = self.lo.min(f64::MAX);
        let hi = self.hi.max(f64::MIN);
        Self::new(lo - share * lo.abs(), hi + share * hi.abs())
    }

    /// The result of a multiplication or a division, whose true values may have these signs.
    fn rounded(self, [may_be_negative, may_be_positive]: [bool; 2]) -> Self {
        let Self { lo, hi } = self.widened(f64::EPSILON);
        let outer = |may_have_sign: bool| if may_have_sign { TINY } else { 0.0 };
        Self::new(
            if lo.abs() < TINY {
                -outer(may_be_negative)
            } else {
                lo
            },
            if hi.abs() < TINY {
                outer(may_be_positive)
            } else {
                hi
            },
        )
    }

    /// Times a number.
    pub fn scaled(self, factor: f64) -> Self {
        match factor {
            1.0 => self,
            -1.0 => -self,
            _ => self * Self::point(factor),
        }
    }

    pub fn abs(self) -> Self {
        Self::new(self.lo.max(-self.hi).max(0.0), self.magnitude())
    }

    pub fn square(self) -> Self {
        let size = self.abs();
        size * size
    }

    /// Empty for zero alone.
    pub fn recip(self) -> Self {
        if self == Self::ZERO {
            Self::EMPTY
        } else if self.straddles_zero() {
            Self::ENTIRE
        } else if self.lo < 0.0 {
            -(-self).recip()
        } else {
            Self::new(self.hi.recip(), self.lo.abs().recip()).rounded([false, true])
        }
    }

    /// The members that, times some member of `other`, lie in `product`.
    pub fn as_factor(self, other: Self, product: Self) -> Self {
        if other.contains(0.0) && product.contains(0.0) {
            return self;
        }
        let sides = [
            other.meet(Self::at_most(0.0)),
            other.meet(Self::NONNEGATIVE),
        ];
        let possible = sides
            .into_iter()
            .filter(|side| !side.is_empty() && *side != Self::ZERO);
        possible
            .map(|side| self.meet(product / side))
            .fold(Self::EMPTY, Self::hull)
    }

    /// The members whose magnitudes lie in `size`.
    pub fn with_magnitude(self, size: Self) -> Self {
        self.meet(-size).hull(self.meet(size))
    }
}

/// A sum rounded down. Knuth's two-sum tells whether it was exact.
fn sum_below(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let of_b = sum - a;
    let error = (a - (sum - of_b)) + (b - of_b);
    if error < 0.0 {
        sum.next_down()
    } else if sum.is_nan() {
        f64::NEG_INFINITY
    } else {
        sum.min(f64::MAX)
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(
            sum_below(self.lo, other.lo),
            -sum_below(-self.hi, -other.hi),
        )
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let [a, b] = [self.lo, self.hi].map(|end| times(end, other.lo));
        let [c, d] = [self.lo, self.hi].map(|end| times(end, other.hi));
        let may_be_negative =
            (self.lo < 0.0 && other.hi > 0.0) || (self.hi > 0.0 && other.lo < 0.0);
        let may_be_positive =
            (self.lo < 0.0 && other.lo < 0.0) || (self.hi > 0.0 && other.hi > 0.0);
        let corners = Self::new(a.min(b).min(c.min(d)), a.max(b).max(c.max(d)));
        corners.rounded([may_be_negative, may_be_positive])
    }
}

impl Div for Interval {
    type Output = Self;

    /// Division by zero alone could give anything.
    fn div(self, other: Self) -> Self {
        match other {
            Self::ZERO => Self::ENTIRE,
            _ => Mul::mul(self, other.recip()),
        }
    }
}
