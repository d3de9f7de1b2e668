//! The operators of the language, their values, and their derivatives as formulas.

use super::arithmetic::Arithmetic;
use super::special::Special;
use crate::Scalar;
use std::f64::consts::{LN_2, LN_10};

/// Up to this whole power, multiplying is quicker than `powf` and about as accurate.
const QUICK_POWER: f64 = 4.0;

/// One row per function: its name in a model, its method on every number type, and its first two
/// derivatives in terms of the argument `x` and the value `f`.
macro_rules! functions {
    ($($variant:ident $method:ident |$g:ident, $x:pat_param, $f:pat_param| $derivatives:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Unary {
            Neg,
            /// The derivative of `abs`: zero at zero.
            Sign,
            /// A small whole power, other than 0 and 1.
            Powi(i8),
            /// A derivative of this order; order 0 is the function.
            Special(Special, u8),
            $($variant,)*
        }

        impl Unary {
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    "neg" => Some(Self::Neg),
                    $(stringify!($method) => Some(Self::$variant),)*
                    _ => None,
                }
            }

            #[inline]
            pub fn apply(self, x: f64) -> f64 {
                match self {
                    Self::Neg => -x,
                    Self::Sign => if x == 0.0 { 0.0 } else { x.signum() },
                    Self::Powi(2) => x * x,
                    Self::Powi(power) => x.powi(power.into()),
                    Self::Special(function, order) => function.derivative(order, x),
                    $(Self::$variant => x.$method(),)*
                }
            }

            /// num-dual's own rule, where it has one.
            pub fn apply_dual<D: Scalar>(self, x: D) -> D {
                match self {
                    Self::Neg => -x,
                    Self::Sign | Self::Special(..) => D::from(self.apply(x.re())),
                    Self::Powi(power) => x.powi(power.into()),
                    $(Self::$variant => x.$method(),)*
                }
            }

            /// The first and second derivative at `x`, where the value is `f`.
            pub fn derivatives<G: Arithmetic>(self, graph: &G, x: G::Id, f: G::Id) -> (G::Id, G::Id) {
                match self {
                    Self::Neg => (graph.number(-1.0), graph.number(0.0)),
                    Self::Sign => (graph.number(0.0), graph.number(0.0)),
                    Self::Powi(power) => {
                        let k = i32::from(power);
                        let first = graph.scale(k.into(), graph.whole_power(x, k - 1));
                        let second = graph.scale((k * (k - 1)).into(), graph.whole_power(x, k - 2));
                        (first, second)
                    }
                    Self::Special(function, order) => {
                        let higher = |by: u8| graph.unary(Self::Special(function, order + by), x);
                        (higher(1), higher(2))
                    }
                    $(Self::$variant => { let ($g, $x, $f) = (graph, x, f); $derivatives })*
                }
            }
        }
    };
}

