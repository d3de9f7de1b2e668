//! The operands of an expression: numbers, names, calls, lists and plain Rust.

use super::expression::nested;
use super::generators::generators;
use super::tokens::{self, cut, group, inside, leading, split, starts_with, stream};
use crate::ast::{Call, Expr, Kind, Undecided};
use proc_macro2::{Delimiter, Group, Ident, Literal, Span, TokenTree};
use syn::{Error, Result};

const ONE_ARGUMENT: [&str; 21] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
    "exp", "exp_m1", "ln", "ln_1p", "log2", "log10", "sqrt", "cbrt", "abs",
];
const TWO_ARGUMENTS: [&str; 2] = ["atan2", "hypot"];
const FOLDS: [&str; 4] = ["sum", "prod", "max", "min"];

pub fn is_function(name: &str) -> bool {
    ONE_ARGUMENT.contains(&name) || TWO_ARGUMENTS.contains(&name) || FOLDS.contains(&name)
}

/// Where the parts of a leading value end: `&` and `*` signs, a head, and perhaps arguments.
/// Indices, fields and methods may follow.
fn parts(tokens: &[TokenTree]) -> [usize; 3] {
    let is_sign =
        |token: &&TokenTree| matches!(token, TokenTree::Punct(p) if "&*".contains(p.as_char()));
    let prefix = tokens.iter().take_while(is_sign).count();
    let head = prefix + head_length(&tokens[prefix..]);
    let is_path =
        head > prefix && matches!(tokens[head - 1], TokenTree::Ident(_) | TokenTree::Punct(_));
    let has_arguments = is_path && group(tokens.get(head), Delimiter::Parenthesis).is_some();
    [prefix, head, head + usize::from(has_arguments)]
}

/// The number of tokens in the value that `tokens` starts with.
pub fn length_of_value(tokens: &[TokenTree]) -> Result<usize> {
    let [prefix, head, called] = parts(tokens);
    if head == prefix {
        let message = format!(
            "expected a number, a name or `(`, not `{}`",
            leading(tokens).0
        );
        return Err(Error::new(tokens[0].span(), message));
    }
    Ok(called + postfix_length(&tokens[called..]))
}

/// Parses the tokens of one value.
pub fn value(tokens: &[TokenTree], depth: usize) -> Result<Expr> {
    let span = tokens[0].span();
    let [prefix, head, called] = parts(tokens);
    let kind = match tokens {
        [first, rest @ ..] if prefix == 1 && first.to_string() == "&" => {
            return either(tokens, rest, || value(rest, depth));
        }
        _ if prefix > 0 => return plain(tokens),
        _ if tokens.len() > called => return with_postfix(tokens, called, depth),
        [path @ .., TokenTree::Group(arguments)] if called > head => call(path, arguments, depth)?,
        [TokenTree::Literal(literal)] => match number(literal)? {
            Some(value) => Kind::Number(value),
            None => return plain(tokens),
        },
        [TokenTree::Group(brackets)] => match brackets.delimiter() {
            Delimiter::Parenthesis | Delimiter::None => {
                return nested(&inside(brackets), span, depth);
            }
            Delimiter::Bracket => return either(tokens, tokens, || list(brackets, depth)),
            Delimiter::Brace => return plain(tokens),
        },
        _ => return plain(tokens),
    };
    Ok(Expr::new(kind, span))
}

fn plain(tokens: &[TokenTree]) -> Result<Expr> {
    let span = tokens[0].span();
    let rust = tokens::rust(tokens, span, "a value")?;
    Ok(Expr::new(Kind::Rust(Box::new(rust)), span))
}

/// Both readings of `tokens`, between which the names in `deciding` will choose.
fn either(
    tokens: &[TokenTree],
    deciding: &[TokenTree],
    as_model: impl FnOnce() -> Result<Expr>,
) -> Result<Expr> {
    let span = tokens[0].span();
    let Ok(model) = as_model() else {
        return plain(tokens);
    };
    let Ok(plain) = tokens::rust(tokens, span, "a value") else {
        return Ok(model);
    };
    let names = tokens::free_names(deciding);
    Ok(Expr::new(
        Kind::Undecided(Box::new(Undecided {
            plain,
            model,
            names,
        })),
        span,
    ))
}

