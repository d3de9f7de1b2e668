//! Resolves the names in a model expression and works out its degree.

use super::blocks;
use super::degree::degree;
use super::functions::call;
use super::plain::{self, Place};
use super::scope::{Meaning, Scope};
use super::shape::shape;
use super::symbols::data_or_symbol;
use crate::ast::{Degree, Expr, Generators, Kind, Undecided};

use syn::spanned::Spanned;

pub fn expression(scope: &mut Scope, expr: &mut Expr) {
    scope.inlined += usize::from(!scope.inlining.is_empty());
    match &mut expr.kind {
        Kind::Number(_) | Kind::Symbol(_) | Kind::Part(_) => return,
        Kind::Rust(rust) => {
            return match blocks::path(scope, rust) {
                Some(path) => blocks::part(scope, expr, path),
                None => data_or_symbol(scope, expr),
            };
        }
        Kind::Undecided(both) => {
            let is_list = matches!(both.model.kind, Kind::List(_))
                && matches!(both.plain, syn::Expr::Array(_));
            if is_list {
                *expr = both.model.clone();
            }
            decide(scope, expr);
            return expression(scope, expr);
        }
        Kind::Call(_) => return call(scope, expr),
        Kind::Flag(rust) => plain::resolve(scope, rust, Place::Value),
        Kind::Sum(items) => {
            for (_, item) in items.iter_mut() {
                expression(scope, item);
            }
        }
        Kind::Product(factors) => {
            for (_, factor) in factors.iter_mut() {
                expression(scope, factor);
            }
            check_factors(scope, factors);
        }
        Kind::Power(left, right) => {
            expression(scope, left);
            expression(scope, right);
        }
        Kind::Compare(_, left, right) => {
            for side in [left, right] {
                decide(scope, side);
                expression(scope, side);
            }
        }
        Kind::Function(_, items) | Kind::List(items) | Kind::Reduce(_, items) => {
            for item in items.iter_mut() {
                expression(scope, item);
            }
        }
        Kind::Pick(vector, index) => {
            expression(scope, vector);
            plain::resolve(scope, index, Place::Index);
        }
        Kind::Fold(_, body, over) | Kind::Collect(body, over) => {
            let depth = scope.depth();
            generators(scope, over);
            expression(scope, body);
            scope.unbind_to(depth);
        }
        Kind::If(parts) => {
            for part in parts.iter_mut() {
                expression(scope, part);
            }
        }
    }
    finish(scope, expr);
}

/// Works out the degree and the shape of an expression whose parts are checked.
pub fn finish(scope: &mut Scope, expr: &mut Expr) {
    expr.degree = degree(&expr.kind);
    expr.shape = shape(scope, expr);
}

pub fn needs_model(scope: &mut Scope, both: &Undecided) -> bool {
    both.names.iter().any(|name| match scope.meaning(name) {
        Some(Meaning::Symbol(family)) => family.degree != Degree::Data,
        Some(Meaning::Argument(Some(argument))) => !argument.is_rust_value(),
        Some(
            Meaning::Function(_) | Meaning::Block(_) | Meaning::Argument(None) | Meaning::Broken,
        ) => true,
        _ => false,
    })
}

/// Settles text with two readings: it is plain Rust unless one of its names rules that out.
pub fn decide(scope: &mut Scope, expr: &mut Expr) {
    let Kind::Undecided(both) = &expr.kind else {
        return;
    };
    *expr = if needs_model(scope, both) {
        both.model.clone()
    } else {
        Expr::new(Kind::Rust(Box::new(both.plain.clone())), expr.span)
    };
}

/// Checks the generators and leaves their names bound.
pub fn generators(scope: &mut Scope, generators: &mut Generators) {
    for (pattern, iterable) in &mut generators.loops {
        if matches!(iterable, syn::Expr::Range(range) if range.end.is_none()) {
            scope.error(
                iterable.span(),
                "this range never ends; give it an end, as in `0..n`",
            );
        }
        plain::resolve(scope, iterable, Place::Iterable);
        scope.bind_pattern(pattern);
    }
    if let Some(condition) = &mut generators.condition {
        plain::resolve(scope, condition, Place::Filter);
    }
}

fn check_factors(scope: &mut Scope, factors: &[(char, Expr)]) {
    let remainder = factors.iter().rposition(|(operator, _)| *operator == '%');
    if let Some((_, factor)) = remainder.and_then(|last| {
        factors[..=last]
            .iter()
            .find(|(_, factor)| !factor.is_data())
    }) {
        scope.error(
            factor.span,
            "`%` works on data only, since a remainder jumps; for a periodic function use `sin` \
             or `cos`",
        );
    }
    if let Some((_, zero)) = factors
        .iter()
        .find(|(operator, factor)| *operator != '*' && factor.literal() == Some(0.0))
    {
        scope.error(
            zero.span,
            "this divides by zero; for no limit, write `f64::INFINITY`",
        );
    }
}
