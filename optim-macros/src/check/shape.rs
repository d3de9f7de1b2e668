//! Whether an expression is a vector, and how long, as far as the text shows.

use super::scope::Scope;
use super::symbols::integer;
use crate::ast::{Expr, Kind, Shape, as_range};

/// The shape of an expression whose parts have theirs.
pub fn shape(scope: &mut Scope, expr: &Expr) -> Shape {
    let children = expr.children();
    match &expr.kind {
        Kind::Number(_)
        | Kind::Flag(_)
        | Kind::Undecided(_)
        | Kind::Rust(_)
        | Kind::Symbol(_)
        | Kind::Part(_) => expr.shape,
        Kind::Sum(_) | Kind::Power(..) | Kind::Function(..) => elementwise(scope, &children),
        Kind::Product(_) => product(scope, &children),
        Kind::Call(_)
            if expr.is_data() && children.iter().all(|argument| !is_made_vector(argument)) =>
        {
            Shape::Scalar
        }
        Kind::Call(_) => Shape::Open,
        Kind::If(parts) => branches(scope, parts),
        Kind::Fold(name, body, _) if name == "sum" => body.shape,
        // Two Rust values need not be numbers to be compared.
        Kind::Compare(..)
            if children
                .iter()
                .all(|side| matches!(side.kind, Kind::Rust(_))) =>
        {
            Shape::Scalar
        }
        Kind::Compare(..) | Kind::Fold(..) | Kind::List(_) | Kind::Collect(..) => {
            for child in children {
                require_number(scope, child, PICK_ONE);
            }
            match &expr.kind {
                Kind::List(items) => Shape::Vector(Some(items.len())),
                Kind::Collect(..) => Shape::Vector(None),
                _ => Shape::Scalar,
            }
        }
        Kind::Pick(vector, index) => pick(scope, vector, index),
        Kind::Reduce(name, vectors) => {
            for vector in vectors.iter().filter(|vector| !vector.may_be_vector()) {
                let advice = match vectors.len() {
                    1 => crate::parse::fold_advice(name),
                    _ => "`dot` takes two vectors, and this is a single number; multiply by \
                         it with `*`"
                        .into(),
                };
                scope.error(vector.span, advice);
            }
            elementwise(scope, &children);
            Shape::Scalar
        }
    }
}

pub const PICK_ONE: &str = "pick an element, or take its `sum`, `dot` or `norm`";

pub fn require_number(scope: &mut Scope, expr: &Expr, advice: &str) {
    if expr.is_vector() {
        scope.error(
            expr.span,
            format!("this is a vector, and a single number is needed here; {advice}"),
        );
    }
}

/// Whether it is a vector of the model's making, and no Rust value.
pub fn is_made_vector(expr: &Expr) -> bool {
    expr.is_vector() && !expr.is_rust_value()
}

pub fn elementwise(scope: &mut Scope, parts: &[&Expr]) -> Shape {
    let mut known = None;
    for part in parts {
        let Shape::Vector(Some(length)) = part.shape else {
            continue;
        };
        let first = *known.get_or_insert(length);
        if first != length {
            scope.error(
                part.span,
                format!(
                    "this vector has length {length}, and the one beside it has length {first}"
                ),
            );
            return Shape::Vector(None);
        }
    }
    parts
        .iter()
        .map(|part| part.shape)
        .max()
        .unwrap_or(Shape::Scalar)
}

fn product(scope: &mut Scope, factors: &[&Expr]) -> Shape {
    let mut of_variables = factors
        .iter()
        .filter(|factor| factor.is_vector() && !factor.is_data());
    if let Some(second) = of_variables.nth(1) {
        scope.error(
            second.span,
            "two vectors do not multiply or divide; write `dot(u, v)`, or `[u[i] * v[i] for \
             i in 0..n]` for the elements' products",
        );
        return Shape::Open;
    }
    // Data may be a matrix, which changes the length.
    let may_be_matrix = |factor: &&Expr| {
        factor.is_data() && factor.shape == Shape::Scalar && factor.may_be_vector()
    };
    if factors.iter().any(|factor| factor.is_vector()) && factors.iter().any(may_be_matrix) {
        return Shape::Vector(None);
    }
    elementwise(scope, factors)
}

fn branches(scope: &mut Scope, [_, then, otherwise]: &[Expr; 3]) -> Shape {
    for (one, other) in [(then, otherwise), (otherwise, then)] {
        if other.is_vector() && !one.may_be_vector() {
            scope.error(
                one.span,
                "the other branch is a vector, so this must be one too, as in `[0, 0]`",
            );
        }
    }
    match then.shape.max(otherwise.shape) {
        Shape::Vector(_) if then.shape != otherwise.shape => Shape::Vector(None),
        either => either,
    }
}

fn pick(scope: &mut Scope, vector: &Expr, index: &syn::Expr) -> Shape {
    if !vector.may_be_vector() {
        scope.error(vector.span, "this is a single number, and takes no index");
    }
    if let (Shape::Vector(Some(length)), Some(position)) = (vector.shape, integer(index))
        && !(0..length as i128).contains(&position)
    {
        scope.error(
            syn::spanned::Spanned::span(index),
            format!("index {position} is outside this vector, whose length is {length}"),
        );
    }
    if as_range(index).is_some() {
        Shape::Vector(None)
    } else {
        Shape::Scalar
    }
}

/// What a parameter's type shows.
pub fn of_type(ty: &syn::Type) -> Shape {
    match ty {
        syn::Type::Array(array) => {
            Shape::Vector(integer(&array.len).and_then(|length| length.try_into().ok()))
        }
        syn::Type::Slice(_) => Shape::Vector(None),
        syn::Type::Reference(reference) => of_type(&reference.elem),
        syn::Type::Group(group) => of_type(&group.elem),
        syn::Type::Path(path) => {
            let generic = path
                .path
                .segments
                .last()
                .filter(|last| !last.arguments.is_none());
            let name = generic
                .map(|last| last.ident.to_string())
                .unwrap_or_default();
            let is_vector = ["Vec", "DVector", "SVector"].contains(&name.as_str())
                || name.starts_with("Vector");
            if is_vector {
                Shape::Vector(None)
            } else {
                Shape::Scalar
            }
        }
        _ => Shape::Scalar,
    }
}