/// A value that ends in an index, a field, a method or a cast.
fn with_postfix(tokens: &[TokenTree], called: usize, depth: usize) -> Result<Expr> {
    let span = tokens[0].span();
    let Some((TokenTree::Group(last), front)) = tokens.split_last() else {
        return plain(tokens);
    };
    let dot = front.iter().rposition(|token| token.to_string() == ".");
    let is_computed = matches!(front.last(), Some(TokenTree::Group(g)) if g.delimiter() == Delimiter::Parenthesis);
    let is_list = front.len() == 1 && group(front.first(), Delimiter::Bracket).is_some();
    match (last.delimiter(), dot) {
        (Delimiter::Bracket, _) if is_computed || is_list => either(tokens, front, || {
            let index = tokens::rust(&inside(last), last.span(), "an index")?;
            Ok(Expr::new(
                Kind::Pick(Box::new(value(front, depth)?), Box::new(index)),
                span,
            ))
        }),
        (Delimiter::Parenthesis, Some(dot)) if dot >= called => {
            either(tokens, &inside(last), || {
                let path = &front[dot + 1..];
                tokens::rust_with(
                    <syn::PathSegment as syn::parse::Parse>::parse,
                    path,
                    span,
                    "a method",
                )?;
                let method = Call {
                    receiver: Some(tokens::rust(&front[..dot], span, "a value")?),
                    path: stream(path),
                    arguments: arguments(&inside(last), span, depth)?,
                };
                Ok(Expr::new(Kind::Call(Box::new(method)), span))
            })
        }
        _ => plain(tokens),
    }
}

fn list(brackets: &Group, depth: usize) -> Result<Expr> {
    let span = brackets.span();
    let contents = inside(brackets);
    match cut(&contents, &["for"]) {
        Some(found) => collection(found.before, found.after, found.span, depth),
        None => Ok(Expr::new(
            Kind::List(arguments(&contents, span, depth)?),
            span,
        )),
    }
}

fn collection(body: &[TokenTree], over: &[TokenTree], span: Span, depth: usize) -> Result<Expr> {
    let body = nested(body, span, depth)?;
    let over = generators(over, span)?;
    let span = body.span;
    Ok(Expr::new(
        Kind::Collect(Box::new(body), Box::new(over)),
        span,
    ))
}

/// Expressions between commas. One with a `for` takes along the generators that follow it.
fn arguments(mut tokens: &[TokenTree], span: Span, depth: usize) -> Result<Vec<Expr>> {
    let mut values = Vec::new();
    while !tokens.is_empty() {
        let first = cut(tokens, &[","]).map_or(tokens, |comma| comma.before);
        let mut length = first.len();
        if let Some(found) = cut(first, &["for"]) {
            let is_generator = |piece: &&[TokenTree]| {
                let mark = cut(piece, &["in", "for"]).map(|found| found.mark);
                mark == Some("in") || starts_with(piece, "if") && cut(piece, &["else"]).is_none()
            };
            let more = split(tokens, ",")
                .into_iter()
                .skip(1)
                .take_while(is_generator);
            length += more.map(|piece| piece.len() + 1).sum::<usize>();
            let over = &tokens[found.before.len() + 1..length];
            values.push(collection(found.before, over, found.span, depth)?);
        } else {
            values.push(nested(first, span, depth)?);
        }
        tokens = tokens.get(length + 1..).unwrap_or_default();
    }
    Ok(values)
}

