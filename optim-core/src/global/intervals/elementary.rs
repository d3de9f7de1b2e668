//! The ranges of the built-in and special functions, and of their derivatives.

use super::{Interval, TINY};
use crate::formula::{Arithmetic, Binary, Special, Unary};
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, PI, TAU};

/// The relative error that is allowed for in the system's functions, and in the special ones.
const ELEMENTARY_ERROR: f64 = 8.0 * f64::EPSILON;
const SPECIAL_ERROR: f64 = 1e-12;
/// An exponent that was itself rounded changes a power by up to ε·ln(f64::MAX).
const POWER_ERROR: f64 = 1e-12;
/// Where ln Γ is least, and where the logistic function bends most: ln(2 + √3).
const GAMMA_MINIMUM: f64 = 1.461_632_144_968_362_3;
const LOGISTIC_KNEE: f64 = 1.316_957_896_924_816_6;

pub(super) fn domain(op: Unary) -> Interval {
    match op {
        Unary::Ln | Unary::Sqrt | Unary::Special(Special::LnGamma, _) => Interval::NONNEGATIVE,
        Unary::Ln1p => Interval::at_least(-1.0),
        Unary::Acosh => Interval::at_least(1.0),
        Unary::Asin | Unary::Acos | Unary::Atanh => Interval::new(-1.0, 1.0),
        _ => Interval::ENTIRE,
    }
}

/// The points between which a function is monotone, and the range that it never leaves.
fn course(op: Unary) -> Option<(&'static [f64], Interval)> {
    use Special::{Erf, Erfc, LnGamma, LnNormalCdf, NormalCdf, Softplus};
    use Unary::Special as Of;
    const SIGNED_UNIT: Interval = Interval::new(-1.0, 1.0);
    Some(match op {
        Unary::Exp | Unary::Acos | Unary::Acosh => (&[], Interval::NONNEGATIVE),
        Unary::Cosh => (&[0.0], Interval::at_least(1.0)),
        Unary::Tanh | Of(Erf, 0) => (&[], SIGNED_UNIT),
        Of(Erfc | Softplus, 0) | Of(LnNormalCdf, 1) | Of(LnGamma, 2) => {
            (&[], Interval::NONNEGATIVE)
        }
        Of(NormalCdf, 0) | Of(Softplus, 1) => (&[], Interval::UNIT),
        Of(LnNormalCdf, 0) => (&[], Interval::at_most(0.0)),
        Of(LnNormalCdf, 2) => (&[], Interval::new(-1.0, 0.0)),
        Of(LnGamma, 0) => (&[GAMMA_MINIMUM], Interval::ENTIRE),
        Of(LnGamma, 1) => (&[], Interval::ENTIRE),
        Of(Erf | NormalCdf, 1) | Of(Softplus, 2) => (&[0.0], Interval::NONNEGATIVE),
        Of(Erfc, 1) => (&[0.0], Interval::at_most(0.0)),
        Of(Erf | Erfc, 2) => (&[-FRAC_1_SQRT_2, FRAC_1_SQRT_2], SIGNED_UNIT),
        Of(NormalCdf, 2) => (&[-1.0, 1.0], SIGNED_UNIT),
        Of(Softplus, 3) => (&[-LOGISTIC_KNEE, LOGISTIC_KNEE], SIGNED_UNIT),
        Of(..) => return None,
        _ => (&[], Interval::ENTIRE),
    })
}

/// Over the part of `x` that lies in the function's domain.
pub(super) fn range(op: Unary, x: Interval) -> Interval {
    let x = x.meet(domain(op));
    match op {
        _ if x.is_empty() => Interval::EMPTY,
        Unary::Neg => -x,
        Unary::Abs => x.abs(),
        Unary::Sign => Interval::new(op.apply(x.lo), op.apply(x.hi)),
        Unary::Sqrt => power(x, 0.5),
        Unary::Powi(exponent) => power(x, exponent.into()),
        Unary::Sin => wave(op, x, FRAC_PI_2),
        Unary::Cos => wave(op, x, 0.0),
        Unary::Tan if meets_period(x, FRAC_PI_2, PI) => Interval::ENTIRE,
        _ => course(op).map_or(Interval::ENTIRE, |(turns, limits)| {
            sampled(op, x, turns).meet(limits)
        }),
    }
}

