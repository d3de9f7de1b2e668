//! The generators of sums and constraints, and the axes of families.

use super::tokens::{self, cut, inside, split, stream};
use crate::ast::{Axis, Domain, Generators, hidden, text};
use proc_macro2::{Group, Span, TokenTree};
use syn::{Error, Result};

/// Parses `pattern in iterable, ... if condition`, which follows `span`.
pub fn generators(tokens: &[TokenTree], span: Span) -> Result<Generators> {
    let over = loops_or_switch(tokens, span, Unnamed::Refused)?;
    if over.loops.is_empty() {
        Err(no_generator(span))
    } else {
        Ok(over)
    }
}

/// The brackets of a constraint, which may hold a condition alone.
pub fn rows(brackets: &Group) -> Result<Generators> {
    let contents = inside(brackets);
    if contents.is_empty() {
        return Err(no_generator(brackets.span()));
    }
    loops_or_switch(&contents, brackets.span(), Unnamed::Refused)
}

fn no_generator(span: Span) -> Error {
    Error::new(span, "expected a generator such as `i in 0..n`")
}

/// What becomes of a range that has no `name in` before it.
#[derive(Clone, Copy, PartialEq)]
enum Unnamed {
    Refused,
    Allowed,
}

fn loops_or_switch(tokens: &[TokenTree], span: Span, unnamed: Unnamed) -> Result<Generators> {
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
    let parse = |(position, piece): (usize, &[TokenTree])| {
        let span = piece.first().map_or(span, TokenTree::span);
        let found = match cut(piece, &["in"]) {
            Some(found) => found,
            None if unnamed == Unnamed::Allowed => {
                return Ok(as_generator(position, &axis(piece, span)?));
            }
            None => return Err(no_generator(span)),
        };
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
        .enumerate()
        .map(parse)
        .collect::<Result<Vec<_>>>()?;
    Ok(Generators { loops, condition })
}

/// The axis at this position in a family's brackets, as one of its generators.
pub fn as_generator(position: usize, axis: &Axis) -> (syn::Pat, syn::Expr) {
    let Axis { start, end, .. } = axis;
    let span = syn::spanned::Spanned::span(start);
    let name = axis
        .binding
        .clone()
        .unwrap_or_else(|| hidden(&format!("index{position}"), span));
    let dots = if axis.inclusive {
        quote::quote_spanned!(span=> ..=)
    } else {
        quote::quote_spanned!(span=> ..)
    };
    (
        syn::parse_quote!(#name),
        syn::parse_quote_spanned!(span=> #start #dots #end),
    )
}

/// Parses what stands in the brackets of a `var` or a `let`.
pub fn domain(contents: &[TokenTree], span: Span) -> Result<Domain> {
    let pieces = split(contents, ",");
    let axes: Result<Vec<Axis>> = pieces.iter().map(|piece| axis(piece, span)).collect();
    let domain = match axes {
        Ok(axes) if cut(contents, &["if"]).is_none() => Domain::Ranges(axes),
        _ => Domain::Keys(Box::new(loops_or_switch(contents, span, Unnamed::Allowed)?)),
    };
    let fault = match domain.rank() {
        0 if contents.is_empty() => "a family needs a range, as in `[0..n]`",
        0 => {
            "a family's key is the names that its generators bind, so bind one, as in `[i in 0..n]`"
        }
        1..=MOST_INDICES => return Ok(domain),
        _ => TOO_MANY_INDICES,
    };
    Err(Error::new(span, fault))
}

pub const MOST_INDICES: usize = 6;
pub const TOO_MANY_INDICES: &str = "a family has at most 6 indices; fold some of them into one";

fn axis(tokens: &[TokenTree], span: Span) -> Result<Axis> {
    let span = tokens.first().map_or(span, TokenTree::span);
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
                "a family runs over a range or a generator; for a count write `0..{0}`, \
                     and for keys `name in keys`",
                text(&stream(range))
            ),
        )),
    }
}
