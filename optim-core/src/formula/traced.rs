//! The traits that make [`Traced`] a [`Scalar`].

use super::generic;
use super::graph::MAX_WHOLE_POWER;
use super::operators::{Binary, Unary};
use super::recording::Traced;
use crate::Scalar;
use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};
use std::any::Any;
use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

fn cast<From: 'static, To: Copy + 'static>(number: &From) -> Option<To> {
    (number as &dyn Any).downcast_ref().copied()
}

/// An operator on any scalar. A recording takes it as one step, without looking at a value.
pub(crate) fn unary_of<D: Scalar>(op: Unary, x: D) -> D {
    let recorded = cast(&x).and_then(|x: Traced| cast(&x.unary(op)));
    recorded.unwrap_or_else(|| generic::unary(op, x))
}

/// As [`unary_of`].
pub(crate) fn binary_of<D: Scalar>(op: Binary, a: D, b: D) -> D {
    let recorded = cast(&[a, b]).and_then(|[a, b]: [Traced; 2]| cast(&a.binary(op, b)));
    recorded.unwrap_or_else(|| generic::binary(op, a, b))
}

/// A spline of any scalar.
pub(crate) fn spline_of<D: Scalar>(cubics: &std::sync::Arc<super::Cubics>, x: D) -> D {
    let recorded = cast(&x).and_then(|x: Traced| cast(&x.spline(cubics)?));
    recorded.unwrap_or_else(|| cubics.at(x, x.re()))
}

macro_rules! operators {
    ($($trait:ident $method:ident $assign:ident $assigning:ident |$a:ident, $b:ident| $result:expr;)*) => {$(
        impl $trait for Traced {
            type Output = Self;
            #[inline]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $result
            }
        }
        impl $trait<&Self> for Traced {
            type Output = Self;
            #[inline]
            fn $method(self, other: &Self) -> Self {
                self.$method(*other)
            }
        }
        impl $trait<f64> for Traced {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::constant(other))
            }
        }
        impl<T> $assign<T> for Traced where Self: $trait<T, Output = Self> {
            #[inline]
            fn $assigning(&mut self, other: T) {
                *self = (*self).$method(other);
            }
        }
    )*};
}

operators! {
    Add add AddAssign add_assign |a, b| a.binary(Binary::Add, b);
    Sub sub SubAssign sub_assign |a, b| a.binary(Binary::Sub, b);
    Mul mul MulAssign mul_assign |a, b| a.binary(Binary::Mul, b);
    Div div DivAssign div_assign |a, b| a.binary(Binary::Div, b);
    Rem rem RemAssign rem_assign |a, b| remainder(a, b);
}

fn remainder(a: Traced, b: Traced) -> Traced {
    a - b * (a.look() / b.look()).trunc()
}

macro_rules! functions {
    ($($method:ident $op:ident),*) => {$(
        #[inline]
        fn $method(&self) -> Self {
            self.unary(Unary::$op)
        }
    )*};
}

/// Below this, the closed forms of the spherical Bessel functions cancel, and their series serve.
const SMALL_BESSEL_ARGUMENT: f64 = 0.5;

/// jₙ(x) = xⁿ Σₖ (−x²/2)ᵏ / (k!·(2n + 2k + 1)!!), or else the closed form.
fn bessel(x: Traced, n: i32, closed: impl Fn(Traced, Traced) -> Traced) -> Traced {
    const TERMS: i32 = 9;
    if x.look().abs() >= SMALL_BESSEL_ARGUMENT {
        return closed(x.sin() / x, x.cos());
    }
    let mut term: Traced = (1..=n).map(|k| x / f64::from(2 * k + 1)).product();
    let mut sum = term;
    for k in 1..TERMS {
        term *= x * x / f64::from(-2 * k * (2 * n + 2 * k + 1));
        sum += term;
    }
    sum
}

impl DualNum for Traced {
    type Primitive = f64;
    type InnerDual = f64;
    /// A recording may be replayed in any of num-dual's numbers, which carry up to three orders.
    const NDERIV: usize = 3;

