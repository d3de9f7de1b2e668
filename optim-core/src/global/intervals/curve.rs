//! Functions of one variable: their ranges forwards and backwards, and those of their derivatives.

use super::Interval;
use super::elementary::{Ranges, domain, is_even, is_whole, or_entire, power, range};
use crate::formula::{Cubics, Unary};
use std::sync::Arc;

/// How often an end is bisected where a function has no inverse at hand.
const BISECTIONS: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::global) enum Curve {
    Power(f64),
    Unary(Unary),
    /// x ln x.
    Entropy,
    Huber(f64),
    Spline(Arc<Cubics>),
    /// 1 above zero, and otherwise 0.
    Step,
    Truncate,
}

impl Curve {
    pub const SQUARE: Self = Self::Power(2.0);
    pub const LN: Self = Self::Unary(Unary::Ln);
    pub const EXP: Self = Self::Unary(Unary::Exp);
    pub const ABS: Self = Self::Unary(Unary::Abs);

    /// With its ends, where the function may be infinite.
    pub fn domain(&self) -> Interval {
        match *self {
            Self::Power(exponent) if !is_whole(exponent) => Interval::NONNEGATIVE,
            Self::Entropy => Interval::NONNEGATIVE,
            Self::Unary(op) => domain(op),
            _ => Interval::ENTIRE,
        }
    }

    pub fn is_discrete(&self) -> bool {
        matches!(self, Self::Step | Self::Truncate)
    }

    pub fn is_even(&self) -> bool {
        matches!(*self, Self::Power(exponent) if is_even(exponent)) || *self == Self::ABS
    }

    /// Whether whole numbers give whole numbers.
    pub fn keeps_integers(&self) -> bool {
        matches!(*self, Self::Power(exponent) if exponent > 0.0 && is_whole(exponent))
            || *self == Self::ABS
    }

    /// Encloses the value at a point. Empty outside the domain.
    pub fn at(&self, x: f64) -> Interval {
        self.range(Interval::point(x))
    }

    /// Over the part of `x` that lies in the domain.
    pub fn range(&self, x: Interval) -> Interval {
        match self {
            Self::Power(exponent) => power(x, *exponent),
            Self::Unary(op) => range(*op, x),
            Self::Entropy => entropy(x.meet(Interval::NONNEGATIVE)),
            Self::Huber(width) => {
                let size = x.abs();
                Interval::new(
                    huber(size.lo, *width).lo,
                    huber(size.hi.min(f64::MAX), *width).hi,
                )
            }
            Self::Spline(cubics) => over_pieces(cubics, x)[0],
            Self::Step => Interval::new(f64::from(x.lo > 0.0), f64::from(x.hi > 0.0)),
            Self::Truncate => Interval::new(x.lo.trunc(), x.hi.trunc()),
        }
    }

    /// The first and the second derivative. A convex corner counts as infinite curvature, and a
    /// pole or a jump as any.
    pub fn derivatives(&self, x: Interval) -> [Interval; 2] {
        let x = x.meet(self.domain());
        match *self {
            _ if x.is_empty() => [Interval::ENTIRE; 2],
            Self::Power(2.0) => [x + x, Interval::point(2.0)],
            Self::Power(exponent) if exponent < 0.0 && x.straddles_zero() => [Interval::ENTIRE; 2],
            Self::Power(exponent) => {
                let lower = |by: f64| or_entire(power(x, exponent - by)).scaled(exponent);
                [
                    lower(1.0),
                    lower(2.0) * (Interval::point(exponent) - Interval::ONE),
                ]
            }
            Self::Unary(Unary::Abs) if x.straddles_zero() => {
                [Interval::new(-1.0, 1.0), Interval::NONNEGATIVE]
            }
            Self::Unary(Unary::Abs) => [
                Interval::point(if x.lo < 0.0 { -1.0 } else { 1.0 }),
                Interval::ZERO,
            ],
            Self::Unary(op) => match range(op, x) {
                Interval::ENTIRE if op == Unary::Tan => [Interval::ENTIRE; 2],
                value => op.derivatives(&Ranges, x, value).into(),
            },
            Self::Entropy => [range(Unary::Ln, x) + Interval::ONE, or_entire(x.recip())],
            Self::Huber(width) => {
                let slopes = Interval::new(-width, width);
                let least = f64::from(x.is_within(slopes));
                [
                    Interval::new(slopes.nearest(x.lo), slopes.nearest(x.hi)),
                    Interval::new(least, 1.0),
                ]
            }
            Self::Spline(ref cubics) => {
                let [_, first, second] = over_pieces(cubics, x);
                [first, second]
            }
            Self::Step | Self::Truncate if self.range(x).is_point() => [Interval::ZERO; 2],
            Self::Step | Self::Truncate => [Interval::NONNEGATIVE, Interval::ENTIRE],
        }
    }

