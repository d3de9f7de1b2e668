//! Model expressions, with the precedence of mathematics.

use super::generators::generators;
use super::tokens::{
    self, MAX_DEPTH, cut, cut_outside_conditions, group, inside, leading, split, starts_with,
    stream,
};
use crate::ast::{Expr, Kind, text};
use proc_macro2::{Delimiter, Group, Ident, Literal, Span, TokenTree};
use syn::{Error, Result};

const ONE_ARGUMENT: [&str; 21] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
    "exp", "exp_m1", "ln", "ln_1p", "log2", "log10", "sqrt", "cbrt", "abs",
];
const TWO_ARGUMENTS: [&str; 2] = ["atan2", "hypot"];
const FOLDS: [&str; 4] = ["sum", "prod", "max", "min"];
const COMPARISONS: [&str; 6] = ["<=", ">=", "==", "!=", "<", ">"];

pub fn is_function(name: &str) -> bool {
    ONE_ARGUMENT.contains(&name) || TWO_ARGUMENTS.contains(&name) || FOLDS.contains(&name)
}

/// Parses all of `tokens`, which follow `span`.
pub fn expression(tokens: &[TokenTree], span: Span) -> Result<Expr> {
    nested(tokens, span, 0)
}

fn nested(tokens: &[TokenTree], span: Span, depth: usize) -> Result<Expr> {
    let mut parser = Parser {
        rest: tokens,
        last: span,
        depth,
    };
    let value = parser.sum()?;
    if parser.rest.is_empty() {
        Ok(value)
    } else {
        Err(leftover(
            &tokens[..tokens.len() - parser.rest.len()],
            parser.rest,
        ))
    }
}

/// Explains why `rest` cannot follow the complete expression `done`.
fn leftover(done: &[TokenTree], rest: &[TokenTree]) -> Error {
    let (word, _) = leading(rest);
    let previous = done.last().map(text).unwrap_or_default();
    let message = match (&rest[0], word.as_str()) {
        (_, "for") => "a generator stands inside a call, as in `sum(x[i] for i in 0..n)`, or \
            after a constraint's name, as in `name[i in 0..n]: ...`"
            .into(),
        (_, "=") => "`=` cannot stand inside an expression; compare with `==`".into(),
        (_, "," | ":") => format!("unexpected `{word}`; end each statement with `;`"),
        (_, "start") => "expected a comma before `start`".into(),
        (_, word) if COMPARISONS.contains(&word) => "a comparison is not a number; put it after \
            `subject to`, or in an `if`"
            .into(),
        (TokenTree::Punct(_), _) => format!(
            "`{word}` is not an operator of model expressions; \
            they are `+ - * / ^` and `%`"
        ),
        (next, _) => format!(
            "expected an operator or `;` before `{0}`; a product is written \
            `{previous} * {0}`",
            text(next)
        ),
    };
    Error::new(rest[0].span(), message)
}