fn call(path: &[TokenTree], brackets: &Group, depth: usize) -> Result<Kind> {
    let span = path[0].span();
    let contents = inside(brackets);
    let name = match path {
        [TokenTree::Ident(name)] if name == "log" || is_function(&name.to_string()) => name,
        _ => {
            tokens::rust(path, span, "a function")?;
            let arguments = arguments(&contents, span, depth)?;
            return Ok(Kind::Call(Box::new(Call {
                receiver: None,
                path: stream(path),
                arguments,
            })));
        }
    };
    let is_fold = FOLDS.iter().any(|fold| name == fold);
    if let Some(found) = cut(&contents, &["for"]) {
        if !is_fold {
            let message = format!(
                "`{name}` takes a number, not a generator; write `sum({name}(...) for ...)` to add \
                 its values, or `{name}(sum(... for ...))` for that of a sum"
            );
            return Err(Error::new(found.span, message));
        }
        let body = nested(found.before, span, depth)?;
        let over = generators(found.after, found.span)?;
        return Ok(Kind::Fold(name.clone(), Box::new(body), Box::new(over)));
    }
    let values = arguments(&contents, span, depth)?;
    if is_fold && values.len() == 1 {
        return Ok(Kind::Reduce(name.clone(), values));
    }
    check_arity(name, values.len())?;
    Ok(Kind::Function(name.clone(), values))
}

/// What to say of `sum`, `prod`, `max` or `min` with nothing to run over.
pub fn fold_advice(name: &Ident) -> String {
    let several = if name == "max" || name == "min" {
        "two or more values, "
    } else {
        ""
    };
    format!(
        "`{name}` takes {several}a generator as in `{name}(x[i] for i in 0..n)`, or a \
             vector as in `{name}(x[..])`"
    )
}

fn check_arity(name: &Ident, count: usize) -> Result<()> {
    let message = match name.to_string().as_str() {
        "log" => "`log` is ambiguous: write `ln`, `log10` or `log2`".into(),
        "sum" | "prod" => fold_advice(name),
        "max" | "min" if count < 2 => fold_advice(name),
        word if ONE_ARGUMENT.contains(&word) && count != 1 => {
            format!("`{name}` takes 1 argument, not {count}")
        }
        word if TWO_ARGUMENTS.contains(&word) && count != 2 => {
            format!("`{name}` takes 2 arguments, not {count}")
        }
        _ => return Ok(()),
    };
    Err(Error::new(name.span(), message))
}

/// The number of tokens in a leading literal, group, path or macro call.
fn head_length(tokens: &[TokenTree]) -> usize {
    let mut length = match tokens.first() {
        Some(TokenTree::Literal(_) | TokenTree::Group(_)) => return 1,
        Some(TokenTree::Ident(_)) => 1,
        _ => 0,
    };
    while starts_with(&tokens[length..], "::") {
        length += 2;
        length += tokens::angle_brackets(&tokens[length..])
            .max(1)
            .min(tokens.len() - length);
    }
    let is_macro = length > 0
        && starts_with(&tokens[length..], "!")
        && matches!(tokens.get(length + 1), Some(TokenTree::Group(_)));
    length + 2 * usize::from(is_macro)
}

/// The number of tokens in leading indices, fields, method calls and casts.
fn postfix_length(tokens: &[TokenTree]) -> usize {
    let mut length = 0;
    loop {
        let rest = &tokens[length..];
        if group(rest.first(), Delimiter::Bracket).is_some() {
            length += 1;
        } else if starts_with(rest, ".") || starts_with(rest, "as") {
            length += 1 + head_length(&rest[1..]);
            length += usize::from(group(tokens.get(length), Delimiter::Parenthesis).is_some());
        } else {
            return length;
        }
    }
}

/// The value of a numeric literal; `None` for any other literal.
fn number(literal: &Literal) -> Result<Option<f64>> {
    let (digits, suffix) = match syn::parse2(TokenTree::from(literal.clone()).into()) {
        Ok(syn::Lit::Int(int)) => (int.base10_digits().to_owned(), int.suffix().to_owned()),
        Ok(syn::Lit::Float(float)) => (float.base10_digits().to_owned(), float.suffix().to_owned()),
        _ => return Ok(None),
    };
    let is_type = suffix.starts_with(['f', 'i', 'u'])
        && ["8", "16", "32", "64", "128", "size"].contains(&&suffix[1..]);
    match digits.parse::<f64>() {
        _ if !suffix.is_empty() && !is_type => Err(Error::new(
            literal.span(),
            format!("a product needs its sign: write `{digits} * {suffix}`"),
        )),
        Ok(value) if value.is_finite() => Ok(Some(value)),
        _ => Err(Error::new(
            literal.span(),
            "this number is too large for `f64`; for no limit, write `f64::INFINITY`",
        )),
    }
}
