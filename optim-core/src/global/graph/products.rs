//! Products, quotients and powers, in the forms that share most and relax best.

use super::{Affine, Column, Factorable, Identity, Term};
use crate::global::intervals::{Curve, Interval};

/// A product of two sums is multiplied out if that gives no more terms than this.
const MOST_EXPANDED: usize = 200;
/// Nor is a sum multiplied out whose terms are this many times its values, since they would cancel.
const CANCELLATION: f64 = 1e3;
/// A product of more binaries than this keeps the grouping that it was written with.
const MOST_SORTED: usize = 16;

impl Factorable {
    pub(super) fn product(&mut self, a: &Affine, b: &Affine) -> Affine {
        match (a.as_number(), b.as_number()) {
            (Some(factor), _) => return b.scaled(factor),
            (_, Some(factor)) => return a.scaled(factor),
            _ if a == b => return self.power(a, 2.0),
            _ => {}
        }
        let expanded = (self.expands(a, b) || self.expands(b, a)).then(|| self.expanded(a, b));
        let [(a, of_a), (b, of_b)] = [a, b].map(|factor| self.factored(factor));
        let whole = self.product_of_columns(a, b).scaled(of_a * of_b);
        match expanded {
            Some(expanded) => self.identified(expanded, &whole),
            None => whole,
        }
    }

    /// Notes that two forms are equal, and returns the first.
    pub(super) fn identified(&mut self, used: Affine, other: &Affine) -> Affine {
        let difference = used.plus(-1.0, other);
        if !difference.terms.is_empty() && difference.is_finite() {
            let columns = used.terms.iter().map(|term| term.0);
            self.identities.push(Identity {
                used: columns
                    .filter(|&column| self.terms[column].is_nonlinear())
                    .collect(),
                row: difference.within(Interval::ZERO),
                is_always_useful: false,
            });
        }
        used
    }

    /// Whether to multiply out: where that gives products of variables, which rows share, or where
    /// a column meets a function of itself, as in x ln x.
    fn expands(&self, a: &Affine, b: &Affine) -> bool {
        let is_plain = |own: &Affine| {
            own.terms
                .iter()
                .all(|&(column, _)| column < self.variables || self.is_binary(column))
        };
        let cancels =
            |own: &Affine| own.constant.abs() > CANCELLATION * own.range(&self.ranges).magnitude();
        let is_short = a.terms.len() == 1 || a.terms.len() * b.terms.len() <= MOST_EXPANDED;
        let meets_itself = a.as_multiple().is_some_and(|(own, _)| {
            b.terms
                .iter()
                .any(|&(column, _)| self.is_logarithm_of(column, own))
        });
        meets_itself || (is_short && is_plain(a) && is_plain(b) && !cancels(a) && !cancels(b))
    }

    /// Whether a column is ln x or ln(x / y).
    fn is_logarithm_of(&self, column: Column, x: Column) -> bool {
        let is_ratio = |a: Column| matches!(self.terms[a], Term::Quotient(top, _) if top == x);
        matches!(self.terms[column], Term::Curve(ref curve, a) if *curve == Curve::LN && (a == x || is_ratio(a)))
    }

    fn expanded(&mut self, a: &Affine, b: &Affine) -> Affine {
        let mut sum = b.scaled(a.constant);
        for &(first, of_first) in &a.terms {
            sum.terms.push((first, of_first * b.constant));
            for &(second, of_second) in &b.terms {
                sum.add_multiple(
                    of_first * of_second,
                    &self.product_of_columns(first, second),
                );
            }
        }
        sum.tidy()
    }

    /// A column as a power of another.
    fn as_power(&self, column: Column) -> (Column, f64) {
        match self.terms[column] {
            Term::Curve(Curve::Power(exponent), base) => (base, exponent),
            _ => (column, 1.0),
        }
    }

    pub(super) fn product_of_columns(&mut self, a: Column, b: Column) -> Affine {
        let [a, b] = [a.min(b), a.max(b)];
        let [(base, first), (other_base, second)] = [a, b].map(|column| self.as_power(column));
        if base == other_base {
            return self.power(&Affine::of(base), first + second);
        }
        if self.terms[b] == Term::Curve(Curve::LN, a) {
            return self.curve(Curve::Entropy, &Affine::of(a));
        }
        if let [Term::Curve(first, p), Term::Curve(second, q)] = [&self.terms[a], &self.terms[b]]
            && [first, second] == [&Curve::EXP; 2]
        {
            let [p, q] = [*p, *q].map(|column| match &self.terms[column] {
                Term::Linear(affine) if affine.terms.len() < MOST_EXPANDED => affine.clone(),
                _ => Affine::of(column),
            });
            return self.curve(Curve::EXP, &p.plus(1.0, &q));
        }
        let mut factors = vec![a, b];
        if self.is_binary(a) && self.is_binary(b) {
            factors = self.binary_factors(factors);
        }
        let nested = factors
            .into_iter()
            .reduce(|a, b| self.column(Term::Product(a.min(b), a.max(b))));
        Affine::of(nested.unwrap_or(a))
    }

    /// The distinct factors of a product of binaries, in order.
    fn binary_factors(&self, mut pending: Vec<Column>) -> Vec<Column> {
        let mut factors = Vec::new();
        while let Some(column) = pending.pop() {
            match self.terms[column] {
                Term::Product(a, b)
                    if self.is_binary(a)
                        && self.is_binary(b)
                        && factors.len() + pending.len() < MOST_SORTED =>
                {
                    pending.extend([a, b]);
                }
                _ => factors.push(column),
            }
        }
        factors.sort_unstable();
        factors.dedup();
        factors
    }

    pub(super) fn quotient(&mut self, a: &Affine, b: &Affine) -> Affine {
        match (a.as_number(), b.as_number()) {
            (_, Some(divisor)) => return a.scaled(divisor.recip()),
            (Some(factor), _) => return self.power(b, -1.0).scaled(factor),
            _ => {}
        }
        // (p t + q) / (r t + s) is a function of one column, and a convex or a concave one.
        if let ([(top, p)], [(bottom, r)]) = (&a.terms[..], &b.terms[..])
            && top == bottom
            && b.constant.abs() <= CANCELLATION * r.abs() * self.ranges[*top].magnitude()
        {
            let ratio = p / r;
            return self
                .power(b, -1.0)
                .scaled(a.constant - ratio * b.constant)
                .shifted(ratio);
        }
        let [(a, of_a), (b, of_b)] = [a, b].map(|own| self.factored(own));
        let [(base, first), (other_base, second)] = [a, b].map(|column| self.as_power(column));
        let plain = match base == other_base {
            true => self.power(&Affine::of(base), first - second),
            false => Affine::of(self.column(Term::Quotient(a, b))),
        };
        plain.scaled(of_a / of_b)
    }

    pub(super) fn power(&mut self, base: &Affine, exponent: f64) -> Affine {
        let is_whole = exponent.fract() == 0.0;
        match base
            .as_multiple()
            .filter(|&(_, factor)| (is_whole || factor > 0.0) && factor.powf(exponent).is_normal())
        {
            _ if exponent == 0.0 => Affine::number(1.0),
            _ if exponent == 1.0 => base.clone(),
            None => self.curve(Curve::Power(exponent), base),
            Some((column, factor)) => {
                let (inner, own) = self.as_power(column);
                let plain = match own != 1.0 && (is_whole || self.ranges[inner].lo >= 0.0) {
                    true => self.power(&Affine::of(inner), own * exponent),
                    false => self.curve(Curve::Power(exponent), &Affine::of(column)),
                };
                plain.scaled(factor.powf(exponent))
            }
        }
    }
}