struct Parser<'a> {
    rest: &'a [TokenTree],
    last: Span,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn take(&mut self, count: usize) -> &'a [TokenTree] {
        let (taken, rest) = self.rest.split_at(count.min(self.rest.len()));
        self.rest = rest;
        self.last = taken.last().map_or(self.last, TokenTree::span);
        taken
    }

    fn operator(&mut self, choices: &str) -> Option<char> {
        let (word, _) = leading(self.rest);
        let found = choices.chars().find(|choice| word == choice.to_string())?;
        self.take(1);
        Some(found)
    }

    fn chain(
        &mut self,
        operators: &str,
        item: fn(&mut Self) -> Result<Expr>,
        kind: fn(Vec<(char, Expr)>) -> Kind,
    ) -> Result<Expr> {
        let first = item(self)?;
        let Some(mut operator) = self.operator(operators) else {
            return Ok(first);
        };
        let span = first.span;
        let mut items = vec![(operators.chars().next().unwrap_or(operator), first)];
        loop {
            items.push((operator, item(self)?));
            match self.operator(operators) {
                Some(next) => operator = next,
                None => return Ok(Expr::new(kind(items), span)),
            }
        }
    }

    fn sum(&mut self) -> Result<Expr> {
        self.chain(
            "+-",
            |parser| parser.chain("*/%", Self::signed, Kind::Product),
            Kind::Sum,
        )
    }

    fn signed(&mut self) -> Result<Expr> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(tokens::too_deep(self.last));
        }
        let value = match self.operator("+-") {
            Some(sign) => {
                let span = self.last;
                Expr::new(Kind::Sum(vec![(sign, self.signed()?)]), span)
            }
            None => self.power()?,
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<Expr> {
        let base = self.primary()?;
        if starts_with(self.rest, "**") {
            return Err(Error::new(
                self.rest[0].span(),
                "powers are written with `^`, as in `x^2`",
            ));
        }
        if self.operator("^").is_none() {
            return Ok(base);
        }
        let span = base.span;
        Ok(Expr::new(
            Kind::Power(Box::new(base), Box::new(self.signed()?)),
            span,
        ))
    }

    fn primary(&mut self) -> Result<Expr> {
        let Some(first) = self.rest.first() else {
            return Err(Error::new(self.last, "expected an expression after this"));
        };
        let span = first.span();
        if starts_with(self.rest, "if") {
            return self.branches();
        }
        if starts_with(self.rest, "|") && cut(&self.rest[1..], &["|"]).is_some() {
            return Err(Error::new(span, "an absolute value is written `abs(x)`"));
        }
        // A value is `&` and `*` signs, a head, perhaps arguments, and then indices, fields and
        // methods.
        let prefix = self
            .rest
            .iter()
            .take_while(|t| matches!(t, TokenTree::Punct(p) if "&*".contains(p.as_char())))
            .count();
        let head = prefix + head_length(&self.rest[prefix..]);
        if head == prefix {
            return Err(Error::new(
                span,
                format!(
                    "expected a number, a name or `(`, not `{}`",
                    leading(self.rest).0
                ),
            ));
        }
        let arguments = group(self.rest.get(head), Delimiter::Parenthesis).filter(|_| {
            matches!(
                self.rest[head - 1],
                TokenTree::Ident(_) | TokenTree::Punct(_)
            )
        });
        let called = head + usize::from(arguments.is_some());
        let whole = called + postfix_length(&self.rest[called..]);
        let taken = self.take(whole);
        let plain = || {
            Ok(Expr::new(
                Kind::Rust(Box::new(tokens::rust(taken, span, "a value")?)),
                span,
            ))
        };
        match (first, arguments) {
            _ if whole > called || prefix > 0 => plain(),
            (_, Some(arguments)) => self.call(&taken[..head], arguments),
            (TokenTree::Literal(literal), _) => number(literal)?
                .map_or_else(plain, |value| Ok(Expr::new(Kind::Number(value), span))),
            (TokenTree::Group(g), _)
                if matches!(g.delimiter(), Delimiter::Parenthesis | Delimiter::None) =>
            {
                nested(&inside(g), span, self.depth)
            }
            _ => plain(),
        }
    }

    fn call(&self, path: &[TokenTree], arguments: &Group) -> Result<Expr> {
        let span = path[0].span();
        let contents = inside(arguments);
        let name = if let [TokenTree::Ident(name)] = path {
            Some(name)
        } else {
            None
        };
        let fold = name.filter(|name| FOLDS.iter().any(|fold| name == fold));
        if let Some(found) = cut(&contents, &["for"]) {
            let Some(fold) = fold else {
                let message = format!(
                    "only `sum`, `prod`, `max` and `min` take generators; write `{}(sum(... \
                     for ...))`",
                    text(&stream(path))
                );
                return Err(Error::new(found.span, message));
            };
            let body = nested(found.before, span, self.depth)?;
            return Ok(Expr::new(
                Kind::Fold(
                    fold.clone(),
                    Box::new(body),
                    Box::new(generators(found.after, found.span)?),
                ),
                span,
            ));
        }
        let values = split(&contents, ",")
            .into_iter()
            .map(|piece| nested(piece, span, self.depth))
            .collect::<Result<Vec<_>>>()?;
        let kind = match name.filter(|name| *name == "log" || is_function(&name.to_string())) {
            Some(name) => {
                check_arity(name, values.len())?;
                Kind::Function(name.clone(), values)
            }
            None => {
                tokens::rust(path, span, "a function")?;
                Kind::UserFunction(stream(path), values)
            }
        };
        Ok(Expr::new(kind, span))
    }

    fn branches(&mut self) -> Result<Expr> {
        let span = self.take(1)[0].span();
        let shape = || {
            Error::new(
                span,
                "a branch needs both values: `if condition { a } else { b }`",
            )
        };
        let length = tokens::branch_position(self.rest).ok_or_else(shape)?;
        let test = condition(self.take(length), span, self.depth)?;
        let then = self.block().ok_or_else(shape)??;
        if !starts_with(self.take(1), "else") {
            return Err(shape());
        }
        let otherwise = if starts_with(self.rest, "if") {
            self.depth += 1;
            let chained = if self.depth > MAX_DEPTH {
                Err(tokens::too_deep(span))
            } else {
                self.branches()
            };
            self.depth -= 1;
            chained?
        } else {
            self.block().ok_or_else(shape)??
        };
        Ok(Expr::new(Kind::If(Box::new([test, then, otherwise])), span))
    }

    fn block(&mut self) -> Option<Result<Expr>> {
        let block = group(self.take(1).first(), Delimiter::Brace)?;
        Some(nested(&inside(block), block.span(), self.depth))
    }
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

fn check_arity(name: &Ident, count: usize) -> Result<()> {
    let message = match name.to_string().as_str() {
        "log" => "`log` is ambiguous: write `ln`, `log10` or `log2`".into(),
        "sum" | "prod" => format!("`{name}` needs a generator, as in `{name}(x[i] for i in 0..n)`"),
        "max" | "min" if count < 2 => {
            format!(
                "`{name}` takes two or more values, or a generator as in `{name}(x[i] for i \
                 in 0..n)`"
            )
        }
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

/// A condition as an expression worth 0 or 1. `&&` and `||` become branches, so that they
/// short-circuit.
fn condition(tokens: &[TokenTree], span: Span, depth: usize) -> Result<Expr> {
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
