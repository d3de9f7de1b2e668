//! The statements that declare a name: `param`, `var`, `let` and `block`.

use super::expression::expression;
use super::tokens::{
    self, cut, cut_outside_conditions, group, inside, leading, split, starts_with,
};
use super::{generators, name};
use crate::ast::{Block, Domain, Expr, Function, Let, Param, Statement, Unpack, Values, Var};
use proc_macro2::Group;
use proc_macro2::{Delimiter, Span, TokenTree};
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Ident, Result};

/// What people write to ask for an integer, in lower case.
const INTEGER_WORDS: [&str; 19] = [
    "integer", "int", "binary", "bin", "bool", "boolean", "discrete", "u8", "u16", "u32", "u64",
    "u128", "usize", "i8", "i16", "i32", "i64", "i128", "isize",
];
const HOW_TO_ASK: &str =
    "a whole number is declared after a comma, as in `var n in 0..=9, integer` or `var b, binary`";

fn asks_for_integer(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [word] if INTEGER_WORDS.contains(&word.to_string().to_lowercase().as_str()))
}

/// The brackets of a family, if `tokens` starts with some, and what follows.
fn brackets(tokens: &[TokenTree]) -> Result<(Option<&Group>, &[TokenTree])> {
    let Some(first) = group(tokens.first(), Delimiter::Bracket) else {
        return Ok((None, tokens));
    };
    match group(tokens.get(1), Delimiter::Bracket) {
        Some(second) => Err(Error::new(
            second.span(),
            "all of a family's ranges go in one pair of brackets, as in `[0..n, 0..m]`",
        )),
        None => Ok((Some(first), &tokens[1..])),
    }
}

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

/// The name and the members that open a declaration, and what follows them.
fn family(tokens: &[TokenTree], keyword: Span) -> Result<(Ident, Domain, &[TokenTree])> {
    let (name, rest) = declared(tokens, keyword)?;
    let (brackets, rest) = brackets(rest)?;
    let domain = match brackets {
        Some(brackets) => generators::domain(&inside(brackets), brackets.span())?,
        None => Domain::Ranges(Vec::new()),
    };
    Ok((name, domain, rest))
}

pub fn block(tokens: &[TokenTree], keyword: Span) -> Result<Statement> {
    let (name, domain, rest) = family(tokens, keyword)?;
    let incomplete = |what: &str| {
        let message =
            format!("a block needs its {what}, as in `block {name}: Tank = Tank::new(2.0);`");
        Error::new(name.span(), message)
    };
    if !starts_with(rest, ":") {
        return Err(incomplete("type"));
    }
    let typed = |input: ParseStream<'_>| Ok((input.parse()?, input.parse()?));
    let (ty, tail): (syn::Type, proc_macro2::TokenStream) =
        tokens::rust_with(typed, &rest[1..], rest[0].span(), "a model's type")?;
    let tail: Vec<TokenTree> = tail.into_iter().collect();
    if !matches!(tail.first(), Some(TokenTree::Punct(equals)) if equals.as_char() == '=') {
        return Err(incomplete("data"));
    }
    let value = tokens::rust(&tail[1..], tail[0].span(), "a model")?;
    Ok(Statement::Block(Box::new(Block {
        name,
        domain,
        ty,
        value,
    })))
}

