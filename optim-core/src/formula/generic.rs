//! A formula evaluated in any [`Scalar`], by num-dual's own rules wherever they are right.

use super::graph::{Id, Node};
use super::operators::{Binary, Unary, times};
use super::special::Special;
use crate::Scalar;
use std::f64::consts::FRAC_PI_2;

/// Beyond this size, and below its inverse, powers of a number overflow inside num-dual's rules.
const EXTREME: f64 = 1e30;
/// Beyond this, `tanh` is ±1 to the last digit, and only its tail has a derivative.
const SATURATED: f64 = 20.0;

/// Writes the value of each node.
pub(crate) fn in_scalars<D: Scalar>(
    nodes: &[Node],
    operands: &[D],
    data: &[f64],
    values: &mut Vec<D>,
) {
    values.clear();
    for &node in nodes {
        let at = |id: Id| values[id as usize];
        let is_data = |id: Id| matches!(nodes[id as usize], Node::Datum(_) | Node::Number(_));
        values.push(match node {
            Node::Operand(slot) => operands[slot as usize],
            Node::Number(_) | Node::Datum(_) => D::from(node.evaluate(data, &[])),
            Node::Unary(op, a) => unary(op, at(a)),
            Node::Binary(Binary::Pow, a, b) if is_data(b) => power(at(a), at(b).re()),
            Node::Binary(op, a, b) => binary(op, at(a), at(b)),
            Node::Select(condition, a, b) => match at(condition).re() {
                0.0 => at(b),
                1.0 => at(a),
                _ => D::from(f64::NAN),
            },
        });
    }
}

fn is_extreme(x: f64) -> bool {
    !(1.0 / EXTREME..EXTREME).contains(&x.abs())
}

/// `x` with another value and the same derivatives.
fn revalued<D: Scalar>(x: D, value: f64) -> D {
    if x.re().is_finite() {
        x - x.re() + value
    } else {
        D::from(value)
    }
}

/// The Taylor series about the value of `x`. An infinite coefficient is held at the largest finite
/// number, so that it cannot spread NaN to the parts that it does not touch.
fn series<D: Scalar>(x: D, value: f64, coefficient: impl Fn(i32) -> f64) -> D {
    let offset = revalued(x, 0.0);
    let mut power = D::one();
    let mut sum = D::zero();
    for order in 1..=D::NDERIV as i32 {
        power *= offset;
        sum += power * coefficient(order).clamp(f64::MIN, f64::MAX);
    }
    revalued(sum, value)
}

fn power<D: Scalar>(x: D, exponent: f64) -> D {
    let binomial = |order: i32| {
        (0..order)
            .map(|k| (exponent - f64::from(k)) / f64::from(k + 1))
            .product::<f64>()
    };
    series(x, x.re().powf(exponent), |order| {
        times(binomial(order), x.re().powf(exponent - f64::from(order)))
    })
}

pub(super) fn unary<D: Scalar>(op: Unary, x: D) -> D {
    let at = x.re();
    let value = op.apply(x.re());
    match op {
        Unary::Powi(exponent) if is_extreme(at) => power(x, exponent.into()),
        Unary::Sqrt if is_extreme(at) => power(x, 0.5),
        Unary::Cbrt if is_extreme(at) => {
            revalued(power(x * at.signum(), 1.0 / 3.0) * at.signum(), value)
        }
        Unary::Ln | Unary::Log2 | Unary::Log10 if at == 0.0 => {
            series(x, value, |order| -f64::MAX * (-1.0_f64).powi(order))
        }
        Unary::Ln | Unary::Log2 | Unary::Log10 if is_extreme(at) => {
            revalued(op.apply_dual(x * at.recip()), value)
        }
        Unary::Ln1p if at > EXTREME => unary(Unary::Ln, x),
        Unary::Tanh if at.abs() > SATURATED => revalued(
            (x * (-2.0 * at.signum())).exp() * (-2.0 * at.signum()),
            value,
        ),
        Unary::Abs => x * Unary::Sign.apply(at),
        _ if at.is_infinite() => D::from(value),
        Unary::Special(function, order) => series(x, value, |higher| {
            let factorial: f64 = (1..=higher).map(f64::from).product();
            function.derivative(order + higher as u8, at) / factorial
        }),
        _ => revalued(op.apply_dual(x), value),
    }
}

pub(super) fn binary<D: Scalar>(op: Binary, a: D, b: D) -> D {
    let value = op.apply(a.re(), b.re());
    let size = a.re().abs().max(b.re().abs());
    let takes_infinity = matches!(
        op,
        Binary::Max | Binary::Min | Binary::LogAddExp | Binary::Huber
    );
    let is_unbounded = size.is_infinite() && !takes_infinity;
    let has_no_derivative = value.is_nan() || op.is_comparison() || is_unbounded;
    match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul | Binary::Times => a * b,
        _ if has_no_derivative => D::from(value),
        Binary::Div if is_extreme(b.re()) && b.re() != 0.0 => {
            revalued((a * b.re().recip()) / (b * b.re().recip()), value)
        }
        Binary::Div => revalued(a / b, value),
        Binary::Pow if a.re() > 0.0 => revalued((unary(Unary::Ln, a) * b).exp(), value),
        // At a base of zero or below, only the base can move.
        Binary::Pow => power(a, b.re()),
        Binary::Atan2 if a.re().abs() > b.re().abs() => {
            revalued(-binary(Binary::Div, b, a).atan() + FRAC_PI_2, value)
        }
        Binary::Atan2 => revalued(binary(Binary::Div, a, b).atan(), value),
        Binary::Hypot if size > 0.0 => revalued(
            ((a / size).powi(2) + (b / size).powi(2)).sqrt() * size,
            value,
        ),
        Binary::LogAddExp if value.is_finite() => {
            let (larger, smaller) = if a.re() >= b.re() { (a, b) } else { (b, a) };
            larger + unary(Unary::Special(Special::Softplus, 0), smaller - larger)
        }
        Binary::Huber if a.re().abs() <= b.re() => a * a * 0.5,
        Binary::Huber => revalued(a * b.re().copysign(a.re()), value),
        Binary::Max | Binary::Min => {
            if value == a.re() {
                a
            } else {
                b
            }
        }
        _ => D::from(value),
    }
}
