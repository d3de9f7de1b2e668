//! The conditions of `if` expressions.

use super::expression::{COMPARISONS, nested};
use super::tokens::{self, MAX_DEPTH, cut, cut_outside_conditions, group, inside, starts_with};
use crate::ast::{Expr, Kind};
use proc_macro2::{Delimiter, Span, TokenTree};
use syn::{Error, Result};

/// A condition as an expression worth 0 or 1. `&&` and `||` become branches, so that they
/// short-circuit.
pub fn condition(tokens: &[TokenTree], span: Span, depth: usize) -> Result<Expr> {
    if depth > MAX_DEPTH {
        return Err(tokens::too_deep(span));
    }
    let span = tokens.first().map_or(span, TokenTree::span);
    let inner = |tokens| condition(tokens, span, depth + 1);
    let constant = |value| Expr::new(Kind::Number(value), span);
    let parenthesised =
        group(tokens.first(), Delimiter::Parenthesis).or(group(tokens.first(), Delimiter::None));
    let kind = if let Some(or) = cut_outside_conditions(tokens, &["||"]) {
        Kind::If(Box::new([
            inner(or.before)?,
            constant(1.0),
            inner(or.after)?,
        ]))
    } else if let Some(and) = cut_outside_conditions(tokens, &["&&"]) {
        Kind::If(Box::new([
            inner(and.before)?,
            inner(and.after)?,
            constant(0.0),
        ]))
    } else if let Some(found) = cut_outside_conditions(tokens, &COMPARISONS) {
        if let Some(second) = cut_outside_conditions(found.after, &COMPARISONS) {
            return Err(Error::new(
                second.span,
                "a condition makes one comparison at a time; join them with `&&`",
            ));
        }
        let side = |tokens| nested(tokens, found.span, depth).map(Box::new);
        Kind::Compare(found.mark, side(found.before)?, side(found.after)?)
    } else if let Some(assignment) = cut(tokens, &["="]) {
        return Err(Error::new(
            assignment.span,
            "a condition compares with `==`",
        ));
    } else if starts_with(tokens, "!") {
        Kind::If(Box::new([
            inner(&tokens[1..])?,
            constant(0.0),
            constant(1.0),
        ]))
    } else if let Some(only) = parenthesised.filter(|_| tokens.len() == 1) {
        return condition(&inside(only), span, depth + 1);
    } else {
        Kind::Flag(Box::new(tokens::rust(tokens, span, "a condition")?))
    };
    Ok(Expr::new(kind, span))
}