pub fn var(tokens: &[TokenTree], keyword: Span) -> Result<Statement> {
    let (name, domain, rest) = family(tokens, keyword)?;
    let mut var = Var {
        name,
        domain,
        lower: None,
        upper: None,
        start: None,
        values: Values::Real,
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
            "integer" | "binary" if position > 0 && value.is_empty() => {
                if var.values != Values::Real {
                    return Err(Error::new(
                        span,
                        "a variable is `integer` or `binary`, and says so once",
                    ));
                }
                var.values = if word == "integer" {
                    Values::Integer
                } else {
                    Values::Binary
                };
            }
            ">=" | "<=" | "in" if position > 0 && var.values != Values::Real => {
                return Err(Error::new(
                    span,
                    "bounds come first, as in `var n >= 0, integer`",
                ));
            }
            _ if asks_for_integer(clause) => return Err(Error::new(span, HOW_TO_ASK)),
            ":" if asks_for_integer(value.get(..1).unwrap_or_default()) => {
                return Err(Error::new(value[0].span(), HOW_TO_ASK));
            }
            "in" if asks_for_integer(value)
                || value.len() == 1 && group(value.first(), Delimiter::Brace).is_some() =>
            {
                return Err(Error::new(value[0].span(), HOW_TO_ASK));
            }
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
    if let Some(list) = group(tokens.first(), Delimiter::Bracket) {
        let names = names(list)?;
        let value = assigned(&tokens[1..], list.span(), "[p, q]")?;
        return Ok(Statement::Unpack(Unpack { names, value }));
    }
    if let Some(tuple) = group(tokens.first(), Delimiter::Parenthesis) {
        return Err(Error::new(
            tuple.span(),
            "a vector is taken apart with square brackets: `let [p, q] = ...;`",
        ));
    }
    let (name, rest) = declared(tokens, keyword)?;
    if let Some(list) = group(rest.first(), Delimiter::Parenthesis) {
        return function(name, list, &rest[1..]);
    }
    let (brackets, rest) = brackets(rest)?;
    let (domain, is_vector) = brackets.map_or(Ok((Domain::Ranges(Vec::new()), false)), members)?;
    let value = assigned(rest, name.span(), &name.to_string())?;
    Ok(Statement::Let(Box::new(Let {
        name,
        domain,
        is_vector,
        value,
    })))
}

/// The domain of a `let`, and whether a last `..` makes its members vectors.
fn members(brackets: &Group) -> Result<(Domain, bool)> {
    let contents = inside(brackets);
    let pieces = split(&contents, ",");
    let is_dots = |piece: &&[TokenTree]| piece.len() == 2 && starts_with(piece, "..");
    let Some(position) = pieces.iter().position(is_dots) else {
        return Ok((generators::domain(&contents, brackets.span())?, false));
    };
    if position + 1 != pieces.len() {
        return Err(Error::new(
            pieces[position][0].span(),
            "the `..` of a family of vectors comes last, as in `let y[k in 0..n, ..]`",
        ));
    }
    let length: usize = pieces[..position].iter().map(|piece| piece.len() + 1).sum();
    let domain = match length {
        0 => Domain::Ranges(Vec::new()),
        _ => generators::domain(&contents[..length - 1], brackets.span())?,
    };
    if domain.rank() == generators::MOST_INDICES {
        return Err(Error::new(brackets.span(), generators::TOO_MANY_INDICES));
    }
    Ok((domain, true))
}

fn function(name: Ident, list: &Group, rest: &[TokenTree]) -> Result<Statement> {
    if name == "log" || super::is_function(&name.to_string()) {
        return Err(Error::new(
            name.span(),
            format!("`{name}` is built in; choose another name"),
        ));
    }
    let unused = || crate::ast::hidden("__unused", list.span());
    let parameters = names(list)?
        .into_iter()
        .map(|name| name.unwrap_or_else(unused))
        .collect();
    let body = assigned(rest, name.span(), &format!("{name}(r)"))?;
    Ok(Statement::Function(
        Function {
            name,
            parameters,
            body,
        }
        .into(),
    ))
}

/// Names between commas, with `None` for `_`.
fn names(list: &Group) -> Result<Vec<Option<Ident>>> {
    let mut names = Vec::new();
    for piece in split(&inside(list), ",") {
        let own = match piece {
            [TokenTree::Ident(word)] => (word != "_").then(|| name(word)).transpose()?,
            _ => {
                let span = piece.last().map_or(list.span(), TokenTree::span);
                return Err(Error::new(
                    span,
                    "expected plain names here, with commas between them and no types",
                ));
            }
        };
        if let Some(repeated) = own.as_ref().filter(|_| names.contains(&own)) {
            return Err(Error::new(
                repeated.span(),
                format!("`{repeated}` comes twice; give each its own name"),
            ));
        }
        names.push(own);
    }
    Ok(names)
}

/// The expression after the `=` of a `let` whose left side is written `left`.
fn assigned(tokens: &[TokenTree], span: Span, left: &str) -> Result<Expr> {
    match tokens.first() {
        Some(TokenTree::Punct(equals)) if equals.as_char() == '=' => {
            expression(&tokens[1..], equals.span())
        }
        _ => Err(Error::new(
            span,
            format!("a `let` takes no type: write `let {left} = expression;`"),
        )),
    }
}