/// The hull of the values at the ends and at the turning points between them.
fn sampled(op: Unary, x: Interval, turns: &[f64]) -> Interval {
    let inside = turns.iter().copied().filter(|&turn| x.contains(turn));
    let points = [x.lo]
        .into_iter()
        .chain((x.lo < x.hi).then_some(x.hi))
        .chain(inside);
    let around = |point: f64| {
        // Adding zero turns −0 into 0.
        let value = op.apply(point + 0.0);
        let own = Interval::point(value);
        match op {
            _ if value.is_nan() => Interval::ENTIRE,
            // Near their roots these keep only absolute accuracy.
            Unary::Special(Special::LnGamma, 0 | 1) => {
                own.widened(SPECIAL_ERROR) + Interval::new(-SPECIAL_ERROR, SPECIAL_ERROR)
            }
            _ if value.abs() < TINY && point.abs() > 1.0 => match value.is_sign_negative() {
                true => Interval::new(-TINY, 0.0),
                false => Interval::new(0.0, TINY),
            },
            Unary::Special(..) => own.widened(SPECIAL_ERROR),
            _ => own.widened(ELEMENTARY_ERROR),
        }
    };
    points.map(around).fold(Interval::EMPTY, Interval::hull)
}

/// Whether `x` may hold `first` plus a multiple of `period`.
fn meets_period(x: Interval, first: f64, period: f64) -> bool {
    let [lo, hi] = [x.lo, x.hi].map(|end| (end - first) / period);
    let error = ELEMENTARY_ERROR * (1.0 + lo.abs().max(hi.abs()));
    !x.is_finite() || (lo - error).ceil() <= hi + error
}

fn wave(op: Unary, x: Interval, crest: f64) -> Interval {
    let whole = Interval::new(-1.0, 1.0);
    let reached = |first: f64, value: f64| match meets_period(x, first, TAU) {
        true => Interval::point(value),
        false => Interval::EMPTY,
    };
    let extremes = reached(crest, 1.0).hull(reached(crest + PI, -1.0));
    if extremes == whole {
        whole
    } else {
        sampled(op, x, &[]).hull(extremes).meet(whole)
    }
}

pub(super) fn is_whole(value: f64) -> bool {
    value == value.trunc()
}

pub(super) fn is_even(value: f64) -> bool {
    is_whole(0.5 * value)
}

/// Over the part of `x` where the power is defined.
pub(super) fn power(x: Interval, exponent: f64) -> Interval {
    let of_size = |size: Interval| match exponent {
        _ if size.is_empty() || (exponent < 0.0 && size.hi == 0.0) => Interval::EMPTY,
        0.5 => Interval::new(size.lo.sqrt(), size.hi.sqrt()).widened(f64::EPSILON),
        _ => {
            let [a, b] = [size.lo, size.hi].map(|end| end.abs().powf(exponent));
            let error = if is_whole(2.0 * exponent) {
                ELEMENTARY_ERROR
            } else {
                POWER_ERROR
            };
            Interval::new(a.min(b), a.max(b))
                .widened(error)
                .rounded([false, size.hi > 0.0])
        }
    };
    let positive = x.meet(Interval::NONNEGATIVE);
    match exponent {
        0.0 => Interval::ONE,
        1.0 => x,
        2.0 => x.square(),
        -1.0 => x.recip(),
        _ if !is_whole(exponent) => of_size(positive),
        _ if is_even(exponent) => of_size(x.abs()),
        _ => of_size(positive).hull(-of_size((-x).meet(Interval::NONNEGATIVE))),
    }
}

/// The derivative rules, over intervals.
pub(super) struct Ranges;

impl Arithmetic for Ranges {
    type Id = Interval;

    fn number(&self, value: f64) -> Interval {
        let exact = Interval::point(value);
        if is_whole(2.0 * value) {
            exact
        } else {
            exact.widened(f64::EPSILON)
        }
    }

    fn unary(&self, op: Unary, a: Interval) -> Interval {
        or_entire(range(op, a))
    }

    fn binary(&self, op: Binary, a: Interval, b: Interval) -> Interval {
        match op {
            Binary::Add => a + b,
            Binary::Sub => a - b,
            Binary::Mul | Binary::Times => a * b,
            Binary::Div => a / b,
            Binary::Hypot => power(a.square() + b.square(), 0.5),
            _ => Interval::ENTIRE,
        }
    }

    fn whole_power(&self, a: Interval, exponent: i32) -> Interval {
        or_entire(power(a, exponent.into()))
    }
}

pub(in crate::global) fn or_entire(range: Interval) -> Interval {
    if range.is_empty() {
        Interval::ENTIRE
    } else {
        range
    }
}
