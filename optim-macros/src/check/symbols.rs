//! Names and their indices: variables, `let`s, arguments and data.

use super::expression::finish;
use super::plain::{self, Place, bare_name};
use super::scope::{Family, Meaning, Scope};
use crate::ast::{Expr, Kind, Shape, Symbol, as_range, text};
use std::ops::Range;
use syn::Ident;
use syn::spanned::Spanned;

/// Turns `x` or `x[i, j]` into a symbol if `x` is a variable or a `let`; anything else is Rust
/// data.
pub fn data_or_symbol(scope: &mut Scope, expr: &mut Expr) {
    let Kind::Rust(rust) = &mut expr.kind else {
        return;
    };
    let mut head = &**rust;
    let mut brackets = Vec::new();
    while let syn::Expr::Index(index) = head {
        brackets.push((*index.index).clone());
        head = &index.expr;
    }
    let is_slice = brackets.first().and_then(as_range).is_some();
    expr.shape = match bare_name(head).and_then(|name| Some((name.clone(), scope.meaning(name)?))) {
        Some((name, Meaning::Symbol(family))) => {
            return symbol(scope, expr, name, &family, &brackets);
        }
        Some((_, Meaning::Argument(Some(argument))))
            if brackets.is_empty() || !argument.is_rust_value() =>
        {
            return substitute(scope, expr, &argument, brackets);
        }
        Some((_, Meaning::Argument(None) | Meaning::Broken)) => Shape::Open,
        Some((_, Meaning::Param(shape))) if brackets.is_empty() => shape,
        _ if is_slice || matches!(**rust, syn::Expr::Repeat(_)) => Shape::Vector(None),
        _ => Shape::Scalar,
    };
    plain::resolve(scope, rust, Place::Value);
}

/// Puts a local function's argument in place of its parameter. `brackets` are the outermost first.
fn substitute(scope: &mut Scope, expr: &mut Expr, argument: &Expr, brackets: Vec<syn::Expr>) {
    let span = expr.span;
    scope.inlined += size(argument);
    *expr = argument.clone();
    for mut index in brackets.into_iter().rev() {
        plain::resolve(scope, &mut index, Place::Index);
        *expr = Expr::new(Kind::Pick(Box::new(expr.clone()), Box::new(index)), span);
        finish(scope, expr);
    }
}

fn size(expr: &Expr) -> usize {
    1 + expr.children().into_iter().map(size).sum::<usize>()
}

fn symbol(
    scope: &mut Scope,
    expr: &mut Expr,
    name: Ident,
    family: &Family,
    brackets: &[syn::Expr],
) {
    let errors = scope.errors.len();
    let symbol = indexed(scope, name, Some(family), brackets);
    expr.shape = match symbol.slice() {
        _ if scope.errors.len() > errors => Shape::Open,
        Some((axis, range)) => {
            let whole = family.ranges.get(axis).cloned().flatten();
            let ends = literal_ends(range, whole.map(|(whole, _)| whole));
            Shape::Vector(ends.and_then(|ends| (ends.end - ends.start).try_into().ok()))
        }
        None => Shape::Scalar,
    };
    expr.kind = Kind::Symbol(symbol);
    expr.degree = family.degree;
}

/// A name with its indices, which are checked against its family where that is known.
pub fn indexed(
    scope: &mut Scope,
    name: Ident,
    family: Option<&Family>,
    brackets: &[syn::Expr],
) -> Symbol {
    let mut indices = match brackets.first() {
        Some(syn::Expr::Tuple(tuple)) => tuple.elems.iter().cloned().collect(),
        other => other.into_iter().cloned().collect::<Vec<_>>(),
    };
    if let Some(family) = family {
        match misuse(&name, family, brackets.len(), &indices) {
            Some(message) => scope.error(name.span(), message),
            None if family.is_keyed => {}
            None => {
                for (index, range) in indices.iter().zip(&family.ranges) {
                    check_index(scope, &name, index, range.as_ref());
                }
            }
        }
    }
    for index in &mut indices {
        plain::resolve(scope, index, Place::Index);
    }
    Symbol {
        name,
        indices,
        is_keyed: family.is_some_and(|family| family.is_keyed),
    }
}

/// What is wrong with the number or the kinds of the indices.
fn misuse(name: &Ident, family: &Family, brackets: usize, indices: &[syn::Expr]) -> Option<String> {
    let rank = family.ranges.len();
    let letters = ["i", "j", "k", "l", "m", "n"];
    let example = format!("{name}[{}]", letters[..rank].join(", "));
    let slice = || {
        format!(
            "{name}[{}]",
            [&letters[..rank - 1], &[".."]].concat().join(", ")
        )
    };
    let ranges: Vec<_> = indices.iter().filter_map(as_range).collect();
    // A key may be one tuple, and `..` alone takes every member.
    let fits_keys = family.is_keyed
        && (rank == 1 && ranges.is_empty() || indices.len() == 1 && ranges.len() == 1);
    Some(if rank == 0 && brackets > 0 {
        format!(
            "`{name}` is a single number and takes no index; to make it a family, \
                 declare it as `{name}[0..n]`"
        )
    } else if brackets > 1 {
        format!("all the indices of `{name}` go in one pair of brackets: `{example}`")
    } else if indices.is_empty() && rank > 0 {
        format!(
            "`{name}` is a family; write `{example}` for a member, or `{}` for a vector",
            slice()
        )
    } else if indices.len() != rank && !fits_keys {
        let wanted = if rank == 1 {
            "1 index".into()
        } else {
            format!("{rank} indices")
        };
        format!(
            "`{name}` takes {wanted}, as in `{example}`, not {}",
            indices.len()
        )
    } else if ranges.len() > 1 {
        format!(
            "a vector runs along one index, as in `{}`; for more, use a generator",
            slice()
        )
    } else if family.is_keyed
        && ranges
            .iter()
            .any(|range| range.start.is_some() || range.end.is_some())
    {
        format!(
            "`{name}` is declared over keys, which have no order; write `..` for all of \
                 them, or use a generator"
        )
    } else {
        return None;
    })
}

/// The ends of a slice of a range, where literals give them.
fn literal_ends(slice: &syn::ExprRange, whole: Option<Range<i128>>) -> Option<Range<i128>> {
    let is_closed = matches!(slice.limits, syn::RangeLimits::Closed(_));
    let start = slice
        .start
        .as_deref()
        .map_or(whole.as_ref().map(|whole| whole.start), integer)?;
    let end = slice
        .end
        .as_deref()
        .map_or(whole.map(|whole| whole.end), integer)?;
    Some(start..end.saturating_add(is_closed.into()))
}

fn check_index(
    scope: &mut Scope,
    name: &Ident,
    index: &syn::Expr,
    range: Option<&(Range<i128>, String)>,
) {
    if let Some(slice) = as_range(index) {
        let ends = literal_ends(slice, range.map(|(whole, _)| whole.clone()));
        let message = match (ends, range) {
            (Some(ends), _) if ends.start > ends.end => {
                format!("the range `{}` runs backwards", text(index))
            }
            (Some(ends), Some((whole, written)))
                if ends.start < whole.start || ends.end > whole.end =>
            {
                format!(
                    "`{}` reaches outside `{name}`, whose range is `{written}`",
                    text(index)
                )
            }
            _ => return,
        };
        return scope.error(index.span(), message);
    }
    let message = match (index, integer(index), range) {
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
