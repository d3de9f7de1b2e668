//! Convex and concave functions of several columns, whose own steps are neither.

use super::Curvature;
use crate::global::graph::{Affine, Column, Factorable, Term};
use crate::global::intervals::{Curve, Interval};

/// A product is searched for this many factors.
const MOST_FACTORS: usize = 200;
/// Exponents such as 0.1, 0.2 and 0.7 add up to 1 only this closely.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

#[derive(Clone)]
pub(in crate::global) struct Atom {
    /// As a function of its leaves.
    pub curvature: Curvature,
    /// Each with an interval that has the signs of the derivative by it.
    pub leaves: Vec<(Column, Interval)>,
}

struct Matcher<'a> {
    graph: &'a Factorable,
    ranges: &'a [Interval],
}

impl Atom {
    pub(super) fn at(graph: &Factorable, ranges: &[Interval], term: &Term) -> Option<Self> {
        let matcher = Matcher { graph, ranges };
        let special = match *term {
            Term::Curve(Curve::Power(exponent), a) => matcher.norm(exponent, a),
            Term::Curve(Curve::LN, a) => matcher.log_sum_exp(a),
            Term::Quotient(a, b) => matcher.squares_over_linear(a, b),
            Term::Product(a, b) => matcher.perspective(a, b),
            _ => return None,
        };
        special.or_else(|| matcher.monomial(term))
    }

    fn convex(leaves: Vec<(Column, Interval)>) -> Self {
        Self {
            curvature: Curvature::CONVEX,
            leaves,
        }
    }
}

impl Matcher<'_> {
    /// The arguments of a sum of such curves with positive weights, and a constant that is not
    /// negative.
    fn summands(
        &self,
        column: Column,
        accepts: impl Fn(&Curve, Column) -> bool,
    ) -> Option<Vec<Column>> {
        let Term::Linear(Affine { terms, constant }) = &self.graph.terms[column] else {
            return None;
        };
        let argument = |&(column, weight): &(Column, f64)| match self.graph.terms[column] {
            Term::Curve(ref curve, a) if weight > 0.0 && accepts(curve, a) => Some(a),
            _ => None,
        };
        terms
            .iter()
            .map(argument)
            .collect::<Option<_>>()
            .filter(|_| *constant >= 0.0)
    }

    /// For a function that grows with the magnitudes of these columns.
    fn by_magnitude(&self, columns: Vec<Column>) -> Vec<(Column, Interval)> {
        columns
            .into_iter()
            .map(|column| (column, self.ranges[column]))
            .collect()
    }

    /// A p-norm, to a power of at least 1.
    fn norm(&self, exponent: f64, sum: Column) -> Option<Atom> {
        let accepts = |curve: &Curve, a: Column| {
            let is_of_magnitude = curve.is_even() || self.ranges[a].lo >= 0.0;
            matches!(*curve, Curve::Power(p) if is_of_magnitude && p * exponent >= 1.0 - ROUNDING)
        };
        let members = self
            .summands(sum, accepts)
            .filter(|_| 0.0 < exponent && exponent < 1.0)?;
        Some(Atom::convex(self.by_magnitude(members)))
    }

    fn log_sum_exp(&self, sum: Column) -> Option<Atom> {
        let members = self.summands(sum, |curve, _| *curve == Curve::EXP)?;
        Some(Atom::convex(
            members
                .into_iter()
                .map(|column| (column, Interval::ONE))
                .collect(),
        ))
    }

    fn squares_over_linear(&self, sum: Column, divisor: Column) -> Option<Atom> {
        let members = self
            .summands(sum, |curve, _| *curve == Curve::SQUARE)
            .filter(|_| self.ranges[divisor].lo >= 0.0)?;
        let mut leaves = self.by_magnitude(members);
        leaves.push((divisor, -Interval::ONE));
        Some(Atom::convex(leaves))
    }

    /// t·f(x / t), and the relative entropy t·ln(t / x).
    fn perspective(&self, t: Column, function: Column) -> Option<Atom> {
        let Term::Curve(ref curve, ratio) = self.graph.terms[function] else {
            return None;
        };
        let Term::Quotient(top, bottom) = self.graph.terms[ratio] else {
            return None;
        };
        if self.ranges[t].lo < 0.0
            || self.ranges[bottom].lo < 0.0
            || !self.ranges[ratio].is_within(curve.domain())
        {
            return None;
        }
        if top == t && *curve == Curve::LN {
            return Some(Atom::convex(vec![
                (t, Interval::ENTIRE),
                (bottom, -Interval::ONE),
            ]));
        }
        let [first, second] = curve.derivatives(self.ranges[ratio]);
        let curvature = Curvature {
            is_convex: second.lo >= 0.0,
            is_concave: second.hi <= 0.0,
        };
        let leaves = vec![(t, Interval::ENTIRE), (top, first)];
        (bottom == t && curvature != Curvature::UNKNOWN).then_some(Atom { curvature, leaves })
    }

    /// A product of powers (Maranas and Floudas, 1995): convex if no exponent is positive, or one is
    /// and they add up to 1 or more; concave if all are positive and add up to 1 at most.
    fn monomial(&self, term: &Term) -> Option<Atom> {
        let mut factors = Vec::new();
        self.collect_factors(term, 1.0, &mut factors, &mut 0)?;
        let Affine { terms: factors, .. } = Affine {
            terms: factors,
            constant: 0.0,
        }
        .tidy();
        let positives = factors.iter().filter(|factor| factor.1 > 0.0).count();
        let degree: f64 = factors.iter().map(|factor| factor.1).sum();
        let curvature = match positives {
            _ if factors.len() < 2 => return None,
            0 => Curvature::CONVEX,
            1 if degree >= 1.0 - ROUNDING => Curvature::CONVEX,
            _ if positives == factors.len() && degree <= 1.0 + ROUNDING => Curvature::CONCAVE,
            _ => return None,
        };
        let leaf = |&(column, exponent): &(Column, f64)| match self.ranges[column].lo >= 0.0 {
            true => Some((column, Interval::point(exponent))),
            false => (exponent > 1.0).then_some((column, self.ranges[column])),
        };
        Some(Atom {
            curvature,
            leaves: factors.iter().map(leaf).collect::<Option<_>>()?,
        })
    }

    /// Every factor is nonnegative, or stands under an even power and so counts by its magnitude.
    fn collect_factors(
        &self,
        term: &Term,
        outer: f64,
        factors: &mut Vec<(Column, f64)>,
        count: &mut usize,
    ) -> Option<()> {
        let parts = match *term {
            Term::Product(a, b) => vec![(a, outer), (b, outer)],
            Term::Quotient(a, b) => vec![(a, outer), (b, -outer)],
            Term::Curve(ref curve @ Curve::Power(exponent), a)
                if curve.is_even() && self.ranges[a].lo < 0.0 =>
            {
                factors.push((a, outer * exponent));
                return Some(());
            }
            Term::Curve(Curve::Power(exponent), a) => vec![(a, outer * exponent)],
            _ => return None,
        };
        for (column, exponent) in parts {
            *count += 1;
            if self.ranges[column].lo < 0.0 || *count > MOST_FACTORS {
                return None;
            }
            match &self.graph.terms[column] {
                inner @ (Term::Product(..)
                | Term::Quotient(..)
                | Term::Curve(Curve::Power(_), _)) => {
                    self.collect_factors(inner, exponent, factors, count)?;
                }
                _ => factors.push((column, exponent)),
            }
        }
        Some(())
    }
}
