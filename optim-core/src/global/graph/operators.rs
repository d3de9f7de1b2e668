//! Each operator of the language, in terms of the few that a column can be.

use super::{Affine, Column, Factorable, Term};
use crate::formula::{Binary, Unary};
use crate::global::intervals::{Curve, Interval};
use std::f64::consts::{FRAC_PI_2, LN_2, LN_10, PI};

impl Factorable {
    /// The column that equals a linear form.
    pub(super) fn column_of(&mut self, affine: &Affine) -> Column {
        let own = self.finite(affine.clone());
        let own = self.with_squares(own);
        match own.as_multiple() {
            Some((column, 1.0)) => column,
            _ => self.column(Term::Linear(own)),
        }
    }

    /// A linear form as a multiple of one column.
    pub(super) fn factored(&mut self, affine: &Affine) -> (Column, f64) {
        affine
            .as_multiple()
            .unwrap_or_else(|| (self.column_of(affine), 1.0))
    }

    /// Nothing is known of a form with an infinite or undefined number in it.
    pub(super) fn finite(&mut self, affine: Affine) -> Affine {
        if affine.is_finite() {
            affine
        } else {
            self.unknown(&[], Interval::ENTIRE)
        }
    }

    pub(super) fn unknown(&mut self, arguments: &[Affine], range: Interval) -> Affine {
        let columns = arguments
            .iter()
            .flat_map(|argument| &argument.terms)
            .map(|term| term.0);
        Affine::of(self.new_column(Term::Unknown(columns.collect(), range)))
    }

    pub(super) fn curve(&mut self, curve: Curve, argument: &Affine) -> Affine {
        if let Some(value) = argument.as_number() {
            return Affine::number(Term::Curve(curve, 0).value(&[value]));
        }
        // Any function of a binary is linear in it.
        if let [(column, coefficient)] = argument.terms[..]
            && self.is_binary(column)
        {
            let term = Term::Curve(curve.clone(), 0);
            let [off, on] =
                [0.0, coefficient].map(|change| term.value(&[argument.constant + change]));
            if off.is_finite() && on.is_finite() {
                return Affine::number(off).plus(on - off, &Affine::of(column));
            }
        }
        let is_reversed = curve.is_even() && argument.terms[0].1 < 0.0;
        let column = self.column_of(&argument.scaled(if is_reversed { -1.0 } else { 1.0 }));
        Affine::of(self.column(Term::Curve(curve, column)))
    }

    pub fn unary(&mut self, op: Unary, a: &Affine) -> Affine {
        match (op, a.as_multiple()) {
            _ if a.terms.is_empty() => Affine::number(op.apply(a.constant)),
            (Unary::Neg, _) => a.scaled(-1.0),
            (Unary::Powi(exponent), _) => self.power(a, exponent.into()),
            (Unary::Sqrt, _) => self.power(a, 0.5),
            (Unary::Sign, _) => self.step(a).plus(-1.0, &self.step(&a.scaled(-1.0))),
            (Unary::Log2, _) => self.unary(Unary::Ln, a).scaled(LN_2.recip()),
            (Unary::Log10, _) => self.unary(Unary::Ln, a).scaled(LN_10.recip()),
            (Unary::Ln, Some((column, factor))) if factor > 0.0 => self
                .curve(Curve::LN, &Affine::of(column))
                .shifted(factor.ln()),
            _ => self.curve(Curve::Unary(op), a),
        }
    }

