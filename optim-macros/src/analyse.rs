//! The model's class, read from its text.

use crate::ast::{Degree, Expr, Kind, Model, Statement, Values};
use std::collections::HashMap;
use syn::Ident;

/// The names of the marker types in `optim::class`.
pub struct Class {
    pub objective: &'static str,
    pub structure: &'static str,
    pub bounds: &'static str,
    pub equalities: &'static str,
    pub inequalities: &'static str,
    pub has_integers: bool,
}

pub fn class(model: &Model) -> Class {
    let rows = |equality: bool| match model
        .constraints()
        .filter(|row| row.equality == equality)
        .map(|row| row.body.degree)
        .max()
    {
        None => "Absent",
        Some(Degree::Data | Degree::Linear) => "Linear",
        Some(_) => "Nonlinear",
    };
    let mut structures = HashMap::new();
    for statement in &model.statements {
        if let Statement::Let(definition) = statement {
            structures.insert(&definition.name, structure(&definition.value, &structures));
        }
    }
    let objective = model.objective();
    Class {
        objective: match objective.map(|objective| objective.value.degree) {
            None => "Absent",
            Some(Degree::Data | Degree::Linear) => "Linear",
            Some(Degree::Quadratic) => "Quadratic",
            Some(Degree::General) => "Nonlinear",
        },
        structure: match objective
            .map(|objective| (structure(&objective.value, &structures), objective.maximize))
        {
            Some((Structure::Squares, false)) => "SumOfSquares",
            Some((Structure::Largest, false) | (Structure::Smallest, true)) => "LargestOf",
            _ => "Unstructured",
        },
        bounds: if model
            .vars()
            .any(|var| var.lower.is_some() || var.upper.is_some() || var.values == Values::Binary)
        {
            "Present"
        } else {
            "Absent"
        },
        equalities: rows(true),
        inequalities: rows(false),
        has_integers: model.vars().any(|var| var.values != Values::Real),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Structure {
    Squares,
    Largest,
    Smallest,
    Other,
}

/// Data factors are taken as positive unless they are negative literals; the run checks their
/// signs.
fn structure(expr: &Expr, lets: &HashMap<&Ident, Structure>) -> Structure {
    let squares_if = |holds: bool| {
        if holds {
            Structure::Squares
        } else {
            Structure::Other
        }
    };
    let adds_squares = |part: &Expr| part.is_data() || structure(part, lets) == Structure::Squares;
    match &expr.kind {
        _ if expr.is_data() => Structure::Other,
        Kind::Symbol(symbol) => lets.get(&symbol.name).copied().unwrap_or(Structure::Other),
        Kind::Collect(element, _) => structure(element, lets),
        Kind::List(items) => squares_if(items.iter().all(adds_squares)),
        Kind::Reduce(name, vectors) => match (name.to_string().as_str(), &vectors[..]) {
            ("sum", [terms]) => squares_if(adds_squares(terms)),
            ("dot", [a, b]) => squares_if(
                a.is_same(b) || adds_squares(a) && b.is_data() || a.is_data() && adds_squares(b),
            ),
            ("max", _) => Structure::Largest,
            ("min", _) => Structure::Smallest,
            _ => Structure::Other,
        },
        Kind::Power(_, exponent) => squares_if(
            exponent
                .literal()
                .is_some_and(|power| (2.0..=16.0).contains(&power) && power % 2.0 == 0.0),
        ),
        Kind::Function(name, _) | Kind::Fold(name, ..) if name == "max" => Structure::Largest,
        Kind::Function(name, _) | Kind::Fold(name, ..) if name == "min" => Structure::Smallest,
        Kind::Fold(name, body, _) => squares_if(name == "sum" && adds_squares(body)),
        Kind::If(parts) => squares_if(parts[0].is_data() && parts[1..].iter().all(adds_squares)),
        Kind::Sum(items) | Kind::Product(items) => {
            let is_sum = matches!(expr.kind, Kind::Sum(_));
            let negated = !is_sum
                && items
                    .iter()
                    .any(|(_, factor)| factor.literal().is_some_and(|value| value < 0.0));
            let of_item = |(operator, item): &(char, Expr)| {
                if "+*".contains(*operator) && !negated {
                    structure(item, lets)
                } else {
                    Structure::Other
                }
            };
            match items
                .iter()
                .filter(|(_, item)| !item.is_data())
                .map(of_item)
                .collect::<Vec<_>>()
                .as_slice()
            {
                [only] => *only,
                several => {
                    squares_if(is_sum && several.iter().all(|item| *item == Structure::Squares))
                }
            }
        }
        _ => Structure::Other,
    }
}