    functions!(
        sqrt Sqrt, cbrt Cbrt, exp Exp, exp_m1 ExpM1, ln Ln, log2 Log2, log10 Log10, ln_1p Ln1p,
        sin Sin, cos Cos, tan Tan, asin Asin, acos Acos, atan Atan,
        sinh Sinh, cosh Cosh, tanh Tanh, asinh Asinh, acosh Acosh, atanh Atanh
    );

    fn from_re(value: f64) -> Self {
        Self::constant(value)
    }

    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    fn recip(&self) -> Self {
        self.unary(Unary::Powi(-1))
    }

    fn powi(&self, power: i32) -> Self {
        match power {
            0 => Self::one(),
            1 => *self,
            _ if f64::from(power).abs() <= MAX_WHOLE_POWER => self.unary(Unary::Powi(power as i8)),
            _ => self.powf(power.into()),
        }
    }

    fn powf(&self, power: f64) -> Self {
        self.powd(Self::constant(power))
    }

    fn powd(&self, power: Self) -> Self {
        self.binary(Binary::Pow, power)
    }

    fn exp2(&self) -> Self {
        Self::constant(2.0).powd(*self)
    }

    fn log(&self, base: f64) -> Self {
        self.ln() / base.ln()
    }

    fn sin_cos(&self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    fn atan2(&self, other: Self) -> Self {
        self.binary(Binary::Atan2, other)
    }

    fn sph_j0(&self) -> Self {
        bessel(*self, 0, |j0, _| j0)
    }

    fn sph_j1(&self) -> Self {
        bessel(*self, 1, |j0, cos| (j0 - cos) / self)
    }

    fn sph_j2(&self) -> Self {
        bessel(*self, 2, |j0, cos| (j0 - cos) * 3.0 / self.powi(2) - j0)
    }
}

impl DualStruct for Traced {
    type Real = f64;
    type Inner = f64;

    #[inline]
    fn re(&self) -> f64 {
        self.look()
    }

    fn from_inner(value: &f64) -> Self {
        Self::constant(*value)
    }
}

impl Mappable<Self> for Traced {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

impl Signed for Traced {
    fn abs(&self) -> Self {
        self.unary(Unary::Abs)
    }

    fn abs_sub(&self, other: &Self) -> Self {
        (*self - other).binary(Binary::Max, Self::zero())
    }

    fn signum(&self) -> Self {
        Self::constant(self.look().signum())
    }

    fn is_positive(&self) -> bool {
        self.look().is_sign_positive()
    }

    fn is_negative(&self) -> bool {
        self.look().is_sign_negative()
    }
}

impl Neg for Traced {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self.unary(Unary::Neg)
    }
}

impl Inv for Traced {
    type Output = Self;

    fn inv(self) -> Self {
        self.recip()
    }
}

impl Zero for Traced {
    fn zero() -> Self {
        Self::constant(0.0)
    }

    fn is_zero(&self) -> bool {
        self.look() == 0.0
    }
}

impl One for Traced {
    fn one() -> Self {
        Self::constant(1.0)
    }
}

impl Num for Traced {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::constant)
    }
}

impl From<f64> for Traced {
    #[inline]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl FromPrimitive for Traced {
    fn from_i64(value: i64) -> Option<Self> {
        Self::from_f64(value as f64)
    }

    fn from_u64(value: u64) -> Option<Self> {
        Self::from_f64(value as f64)
    }

    fn from_f64(value: f64) -> Option<Self> {
        Some(Self::constant(value))
    }
}

impl Sum for Traced {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(Add::add).unwrap_or_else(Self::zero)
    }
}

impl Product for Traced {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.reduce(Mul::mul).unwrap_or_else(Self::one)
    }
}

impl PartialEq for Traced {
    fn eq(&self, other: &Self) -> bool {
        self.look() == other.look()
    }
}

impl PartialEq<f64> for Traced {
    fn eq(&self, other: &f64) -> bool {
        self.look() == *other
    }
}

impl PartialOrd for Traced {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.look().partial_cmp(&other.look())
    }
}

impl PartialOrd<f64> for Traced {
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.look().partial_cmp(other)
    }
}

impl fmt::Display for Traced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.look(), f)
    }
}

impl fmt::Debug for Traced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.look(), f)
    }
}