    pub fn binary(&mut self, op: Binary, a: &Affine, b: &Affine) -> Affine {
        let complement = |truth: Affine| Affine::number(1.0).plus(-1.0, &truth);
        match (op, a.as_number(), b.as_number()) {
            (_, Some(a), Some(b)) => Affine::number(op.apply(a, b)),
            (Binary::Add, ..) => a.plus(1.0, b),
            (Binary::Sub, ..) => a.plus(-1.0, b),
            (Binary::Mul | Binary::Times, ..) => self.product(a, b),
            (Binary::Div, ..) => self.quotient(a, b),
            (Binary::Pow, _, Some(exponent)) if exponent.is_finite() => self.power(a, exponent),
            (Binary::Pow, ..) => self.general_power(a, b),
            (Binary::Rem, ..) => {
                let ratio = self.quotient(a, b);
                let whole = self.curve(Curve::Truncate, &ratio);
                a.plus(-1.0, &self.product(&whole, b))
            }
            (Binary::Atan2, ..) => self.angle(a, b),
            (Binary::Hypot, ..) => {
                let squares = self.power(a, 2.0).plus(1.0, &self.power(b, 2.0));
                self.power(&squares, 0.5)
            }
            (Binary::Huber, _, Some(width)) if width >= 0.0 => self.curve(Curve::Huber(width), a),
            (Binary::Huber, ..) => self.unknown(&[a.clone(), b.clone()], Interval::NONNEGATIVE),
            (Binary::Max | Binary::LogAddExp, Some(f64::NEG_INFINITY), _) => b.clone(),
            (Binary::Max | Binary::LogAddExp, _, Some(f64::NEG_INFINITY)) => a.clone(),
            (Binary::Max, ..) => self.of_pair(Term::Max, a, b),
            (Binary::LogAddExp, ..) => self.of_pair(Term::SoftMax, a, b),
            (Binary::Min, ..) => self
                .binary(Binary::Max, &a.scaled(-1.0), &b.scaled(-1.0))
                .scaled(-1.0),
            (Binary::Greater, ..) => self.step(&a.plus(-1.0, b)),
            (Binary::Less, ..) => self.step(&b.plus(-1.0, a)),
            (Binary::LessEqual, ..) => complement(self.binary(Binary::Greater, a, b)),
            (Binary::GreaterEqual, ..) => complement(self.binary(Binary::Less, a, b)),
            (Binary::NotEqual, ..) => self
                .binary(Binary::Less, a, b)
                .plus(1.0, &self.binary(Binary::Greater, a, b)),
            (Binary::Equal, ..) => complement(self.binary(Binary::NotEqual, a, b)),
        }
    }

    fn of_pair(&mut self, term: fn(Column, Column) -> Term, a: &Affine, b: &Affine) -> Affine {
        let [a, b] = [a, b].map(|own| self.column_of(own));
        Affine::of(self.column(term(a.min(b), a.max(b))))
    }

    fn step(&mut self, a: &Affine) -> Affine {
        self.curve(Curve::Step, a)
    }

    pub fn select(&mut self, condition: &Affine, then: &Affine, otherwise: &Affine) -> Affine {
        let holds = self.step(condition);
        let fails = Affine::number(1.0).plus(-1.0, &holds);
        self.gated(&holds, then)
            .plus(1.0, &self.gated(&fails, otherwise))
    }

    fn gated(&mut self, truth: &Affine, value: &Affine) -> Affine {
        match (truth.as_number(), value.as_number()) {
            (Some(0.0), _) => Affine::default(),
            (Some(_), _) => value.clone(),
            (_, Some(number)) if number.is_finite() => truth.scaled(number),
            _ => {
                let gate = self.column_of(truth);
                let (column, factor) = self.factored(value);
                Affine::of(self.column(Term::Gate(gate, column))).scaled(factor)
            }
        }
    }

    /// aᵇ = exp(b ln a). A negative base has powers only at whole exponents, of either sign.
    fn general_power(&mut self, a: &Affine, b: &Affine) -> Affine {
        let may_be_negative = a.range(&self.ranges).lo < 0.0;
        let size = if may_be_negative {
            self.unary(Unary::Abs, a)
        } else {
            a.clone()
        };
        let logarithm = self.unary(Unary::Ln, &size);
        let exponent = self.product(b, &logarithm);
        let magnitude = self.unary(Unary::Exp, &exponent);
        if !may_be_negative {
            return magnitude;
        }
        let either = self.unknown(std::slice::from_ref(b), Interval::new(-1.0, 1.0));
        let sign = self.select(&a.scaled(-1.0), &either, &Affine::number(1.0));
        self.product(&sign, &magnitude)
    }

    /// atan2(y, x), by quadrants.
    fn angle(&mut self, y: &Affine, x: &Affine) -> Affine {
        let mut atan = |a: &Affine, b: &Affine| {
            let ratio = self.quotient(a, b);
            self.unary(Unary::Atan, &ratio)
        };
        let right = atan(y, x);
        let from_vertical = atan(x, y).scaled(-1.0);
        if x.range(&self.ranges).lo > 0.0 {
            return right;
        }
        let on_axis = self.step(&x.scaled(-1.0)).scaled(PI);
        let below = self.select(
            &y.scaled(-1.0),
            &from_vertical.shifted(-FRAC_PI_2),
            &on_axis,
        );
        let left = self.select(y, &from_vertical.shifted(FRAC_PI_2), &below);
        self.select(x, &right, &left)
    }
}
