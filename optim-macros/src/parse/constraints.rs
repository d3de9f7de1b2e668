//! Constraints: a label, generators, and one relation or a range.

use super::expression::expression;
use super::tokens::{self, cut, cut_outside_conditions, group};
use super::{RELATIONS, generators, name};
use crate::ast::{Constraint, Expr, Kind, Statement};
use proc_macro2::{Delimiter, TokenTree};
use syn::{Error, Result};

pub fn constraint(tokens: &[TokenTree]) -> Result<Statement> {
    let span = tokens[0].span();
    let (label, relation) =
        cut(tokens, &[":"]).map_or((&[][..], tokens), |colon| (colon.before, colon.after));
    let (name, rest) = match label.first() {
        Some(TokenTree::Ident(word)) => (Some(name(word)?), &label[1..]),
        _ => (None, label),
    };
    let generators = match (group(rest.first(), Delimiter::Bracket), rest.len()) {
        (_, 0) => None,
        (Some(brackets), 1) => Some(generators::rows(brackets)?),
        _ => {
            return Err(Error::new(
                rest[0].span(),
                "expected `name:` or `name[generators]:` before the relation; is a `;` missing?",
            ));
        }
    };
    let first = comparison(relation)?
        .ok_or_else(|| Error::new(span, "a constraint needs `<=`, `>=` or `==`"))?;
    let left = expression(first.before, first.span)?;
    let (body, lower, upper) = match comparison(first.after)? {
        None => {
            let zero = |wanted: bool| wanted.then(|| Expr::new(Kind::Number(0.0), span));
            let body_span = left.span;
            let right = expression(first.after, first.span)?;
            (
                Expr::new(Kind::Sum(vec![('+', left), ('-', right)]), body_span),
                zero(first.mark != "<="),
                zero(first.mark != ">="),
            )
        }
        Some(second) => {
            let middle = expression(second.before, first.span)?;
            if second.mark != first.mark
                || first.mark == "=="
                || comparison(second.after)?.is_some()
            {
                return Err(Error::new(
                    second.span,
                    "a range reads `lower <= expression <= upper`; write anything else as \
                     separate constraints",
                ));
            }
            let right = expression(second.after, second.span)?;
            if first.mark == "<=" {
                (middle, Some(left), Some(right))
            } else {
                (middle, Some(right), Some(left))
            }
        }
    };
    Ok(Statement::Constraint(Box::new(Constraint {
        name,
        generators,
        body,
        lower,
        upper,
        equality: first.mark == "==",
    })))
}

fn comparison(tokens: &[TokenTree]) -> Result<Option<tokens::Cut<'_>>> {
    let Some(found) = cut_outside_conditions(tokens, &RELATIONS) else {
        return Ok(None);
    };
    let message = match found.mark {
        "<" | ">" => {
            format!(
                "an optimum can lie on the boundary, so inequalities are never strict: write `{}=`",
                found.mark
            )
        }
        "=" => "an equation is written with `==`".into(),
        "=<" | "=>" => format!("the `=` comes second: write `{}=`", &found.mark[1..]),
        "!=" => "`!=` cannot constrain real variables; choose a side with `<=` or `>=`".into(),
        _ => return Ok(Some(found)),
    };
    Err(Error::new(found.span, message))
}