functions! {
    Sin sin |g, x, f| (g.unary(Unary::Cos, x), g.neg(f));
    Cos cos |g, x, f| (g.neg(g.unary(Unary::Sin, x)), g.neg(f));
    Tan tan |g, _, f| with(g.shift(g.times(f, f), 1.0), |d| g.scale(2.0, g.times(f, d)));
    Asin asin |g, x, _| with(
        inverse_root(g, one_less_square(g, x)),
        |d| g.times(x, g.whole_power(d, 3))
    );
    Acos acos |g, x, _| with(
        g.neg(inverse_root(g, one_less_square(g, x))),
        |d| g.times(x, g.whole_power(d, 3))
    );
    Atan atan |g, x, _| with(
        g.recip(g.shift(g.times(x, x), 1.0)),
        |d| g.scale(-2.0, g.times(g.times(x, d), d))
    );
    Sinh sinh |g, x, f| (g.unary(Unary::Cosh, x), f);
    Cosh cosh |g, x, f| (g.unary(Unary::Sinh, x), f);
    Tanh tanh |g, x, f| with(
        g.whole_power(g.unary(Unary::Cosh, x), -2),
        |d| g.scale(-2.0, g.times(f, d))
    );
    Asinh asinh |g, x, _| with(
        g.recip(g.binary(Binary::Hypot, x, g.number(1.0))),
        |d| g.neg(g.times(x, g.whole_power(d, 3)))
    );
    Acosh acosh |g, x, _| with(
        inverse_root(g, g.times(g.shift(x, -1.0), g.shift(x, 1.0))),
        |d| g.neg(g.times(x, g.whole_power(d, 3)))
    );
    Atanh atanh |g, x, _| with(
        g.recip(one_less_square(g, x)),
        |d| g.scale(2.0, g.times(x, g.times(d, d)))
    );
    Exp exp |_g, _, f| (f, f);
    ExpM1 exp_m1 |g, x, _| with(g.unary(Unary::Exp, x), |d| d);
    Ln ln |g, x, _| with(g.recip(x), |d| g.neg(g.times(d, d)));
    Ln1p ln_1p |g, x, _| with(g.recip(g.shift(x, 1.0)), |d| g.neg(g.times(d, d)));
    Log2 log2 |g, x, _| with(g.recip(g.scale(LN_2, x)), |d| g.scale(-LN_2, g.times(d, d)));
    Log10 log10 |g, x, _| with(g.recip(g.scale(LN_10, x)), |d| g.scale(-LN_10, g.times(d, d)));
    Sqrt sqrt |g, _, f| with(
        g.binary(Binary::Div, g.number(0.5), f),
        |d| g.scale(-2.0, g.whole_power(d, 3))
    );
    Cbrt cbrt |g, x, f| with(
        g.scale(1.0 / 3.0, g.whole_power(f, -2)),
        |d| g.scale(-2.0 / 3.0, g.times(d, g.recip(x)))
    );
    Abs abs |g, x, _| (g.unary(Unary::Sign, x), g.number(0.0));
}

fn with<Id: Copy>(first: Id, second: impl FnOnce(Id) -> Id) -> (Id, Id) {
    (first, second(first))
}

/// 1 − x² as a product, which keeps its digits near ±1.
fn one_less_square<G: Arithmetic>(g: &G, x: G::Id) -> G::Id {
    g.times(g.sub(g.number(1.0), x), g.shift(x, 1.0))
}

fn inverse_root<G: Arithmetic>(g: &G, x: G::Id) -> G::Id {
    g.recip(g.unary(Unary::Sqrt, x))
}

