//! Finds every mistake that the text alone reveals, and resolves names on the way.

mod degree;
mod expression;
mod plain;
mod scope;

use crate::ast::{Axis, Constraint, Degree, Expr, Kind, Model, Statement, Var, spelling, text};
use expression::{expression, generators, integer};
use plain::Place;
use scope::{Meaning, Scope};

use std::collections::{HashMap, HashSet};
use syn::spanned::Spanned;
use syn::{Error, Ident};

/// Checks the model and returns the variables that neither the objective nor a constraint reaches.
pub fn model(model: &mut Model, errors: &mut Vec<Error>) -> Vec<Ident> {
    let mut scope = Scope::default();
    scope.all_names = model
        .statements
        .iter()
        .filter_map(declared_name)
        .map(spelling)
        .collect();
    let mut has_objective = false;
    let mut reached = Vec::new();
    let mut used_by_let = HashMap::new();
    // Past a mistake, an expression may look like data only because a name in it is unknown.
    let parsed_cleanly = errors.is_empty();
    for statement in &mut model.statements {
        match statement {
            Statement::Param(param) => scope.declare(&param.name, Meaning::Param),
            Statement::Var(var) => variable(&mut scope, var),
            Statement::Let(definition) => {
                let ranges = axes(&mut scope, &mut definition.axes);
                expression(&mut scope, &mut definition.value);
                scope.declare(
                    &definition.name,
                    Meaning::Symbol {
                        degree: definition.value.degree,
                        ranges,
                    },
                );
                used_by_let.insert(spelling(&definition.name), std::mem::take(&mut scope.uses));
            }
            Statement::Objective(objective) => {
                if has_objective {
                    scope.error(
                        objective.keyword.span(),
                        "a model has one objective; add the two with weights, or make one a \
                         constraint",
                    );
                }
                has_objective = true;
                expression(&mut scope, &mut objective.value);
                if parsed_cleanly {
                    require_variable(
                        &mut scope,
                        &objective.value,
                        "the objective mentions no variable, so there is nothing to optimise; \
                         declare its unknowns with `var`",
                    );
                }
            }
            Statement::Constraint(row) => constraint(&mut scope, row, parsed_cleanly),
            Statement::Broken(name) => scope.declare(name, Meaning::Broken),
        }
        scope.unbind_to(0);
        reached.append(&mut scope.uses);
    }
    errors.append(&mut scope.errors);
    if errors.is_empty() {
        let span = model
            .header
            .as_ref()
            .map_or_else(proc_macro2::Span::call_site, |header| header.name.span());
        if model.vars().next().is_none() {
            errors.push(Error::new(
                span,
                "a model needs a variable; declare one with `var x;`",
            ));
        } else if !has_objective && model.constraints().next().is_none() {
            errors.push(Error::new(
                span,
                "a model needs an objective or a constraint; add `minimize ...;` or `subject \
                 to ...;`",
            ));
        }
    }
    // A variable counts as used through any `let` that is itself used.
    let mut used = HashSet::new();
    while let Some(name) = reached.pop() {
        reached.extend(used_by_let.remove(&name).unwrap_or_default());
        used.insert(name);
    }
    model
        .vars()
        .map(|var| var.name.clone())
        .filter(|name| !used.contains(&spelling(name)))
        .collect()
}

fn declared_name(statement: &Statement) -> Option<&Ident> {
    match statement {
        Statement::Param(param) => Some(&param.name),
        Statement::Var(var) => Some(&var.name),
        Statement::Let(definition) => Some(&definition.name),
        _ => None,
    }
}