    /// Encloses the members of `x` whose values lie in `values`.
    pub fn preimage(&self, x: Interval, values: Interval) -> Interval {
        let x = x.meet(self.domain());
        match *self {
            _ if x.is_empty() => x,
            Self::Power(exponent) => {
                let root = |values: Interval| match values.meet(Interval::NONNEGATIVE) {
                    size if size.is_empty() => size,
                    size => power(size, exponent.recip()).meet(Interval::NONNEGATIVE),
                };
                let negative = if is_even(exponent) { values } else { -values };
                x.meet(root(values)).hull(x.meet(-root(negative)))
            }
            Self::Unary(Unary::Abs) => x.with_magnitude(values.meet(Interval::NONNEGATIVE)),
            Self::Unary(Unary::Exp) => x.meet(range(Unary::Ln, values)),
            Self::Unary(Unary::Ln) => x.meet(range(Unary::Exp, values)),
            Self::Step if values.lo > 0.0 => x.meet(Interval::NONNEGATIVE),
            Self::Step if values.hi < 1.0 => x.meet(Interval::at_most(0.0)),
            Self::Step => x,
            Self::Truncate => {
                let reach =
                    Interval::new(-f64::from(values.lo <= 0.0), f64::from(values.hi >= 0.0));
                x.meet(values + reach)
            }
            _ => {
                let lo = self.shaved(x.lo, x.hi, values);
                Interval::new(lo, self.shaved(x.hi, lo, values))
            }
        }
    }

    /// Moves one end toward the other, for as long as what it passes has none of `values`.
    fn shaved(&self, mut end: f64, mut other: f64, values: Interval) -> f64 {
        let is_barren = |a: f64, b: f64| {
            self.range(Interval::new(a.min(b), a.max(b)))
                .meet(values)
                .is_empty()
        };
        if !is_barren(end, end) {
            return end;
        }
        for _ in 0..BISECTIONS {
            // Far from zero this halves the exponent.
            let [a, b] = [end, other].map(|point| point.clamp(f64::MIN, f64::MAX));
            let middle = match (a - b).abs() > 1.0 + 100.0 * a.abs().min(b.abs()) {
                true => {
                    (0.5 * (a.asinh().clamp(-20.0, 20.0) + b.asinh().clamp(-20.0, 20.0))).sinh()
                }
                false => 0.5 * (a + b),
            };
            let middle = middle.clamp(a.min(b), a.max(b));
            if is_barren(end, middle) {
                end = middle;
            } else {
                other = middle;
            }
        }
        end
    }
}

fn entropy(x: Interval) -> Interval {
    if x.is_empty() {
        return x;
    }
    let at = |point: f64| Interval::point(point) * range(Unary::Ln, Interval::point(point));
    let least = Interval::point((-1.0_f64).exp());
    let turn = if x.contains(least.lo) {
        -least.widened(4.0 * f64::EPSILON)
    } else {
        Interval::EMPTY
    };
    at(x.lo).hull(at(x.hi)).hull(turn)
}

fn huber(size: f64, width: f64) -> Interval {
    let own = Interval::point(size);
    match size <= width {
        true => own.square().scaled(0.5),
        false => (own - Interval::point(0.5 * width)).scaled(width),
    }
}

/// A spline's values and its two derivatives.
fn over_pieces(cubics: &Cubics, x: Interval) -> [Interval; 3] {
    let mut ranges = [Interval::EMPTY; 3];
    for piece in cubics.piece_at(x.lo)..=cubics.piece_at(x.hi) {
        let [from, to] = cubics.span(piece);
        let part = x.meet(Interval::new(from, to));
        let offset = part - Interval::point(cubics.origin(piece));
        let [constant, linear, square, cubic] = cubics.pieces[piece].map(Interval::point);
        let value = |t: Interval| ((t * cubic + square) * t + linear) * t + constant;
        let first = (offset * cubic.scaled(3.0) + square + square) * offset + linear;
        let second = offset * cubic.scaled(6.0) + square + square;
        let values = match first.straddles_zero() || !offset.is_finite() {
            true => value(offset),
            false => value(Interval::point(offset.lo)).hull(value(Interval::point(offset.hi))),
        };
        for (range, own) in ranges.iter_mut().zip([values, first, second]) {
            *range = range.hull(own);
        }
    }
    ranges
}
