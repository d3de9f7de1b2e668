//! Resolves the names in a model expression and works out its degree.

use super::degree::degree;
use super::plain::{self, Place, bare_name};
use super::scope::{Meaning, Scope};
use crate::ast::{Expr, Generators, Kind, text};
use std::ops::Range;
use syn::Ident;
use syn::spanned::Spanned;

pub fn expression(scope: &mut Scope, expr: &mut Expr) {
    match &mut expr.kind {
        Kind::Number(_) | Kind::Symbol { .. } => {}
        Kind::Rust(_) => return data_or_symbol(scope, expr),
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
        Kind::Power(left, right) | Kind::Compare(_, left, right) => {
            expression(scope, left);
            expression(scope, right);
        }
        Kind::Function(_, arguments) => {
            for argument in arguments.iter_mut() {
                expression(scope, argument);
            }
        }
        Kind::UserFunction(path, arguments) => {
            if let Ok(name) = syn::parse2::<Ident>(path.clone()) {
                match scope.meaning(&name) {
                    Some(Meaning::Param) => {
                        let model = crate::ast::hidden("__model", name.span());
                        *path = quote::quote_spanned!(name.span()=> (#model.#name));
                    }
                    Some(Meaning::Symbol { .. }) => {
                        scope.error(
                            name.span(),
                            format!(
                                "`{name}` is not a function; index it as `{name}[i]`, or \
                                 multiply with `{name} * (...)`"
                            ),
                        );
                    }
                    _ => {}
                }
            }
            for argument in arguments.iter_mut() {
                expression(scope, argument);
            }
        }
        Kind::Fold(_, body, over) => {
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
    expr.degree = degree(&expr.kind);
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

/// Turns `x` or `x[i, j]` into a symbol if `x` is a variable or a `let`; anything else is Rust
/// data.
fn data_or_symbol(scope: &mut Scope, expr: &mut Expr) {
    let Kind::Rust(rust) = &mut expr.kind else {
        return;
    };
    let mut head = &**rust;
    let mut brackets = Vec::new();
    while let syn::Expr::Index(index) = head {
        brackets.push(&*index.index);
        head = &index.expr;
    }
    let meaning = bare_name(head).and_then(|name| Some((name.clone(), scope.meaning(name)?)));
    let (name, degree, ranges) = match meaning {
        Some((name, Meaning::Symbol { degree, ranges, .. })) => (name, degree, ranges),
        _ => return plain::resolve(scope, rust, Place::Value),
    };
    let mut indices = match brackets.first() {
        Some(syn::Expr::Tuple(tuple)) => tuple.elems.iter().cloned().collect(),
        other => other
            .into_iter()
            .map(|index| (*index).clone())
            .collect::<Vec<_>>(),
    };
    let example = || {
        format!(
            "{name}[{}]",
            ["i", "j", "k", "l", "m", "n"][..ranges.len()].join(", ")
        )
    };
    if ranges.is_empty() && !brackets.is_empty() {
        scope.error(
            name.span(),
            format!(
                "`{name}` is a single number and takes no index; to make it a family, declare it \
                 as `{name}[0..n]`"
            ),
        );
    } else if brackets.len() > 1 {
        scope.error(
            name.span(),
            format!(
                "all the indices of `{name}` go in one pair of brackets: `{}`",
                example()
            ),
        );
    } else if indices.is_empty() && !ranges.is_empty() {
        scope.error(
            name.span(),
            format!(
                "`{name}` is a family; give it an index, as in `{}`, or take a `sum` over it",
                example()
            ),
        );
    } else if indices.len() != ranges.len() {
        let wanted = if ranges.len() == 1 {
            "1 index".into()
        } else {
            format!("{} indices", ranges.len())
        };
        scope.error(
            name.span(),
            format!(
                "`{name}` takes {wanted}, as in `{}`, not {}",
                example(),
                indices.len()
            ),
        );
    } else {
        for (index, range) in indices.iter().zip(&ranges) {
            check_index(scope, &name, index, range.as_ref());
        }
    }
    for index in indices.iter_mut() {
        plain::resolve(scope, index, Place::Index);
    }
    expr.kind = Kind::Symbol { name, indices };
    expr.degree = degree;
}

fn check_index(
    scope: &mut Scope,
    name: &Ident,
    index: &syn::Expr,
    range: Option<&(Range<i128>, String)>,
) {
    let message = match (index, integer(index), range) {
        (syn::Expr::Range(_), ..) => {
            format!(
                "an index picks one entry; for several, write `sum({name}[i] for i in {})`",
                text(index)
            )
        }
        (
            syn::Expr::Lit(syn::ExprLit {
                lit: syn::Lit::Float(_),
                ..
            }),
            ..,
        ) => "an index is a whole number; remove the decimal point".into(),
        (_, Some(value), Some((range, written))) if !range.contains(&value) => {
            format!("index {value} is outside `{name}`, whose range is `{written}`")
        }
        (_, Some(..0), _) => "indices are never negative; count from the start of the range".into(),
        _ => return,
    };
    scope.error(index.span(), message);
}

/// The value of integer arithmetic on literals.
pub fn integer(expr: &syn::Expr) -> Option<i128> {
    match expr {
        syn::Expr::Lit(syn::ExprLit {
            lit: syn::Lit::Int(value),
            ..
        }) => value.base10_parse::<i64>().ok().map(i128::from),
        syn::Expr::Paren(syn::ExprParen { expr, .. })
        | syn::Expr::Group(syn::ExprGroup { expr, .. }) => integer(expr),
        syn::Expr::Unary(syn::ExprUnary {
            op: syn::UnOp::Neg(_),
            expr,
            ..
        }) => integer(expr)?.checked_neg(),
        syn::Expr::Binary(binary) => {
            let left = integer(&binary.left)?;
            let right = integer(&binary.right)?;
            match binary.op {
                syn::BinOp::Add(_) => left.checked_add(right),
                syn::BinOp::Sub(_) => left.checked_sub(right),
                syn::BinOp::Mul(_) => left.checked_mul(right),
                _ => None,
            }
        }
        _ => None,
    }
}