/// Checks a family's ranges, binds its indices, and returns the ranges that are literal.
fn axes(scope: &mut Scope, axes: &mut [Axis]) -> Vec<Option<(std::ops::Range<i128>, String)>> {
    let indices: Vec<Ident> = axes
        .iter()
        .filter_map(|axis| axis.binding.clone())
        .collect();
    let mut ranges = Vec::new();
    for axis in axes {
        let written = format!(
            "{}{}{}",
            text(&axis.start),
            if axis.inclusive { "..=" } else { ".." },
            text(&axis.end)
        );
        let start = integer(&axis.start);
        let end = integer(&axis.end);
        let mut words = written.split(|c: char| !c.is_alphanumeric() && c != '_');
        let own_index = words.find(|word| {
            indices.iter().any(|index| index == word)
                && !scope.all_names.iter().any(|name| name == word)
        });
        let fault = match (start, end, own_index) {
            (.., Some(index)) => Some(format!(
                "a family fills a box, so its ranges cannot depend on `{index}`; declare the \
                 whole box and use part of it"
            )),
            (Some(..0), ..) | (_, Some(..0), _) => Some(
                "a family's indices are `usize`; shift the range to start at 0 or above".into(),
            ),
            (Some(start), Some(end), _) if start > end => Some(format!(
                "the range `{written}` runs backwards; put its smaller end first"
            )),
            _ => None,
        };
        ranges.push(
            start
                .zip(end)
                .filter(|_| fault.is_none())
                .map(|(start, end)| (start..end + i128::from(axis.inclusive), written)),
        );
        match fault {
            Some(message) => scope.error(axis.start.span(), message),
            None => {
                for end in [&mut axis.start, &mut axis.end] {
                    plain::resolve(scope, end, Place::Index);
                }
            }
        }
    }
    for (position, index) in indices.iter().enumerate() {
        if indices[..position].contains(index) {
            scope.error(
                index.span(),
                format!("`{index}` already names an index of this family; give each its own name"),
            );
        }
        scope.bind(index);
    }
    ranges
}

fn variable(scope: &mut Scope, var: &mut Var) {
    let ranges = axes(scope, &mut var.axes);
    let in_bound = "a bound is data and cannot depend on a variable; state it as a constraint \
        after `subject to`";
    limits(scope, &mut var.lower, &mut var.upper, in_bound);
    if let Some(start) = &mut var.start {
        require_data(
            scope,
            start,
            "a start is data and cannot depend on a variable; name the value with `let` and use \
             it in both",
        );
    }
    scope.declare(
        &var.name,
        Meaning::Symbol {
            degree: Degree::Linear,
            ranges,
        },
    );
}

fn constraint(scope: &mut Scope, row: &mut Constraint, parsed_cleanly: bool) {
    if let Some(name) = &row.name {
        if scope.constraint_names.contains(&spelling(name)) {
            scope.error(
                name.span(),
                format!(
                    "there is already a constraint called `{name}`; give this one another name"
                ),
            );
        }
        scope.constraint_names.push(spelling(name));
    }
    for over in row.generators.iter_mut() {
        generators(scope, over);
    }
    expression(scope, &mut row.body);
    limits(
        scope,
        &mut row.lower,
        &mut row.upper,
        "the ends of a range are data; with a variable at an end, write two constraints",
    );
    if parsed_cleanly {
        require_variable(
            scope,
            &row.body,
            "this constraint mentions no variable; check data in Rust before solving, or declare \
             the unknown with `var`",
        );
    }
}

fn limits(scope: &mut Scope, lower: &mut Option<Expr>, upper: &mut Option<Expr>, not_data: &str) {
    let before = scope.errors.len();
    for limit in lower.iter_mut().chain(upper.iter_mut()) {
        require_data(
            scope,
            limit,
            if scope.errors.len() == before {
                not_data
            } else {
                ""
            },
        );
    }
    if let (Some(lower), Some(upper)) = (lower, upper)
        && let (Some(low), Some(high)) = (lower.literal(), upper.literal())
        && low > high
    {
        scope.error(
            lower.span,
            format!("the lower bound {low} is above the upper bound {high}; swap them"),
        );
    }
}

/// An empty `message` says that the mistake was already reported.
fn require_data(scope: &mut Scope, expr: &mut Expr, message: &str) {
    expression(scope, expr);
    if !expr.is_data() && !message.is_empty() {
        scope.error(expr.span, message);
    }
}

/// Bare numbers pass, since generated models hold them: `minimize 0;`.
fn require_variable(scope: &mut Scope, expr: &Expr, message: &str) {
    let only_numbers = match &expr.kind {
        Kind::Sum(terms) => terms.iter().all(|(_, term)| term.literal().is_some()),
        _ => expr.literal().is_some(),
    };
    if expr.is_data() && !only_numbers && scope.errors.is_empty() {
        scope.error(expr.span, message);
    }
}
