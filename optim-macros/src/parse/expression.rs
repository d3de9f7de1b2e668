//! Model expressions, with the precedence of mathematics.

use super::condition::condition;
use super::tokens::{self, MAX_DEPTH, cut, group, inside, leading, starts_with};
use super::value::{length_of_value, value};
use crate::ast::{Expr, Kind, text};
use proc_macro2::{Delimiter, Span, TokenTree};
use syn::{Error, Result};

pub const COMPARISONS: [&str; 6] = ["<=", ">=", "==", "!=", "<", ">"];

/// Parses all of `tokens`, which follow `span`.
pub fn expression(tokens: &[TokenTree], span: Span) -> Result<Expr> {
    nested(tokens, span, 0)
}

pub fn nested(tokens: &[TokenTree], span: Span, depth: usize) -> Result<Expr> {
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
        let taken = self.take(length_of_value(self.rest)?);
        value(taken, self.depth)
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
