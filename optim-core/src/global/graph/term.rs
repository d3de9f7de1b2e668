//! What a column stands for: one operation on earlier columns.

use super::{Affine, Column};
use crate::formula::{Special, Unary};
use crate::global::intervals::{Curve, Interval};
use std::hash::{Hash, Hasher};

#[derive(Clone, Debug, PartialEq)]
pub(in crate::global) enum Term {
    Variable,
    Linear(Affine),
    Product(Column, Column),
    /// A column of 0 or 1, times one that need not be defined where that is 0.
    Gate(Column, Column),
    Quotient(Column, Column),
    Curve(Curve, Column),
    Max(Column, Column),
    /// ln(eᵃ + eᵇ).
    SoftMax(Column, Column),
    /// Some function of these columns, with values in this range.
    Unknown(Vec<Column>, Interval),
}

/// Its numbers are never NaN.
impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        self.arguments().for_each(|column| column.hash(state));
        match self {
            Self::Linear(affine) => {
                let numbers = affine
                    .terms
                    .iter()
                    .map(|term| term.1)
                    .chain([affine.constant]);
                numbers.for_each(|number| (number + 0.0).to_bits().hash(state));
            }
            Self::Curve(Curve::Power(number) | Curve::Huber(number), _) => {
                number.to_bits().hash(state)
            }
            _ => {}
        }
    }
}

impl Term {
    pub fn arguments(&self) -> impl Iterator<Item = Column> + Clone {
        let (pair, terms, list): (_, &[(Column, f64)], &[Column]) = match *self {
            Self::Variable => ([None; 2], &[], &[]),
            Self::Linear(ref affine) => ([None; 2], &affine.terms, &[]),
            Self::Unknown(ref columns, _) => ([None; 2], &[], columns),
            Self::Curve(_, a) => ([Some(a), None], &[], &[]),
            Self::Product(a, b)
            | Self::Gate(a, b)
            | Self::Quotient(a, b)
            | Self::Max(a, b)
            | Self::SoftMax(a, b) => ([Some(a), Some(b)], &[], &[]),
        };
        pair.into_iter()
            .flatten()
            .chain(terms.iter().map(|term| term.0))
            .chain(list.iter().copied())
    }

    pub fn renumbered(mut self, number: impl Fn(Column) -> Column) -> Self {
        let renumber = |column: &mut Column| *column = number(*column);
        match &mut self {
            Self::Variable => {}
            Self::Linear(affine) => affine
                .terms
                .iter_mut()
                .for_each(|term| renumber(&mut term.0)),
            Self::Unknown(columns, _) => columns.iter_mut().for_each(renumber),
            Self::Curve(_, a) => renumber(a),
            Self::Product(a, b)
            | Self::Gate(a, b)
            | Self::Quotient(a, b)
            | Self::Max(a, b)
            | Self::SoftMax(a, b) => {
                [a, b].into_iter().for_each(renumber);
            }
        }
        self
    }

    pub fn is_nonlinear(&self) -> bool {
        !matches!(self, Self::Variable | Self::Linear(_))
    }

    /// Whether it is defined wherever its arguments may lie.
    pub fn is_defined(&self, ranges: &[Interval]) -> bool {
        match *self {
            Self::Quotient(_, b) => !ranges[b].contains(0.0),
            Self::Curve(ref curve, a) => {
                let is_finite_at =
                    |end: f64| end.is_infinite() || curve.at(end).magnitude().abs() < f64::MAX;
                let Interval { lo, hi } = ranges[a];
                ranges[a].is_within(curve.domain())
                    && [lo, ranges[a].nearest(0.0), hi]
                        .into_iter()
                        .all(is_finite_at)
            }
            _ => true,
        }
    }

    /// Over the arguments for which it is defined.
    pub fn range(&self, ranges: &[Interval]) -> Interval {
        match *self {
            Self::Variable => Interval::ENTIRE,
            Self::Unknown(_, range) => range,
            Self::Linear(ref affine) => affine.range(ranges),
            Self::Product(a, b) | Self::Gate(a, b) => ranges[a] * ranges[b],
            Self::Quotient(_, b) if ranges[b] == Interval::ZERO => Interval::EMPTY,
            Self::Quotient(a, b) => ranges[a] / ranges[b],
            Self::Curve(ref curve, a) => curve.range(ranges[a]),
            Self::Max(a, b) | Self::SoftMax(a, b) => {
                let [a, b] = [ranges[a], ranges[b]];
                Interval::new(self.larger(a.lo, b.lo).lo, self.larger(a.hi, b.hi).hi)
            }
        }
    }

    /// A maximum, hard or soft, of two numbers.
    pub fn larger(&self, a: f64, b: f64) -> Interval {
        let most = Interval::point(a.max(b));
        match self {
            Self::SoftMax(..) if a.is_finite() && b.is_finite() => {
                most + softplus(0).range(Interval::point(a.min(b)) - most)
            }
            _ => most,
        }
    }

    /// Its value at a point; NaN if it has none there, or none is known.
    pub fn value(&self, x: &[f64]) -> f64 {
        match *self {
            Self::Variable | Self::Unknown(..) => f64::NAN,
            Self::Linear(ref affine) => affine.value(x),
            Self::Gate(a, _) if x[a] == 0.0 => 0.0,
            Self::Product(a, b) | Self::Gate(a, b) => x[a] * x[b],
            Self::Quotient(a, b) => x[a] / x[b],
            Self::Curve(Curve::Power(2.0), a) => x[a] * x[a],
            Self::Curve(Curve::Power(exponent), a) => x[a].powf(exponent),
            Self::Curve(Curve::Unary(op), a) => op.apply(x[a]),
            Self::Curve(ref curve, a) => curve.at(x[a]).middle(),
            Self::Max(a, b) | Self::SoftMax(a, b) => self.larger(x[a], x[b]).middle(),
        }
    }

    /// Gives each argument with the range of the derivative by it.
    pub fn partials(&self, ranges: &[Interval], mut take: impl FnMut(Column, Interval)) {
        match *self {
            Self::Variable => {}
            Self::Unknown(ref columns, _) => columns
                .iter()
                .for_each(|&column| take(column, Interval::ENTIRE)),
            Self::Linear(ref affine) => affine
                .terms
                .iter()
                .for_each(|&(column, value)| take(column, Interval::point(value))),
            Self::Product(a, b) | Self::Gate(a, b) => {
                take(a, ranges[b]);
                take(b, ranges[a]);
            }
            Self::Quotient(a, b) => {
                take(a, Interval::ONE / ranges[b]);
                let is_continuous = !ranges[b].straddles_zero();
                take(
                    b,
                    if is_continuous {
                        -ranges[a] / ranges[b].square()
                    } else {
                        Interval::ENTIRE
                    },
                );
            }
            Self::Curve(ref curve, a) => take(a, curve.derivatives(ranges[a])[0]),
            Self::Max(a, b) | Self::SoftMax(a, b) => {
                let share = match self {
                    Self::Max(..) => Interval::UNIT,
                    _ => softplus(1).range(ranges[a] - ranges[b]),
                };
                take(a, share);
                take(b, Interval::ONE - share);
            }
        }
    }
}

/// A derivative of ln(1 + eˣ).
fn softplus(order: u8) -> Curve {
    Curve::Unary(Unary::Special(Special::Softplus, order))
}
