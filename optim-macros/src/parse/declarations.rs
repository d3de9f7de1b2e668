//! The statements that declare a name: `param`, `var` and `let`.

use super::expression::expression;
use super::tokens::{
    self, cut, cut_outside_conditions, group, inside, leading, split, starts_with,
};
use super::{generators, name};
use crate::ast::{Expr, Let, Param, Statement, Var};
use proc_macro2::{Delimiter, Span, TokenTree};
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Ident, Result};

/// The name that opens a declaration, and what follows it.
fn declared(tokens: &[TokenTree], keyword: Span) -> Result<(Ident, &[TokenTree])> {
    match tokens.first() {
        Some(TokenTree::Ident(word)) => Ok((name(word)?, &tokens[1..])),
        other => Err(Error::new(
            other.map_or(keyword, TokenTree::span),
            "expected a name to declare",
        )),
    }
}

pub fn param(attributes: &[TokenTree], tokens: &[TokenTree], keyword: Span) -> Result<Statement> {
    let (name, rest) = declared(tokens, keyword)?;
    if !starts_with(rest, ":") {
        return Err(Error::new(
            name.span(),
            format!("a parameter needs its type, as in `param {name}: f64;`"),
        ));
    }
    let typed = |input: ParseStream<'_>| {
        let ty = syn::Type::parse(input)?;
        Ok((
            ty,
            input
                .parse::<Option<syn::Token![=]>>()?
                .map(|_| input.parse())
                .transpose()?,
        ))
    };
    let (ty, default) = tokens::rust_with(
        typed,
        &rest[1..],
        rest[0].span(),
        "a type and an optional `= default`",
    )?;
    let attributes =
        syn::parse::Parser::parse2(Attribute::parse_outer, tokens::stream(attributes))?;
    Ok(Statement::Param(Box::new(Param {
        attributes,
        name,
        ty,
        default,
    })))
}

pub fn var(tokens: &[TokenTree], keyword: Span) -> Result<Statement> {
    let (name, rest) = declared(tokens, keyword)?;
    let (axes, rest) = generators::axes(rest)?;
    let mut var = Var {
        name,
        axes,
        lower: None,
        upper: None,
        start: None,
    };
    let both_bounds = |span| {
        Error::new(
            span,
            "two bounds are written as a range: `in lower..=upper`",
        )
    };
    for (position, clause) in split(rest, ",").into_iter().enumerate() {
        let Some(first) = clause.first() else {
            continue;
        };
        let (word, length) = leading(clause);
        let span = first.span();
        let value = &clause[length..];
        match word.as_str() {
            ">=" | "<=" | "in" if position > 0 && var.start.is_none() => {
                return Err(both_bounds(span));
            }
            ">=" | "<=" if position == 0 => {
                if let Some(second) = cut_outside_conditions(value, &[">=", "<="]) {
                    return Err(both_bounds(second.span));
                }
                *(if word == ">=" {
                    &mut var.lower
                } else {
                    &mut var.upper
                }) = Some(expression(value, span)?);
            }
            "in" if position == 0 => (var.lower, var.upper) = bounds(value, span)?,
            "start" if position > 0 && var.start.is_none() && !starts_with(value, "=") => {
                var.start = Some(expression(value, span)?)
            }
            ">" | "<" => {
                return Err(Error::new(
                    span,
                    format!("a bound includes its end: write `{word}=`"),
                ));
            }
            "=" | "==" => {
                return Err(Error::new(
                    span,
                    "give a starting value with `, start v`, or fix the variable with `in v..=v`",
                ));
            }
            ":" => {
                return Err(Error::new(
                    span,
                    "variables are real numbers and take no type; remove it",
                ));
            }
            _ => {
                return Err(Error::new(
                    span,
                    "declare one variable at a time, as `var x`, `var x >= lo`, `var x <= hi` or \
                     `var x in lo..=hi`, with an optional `, start v`",
                ));
            }
        }
    }
    Ok(Statement::Var(Box::new(var)))
}

fn bounds(tokens: &[TokenTree], span: Span) -> Result<(Option<Expr>, Option<Expr>)> {
    if let (Some(fragment), 1) = (group(tokens.first(), Delimiter::None), tokens.len()) {
        return bounds(&inside(fragment), span);
    }
    match cut(tokens, &["..=", ".."]) {
        Some(range) if range.before.is_empty() || range.after.is_empty() => Err(Error::new(
            range.span,
            "a single bound is written `>= lower` or `<= upper`",
        )),
        Some(range) if range.mark == "..=" => Ok((
            Some(expression(range.before, range.span)?),
            Some(expression(range.after, range.span)?),
        )),
        other => Err(Error::new(
            other.map_or(span, |range| range.span),
            "bounds include both ends: write `in lower..=upper`",
        )),
    }
}

pub fn definition(tokens: &[TokenTree], keyword: Span) -> Result<Statement> {
    let (name, rest) = declared(tokens, keyword)?;
    let (axes, rest) = generators::axes(rest)?;
    match rest.first() {
        Some(TokenTree::Punct(equals)) if equals.as_char() == '=' => Ok(Statement::Let(Let {
            name,
            axes,
            value: expression(&rest[1..], equals.span())?,
        })),
        _ => Err(Error::new(
            name.span(),
            format!("a `let` is a real number with no type: write `let {name} = expression;`"),
        )),
    }
}
