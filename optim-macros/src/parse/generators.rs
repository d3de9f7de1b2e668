//! The generators of sums and constraints, and the axes of families.

use super::tokens::{self, cut, inside, split, stream};
use crate::ast::{Axis, Generators, text};
use proc_macro2::{Delimiter, Group, Span, TokenTree};
use syn::{Error, Result};

/// Parses `pattern in iterable, ... if condition`, which follows `span`.
pub fn generators(tokens: &[TokenTree], span: Span) -> Result<Generators> {
    let (loops, condition) = match cut(tokens, &["if"]) {
        Some(found) => {
            if let Some(more) = cut(found.after, &["in"]) {
                return Err(Error::new(
                    more.span,
                    "the `if` condition comes last, after all the generators",
                ));
            }
            let condition = split(found.after, ",").first().copied().unwrap_or_default();
            if let Some(comma) = cut(found.after, &[","]).filter(|comma| !comma.after.is_empty()) {
                return Err(Error::new(
                    comma.span,
                    "generators take one condition; join several with `&&`",
                ));
            }
            (
                found.before,
                Some(tokens::rust(condition, found.span, "a condition")?),
            )
        }
        None => (tokens, None),
    };
    if let Some(second) = cut(loops, &["for"]) {
        return Err(Error::new(
            second.span,
            "generators are separated by commas, as in `i in 0..n, j in 0..m`",
        ));
    }
    let shape = |span| Error::new(span, "expected a generator such as `i in 0..n`");
    let parse = |piece: &[TokenTree]| {
        let found = cut(piece, &["in"])
            .ok_or_else(|| shape(piece.first().map_or(span, TokenTree::span)))?;
        let pattern = tokens::rust_with(
            syn::Pat::parse_single,
            found.before,
            found.span,
            "a pattern",
        )?;
        Ok((
            pattern,
            tokens::rust(found.after, found.span, "something to iterate over")?,
        ))
    };
    let loops = split(loops, ",")
        .into_iter()
        .map(parse)
        .collect::<Result<Vec<_>>>()?;
    if loops.is_empty() {
        Err(shape(span))
    } else {
        Ok(Generators { loops, condition })
    }
}

/// Parses the `[i in 1..=n, 0..m]` of a family, if `tokens` starts with one, and returns what
/// follows.
pub fn axes(tokens: &[TokenTree]) -> Result<(Vec<Axis>, &[TokenTree])> {
    let Some(brackets) = tokens::group(tokens.first(), Delimiter::Bracket) else {
        return Ok((Vec::new(), tokens));
    };
    let contents = inside(brackets);
    if let Some(filter) = cut(&contents, &["if"]) {
        return Err(Error::new(
            filter.span,
            "a family fills a whole box of ranges; put the `if` on the sums and constraints \
             that use it",
        ));
    }
    if let Some(second) = tokens::group(tokens.get(1), Delimiter::Bracket) {
        return Err(Error::new(
            second.span(),
            "all of a family's ranges go in one pair of brackets, as in `[0..n, 0..m]`",
        ));
    }
    let axes = split(&contents, ",")
        .into_iter()
        .map(|piece| axis(piece, brackets))
        .collect::<Result<Vec<_>>>()?;
    match axes.len() {
        0 => Err(Error::new(
            brackets.span(),
            "a family needs a range, as in `[0..n]`",
        )),
        1..=6 => Ok((axes, &tokens[1..])),
        _ => Err(Error::new(
            brackets.span(),
            "a family has at most 6 indices; fold some of them into one",
        )),
    }
}

fn axis(tokens: &[TokenTree], brackets: &Group) -> Result<Axis> {
    let span = tokens.first().map_or(brackets.span(), TokenTree::span);
    let (binding, range) = match cut(tokens, &["in"]) {
        None => (None, tokens),
        Some(found) => match found.before {
            [TokenTree::Ident(name)] => (
                (name != "_").then(|| super::name(name)).transpose()?,
                found.after,
            ),
            _ => {
                return Err(Error::new(
                    span,
                    "a family's index is a single name, as in `i in 0..n`",
                ));
            }
        },
    };
    let mut parsed = tokens::rust(range, span, "a range")?;
    while let syn::Expr::Group(syn::ExprGroup { expr, .. })
    | syn::Expr::Paren(syn::ExprParen { expr, .. }) = parsed
    {
        parsed = *expr;
    }
    match parsed {
        syn::Expr::Range(syn::ExprRange {
            start: Some(start),
            end: Some(end),
            limits,
            ..
        }) => Ok(Axis {
            binding,
            start: *start,
            end: *end,
            inclusive: matches!(limits, syn::RangeLimits::Closed(_)),
        }),
        syn::Expr::Range(_) => Err(Error::new(
            span,
            "a family's range needs both ends, as in `0..n`",
        )),
        _ => Err(Error::new(
            span,
            format!(
                "a family is indexed by a range; for a count, write `0..{}`",
                text(&stream(range))
            ),
        )),
    }
}