impl Unary {
    /// The factor `c` for which f″ = c·(f′)². Written so, a Hessian survives arguments whose square
    /// overflows.
    pub fn curvature_ratio(self) -> Option<f64> {
        match self {
            Self::Ln | Self::Ln1p => Some(-1.0),
            Self::Log2 => Some(-LN_2),
            Self::Log10 => Some(-LN_10),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Sub,
    Mul,
    /// A product inside a derivative, where zero times anything is zero: a part that vanishes stays
    /// zero beside an infinite derivative.
    Times,
    Div,
    Rem,
    Pow,
    Atan2,
    Hypot,
    /// ln(eᵃ + eᵇ).
    LogAddExp,
    /// Huber's loss of a, which turns from a square to a line at the datum b.
    Huber,
    Max,
    Min,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
}

impl Binary {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "+" => Self::Add,
            "-" => Self::Sub,
            "*" => Self::Mul,
            "/" => Self::Div,
            "%" => Self::Rem,
            "^" => Self::Pow,
            "atan2" => Self::Atan2,
            "hypot" => Self::Hypot,
            "max" => Self::Max,
            "min" => Self::Min,
            "<" => Self::Less,
            "<=" => Self::LessEqual,
            ">" => Self::Greater,
            ">=" => Self::GreaterEqual,
            "==" => Self::Equal,
            "!=" => Self::NotEqual,
            _ => return None,
        })
    }

    /// A comparison is worth 0 or 1. An undefined argument makes any result undefined.
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Times => times(a, b),
            Self::Div => a / b,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Rem => a % b,
            // An exponent from the data is often a small whole number.
            Self::Pow if b == 2.0 => a * a,
            Self::Pow if (0.0..=QUICK_POWER).contains(&b) && b == f64::from(b as i32) => {
                a.powi(b as i32)
            }
            Self::Pow => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Hypot => a.hypot(b),
            Self::LogAddExp if a == b => a + LN_2,
            Self::LogAddExp => a.max(b) + (-(a - b).abs()).exp().ln_1p(),
            Self::Huber if b < 0.0 => f64::NAN,
            Self::Huber if a.abs() <= b => 0.5 * a * a,
            Self::Huber => b * (a.abs() - 0.5 * b),
            Self::Max => a.max(b),
            Self::Min => a.min(b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Greater => f64::from(a > b),
            Self::GreaterEqual => f64::from(a >= b),
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
        }
    }

    /// For `max` or `min`: the comparison that holds when it takes its first argument.
    pub fn first_wins(self) -> Self {
        if self == Self::Max {
            Self::GreaterEqual
        } else {
            Self::LessEqual
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(
            self,
            Self::Less
                | Self::LessEqual
                | Self::Greater
                | Self::GreaterEqual
                | Self::Equal
                | Self::NotEqual
        )
    }

    /// The partial derivatives `[fₐ, f_b, fₐₐ, fₐ_b, f_bb]` where the value is `f`.
    #[inline]
    pub fn partials<G: Arithmetic>(self, g: &G, a: G::Id, b: G::Id, f: G::Id) -> [G::Id; 5] {
        let zero = g.number(0.0);
        let one = g.number(1.0);
        match self {
            Self::Add => [one, one, zero, zero, zero],
            Self::Sub => [one, g.neg(one), zero, zero, zero],
            Self::Mul | Self::Times => [b, a, zero, one, zero],
            Self::Div => {
                let inverse = g.recip(b);
                let by_b = g.neg(g.times(f, inverse));
                let mixed = g.neg(g.times(inverse, inverse));
                [
                    inverse,
                    by_b,
                    zero,
                    mixed,
                    g.scale(-2.0, g.times(by_b, inverse)),
                ]
            }
            Self::Max | Self::Min => {
                let first_wins = g.binary(self.first_wins(), a, b);
                [first_wins, g.sub(one, first_wins), zero, zero, zero]
            }
            Self::LogAddExp => {
                let share = |gap: G::Id| g.unary(Unary::Special(Special::Softplus, 1), gap);
                let gap = g.sub(a, b);
                let curvature = g.unary(Unary::Special(Special::Softplus, 2), gap);
                [
                    share(gap),
                    share(g.neg(gap)),
                    curvature,
                    g.neg(curvature),
                    curvature,
                ]
            }
            Self::Huber => {
                let clamped = g.binary(Self::Max, g.binary(Self::Min, a, b), g.neg(b));
                let is_inside = g.binary(Self::LessEqual, g.unary(Unary::Abs, a), b);
                [clamped, zero, is_inside, zero, zero]
            }
            Self::Pow => {
                let less_one = g.shift(b, -1.0);
                let log = g.unary(Unary::Ln, a);
                let lower = g.binary(Self::Pow, a, less_one);
                let lowest = g.binary(Self::Pow, a, g.shift(b, -2.0));
                let mixed = g.times(lower, g.shift(g.times(b, log), 1.0));
                [
                    g.times(b, lower),
                    g.times(f, log),
                    g.times(g.times(b, less_one), lowest),
                    mixed,
                    g.times(g.times(f, log), log),
                ]
            }
            Self::Atan2 => {
                let inverse = g.recip(g.binary(Self::Hypot, a, b));
                let [p, q] =
                    [a, b].map(|side| g.times(g.binary(Self::Mul, side, inverse), inverse));
                let twice = g.scale(2.0, g.times(p, q));
                [
                    q,
                    g.neg(p),
                    g.neg(twice),
                    g.sub(g.times(p, p), g.times(q, q)),
                    twice,
                ]
            }
            Self::Hypot => {
                let inverse = g.recip(f);
                let [p, q] = [a, b].map(|side| g.times(side, inverse));
                let curvature = |other: G::Id| g.binary(Self::Div, g.times(other, other), f);
                [
                    p,
                    q,
                    curvature(q),
                    g.neg(g.times(g.times(p, q), inverse)),
                    curvature(p),
                ]
            }
            _ => [zero; 5],
        }
    }
}

/// See [`Binary::Times`].
#[inline(always)]
pub(crate) fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

#[inline(always)]
pub(crate) fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    if condition > 0.0 {
        then
    } else if condition == 0.0 {
        otherwise
    } else {
        f64::NAN
    }
}
