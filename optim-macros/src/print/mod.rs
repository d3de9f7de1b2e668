//! A model as it was written, in text and in LaTeX, for it to describe itself with.

mod latex;
mod plain;

use crate::ast::{Expr, Kind, Model, Statement};

/// A statement's role, as `Role` names it, and its two forms.
pub struct Printed {
    pub role: &'static str,
    pub plain: String,
    pub latex: String,
}

/// This comes before the checker, which rewrites what it checks.
pub fn model(model: &Model) -> Vec<Printed> {
    let print = |statement: &Statement| {
        let role = match statement {
            Statement::Param(_) => "Param",
            Statement::Var(_) => "Var",
            Statement::Block(_) => "Block",
            Statement::Let(_) | Statement::Unpack(_) | Statement::Function(_) => "Let",
            Statement::Objective(_) => "Objective",
            Statement::Constraint(_) => "Constraint",
            Statement::Broken(_) => return None,
        };
        Some(Printed {
            role,
            plain: plain::statement(statement),
            latex: latex::statement(statement),
        })
    };
    model.statements.iter().filter_map(print).collect()
}

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Loose,
    Sum,
    Product,
    Power,
    Atom,
}

fn binding(expr: &Expr) -> Binding {
    match &expr.kind {
        Kind::Compare(..) | Kind::If(_) => Binding::Loose,
        Kind::Sum(_) => Binding::Sum,
        Kind::Product(_) => Binding::Product,
        Kind::Power(..) => Binding::Power,
        _ => Binding::Atom,
    }
}

/// The sides of a constraint from left to right, and the relation between them.
fn sides(row: &crate::ast::Constraint) -> (Vec<&Expr>, &'static str) {
    match (&row.lower, &row.upper) {
        (Some(lower), Some(upper)) if !row.equality => (vec![lower, &row.body, upper], "<="),
        (Some(_), Some(_)) => (row.body.children(), "=="),
        (Some(_), None) => (row.body.children(), ">="),
        (None, _) => (row.body.children(), "<="),
    }
}

/// The parser states `&&`, `||` and `!` as branches. This finds the operator and its operands
/// again.
fn logic(condition: &Expr) -> Option<(&'static str, Vec<&Expr>)> {
    let Kind::If(parts) = &condition.kind else {
        return None;
    };
    let [first, then, otherwise] = &**parts;
    Some(match (then.literal(), otherwise.literal()) {
        (Some(_), Some(_)) => ("!", vec![first]),
        (Some(_), None) => ("||", vec![first, otherwise]),
        _ => ("&&", vec![first, then]),
    })
}

fn joined<T>(
    items: impl IntoIterator<Item = T>,
    print: impl FnMut(T) -> String,
    separator: &str,
) -> String {
    items
        .into_iter()
        .map(print)
        .collect::<Vec<_>>()
        .join(separator)
}

fn number(value: f64) -> String {
    format!("{value:?}").trim_end_matches(".0").to_owned()
}
