//! An expression's degree as a polynomial in the variables.

use crate::ast::{Degree, Expr, Kind};

/// The degree of an expression whose parts have theirs.
pub fn degree(kind: &Kind) -> Degree {
    let from_number = |degree: f64| {
        [Degree::Data, Degree::Linear, Degree::Quadratic]
            .get(degree as usize)
            .copied()
            .unwrap_or(Degree::General)
    };
    let nonlinear = |all_data: bool| {
        if all_data {
            Degree::Data
        } else {
            Degree::General
        }
    };
    match kind {
        Kind::Number(_)
        | Kind::Rust(_)
        | Kind::Flag(_)
        | Kind::Symbol(_)
        | Kind::Part(_)
        | Kind::Undecided(_) => Degree::Data,
        Kind::List(items) => items
            .iter()
            .map(|item| item.degree)
            .max()
            .unwrap_or(Degree::Data),
        Kind::Collect(inner, _) | Kind::Pick(inner, _) => inner.degree,
        Kind::Reduce(name, vectors) if name == "sum" || name == "dot" => from_number(
            vectors
                .iter()
                .map(|vector| f64::from(vector.degree as u8))
                .sum(),
        ),
        Kind::Call(call) => nonlinear(call.arguments.iter().all(Expr::is_data)),
        Kind::Sum(terms) => terms
            .iter()
            .map(|(_, term)| term.degree)
            .max()
            .unwrap_or(Degree::Data),
        Kind::Product(factors)
            if factors
                .iter()
                .any(|(operator, factor)| *operator != '*' && !factor.is_data()) =>
        {
            Degree::General
        }
        Kind::Product(factors) => from_number(
            factors
                .iter()
                .map(|(_, factor)| f64::from(factor.degree as u8))
                .sum(),
        ),
        Kind::Power(base, exponent) => match exponent.literal() {
            Some(power) if power == 1.0 || power == 2.0 => {
                from_number(power * f64::from(base.degree as u8))
            }
            _ => nonlinear(base.is_data() && exponent.is_data()),
        },
        Kind::Compare(_, left, right) => nonlinear(left.is_data() && right.is_data()),
        Kind::Function(_, arguments) | Kind::Reduce(_, arguments) => {
            nonlinear(arguments.iter().all(Expr::is_data))
        }
        Kind::Fold(name, body, _) if name == "sum" => body.degree,
        Kind::Fold(_, body, _) => nonlinear(body.is_data()),
        Kind::If(parts) if parts[0].is_data() => parts[1].degree.max(parts[2].degree),
        Kind::If(_) => Degree::General,
    }
}
