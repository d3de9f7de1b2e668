//! Finds every mistake that the text alone reveals, and resolves names on the way.

mod blocks;
mod degree;
mod expression;
mod families;
mod functions;
mod plain;
mod scope;
mod shape;
mod symbols;

use crate::ast::{Constraint, Degree, Expr, Kind, Model, Statement, Var, spelling};
use expression::{expression, generators};
use proc_macro2::Span;
use scope::{Meaning, Scope};
use shape::{PICK_ONE, require_number};
use std::collections::{HashMap, HashSet};
use syn::{Error, Ident};

/// What deserves a warning.
pub struct Warnings {
    /// The variables that neither the objective nor a constraint reaches.
    pub unused: Vec<Ident>,
    /// Where plain Rust has a `^`.
    pub carets: Vec<Span>,
}

pub fn model(model: &mut Model, errors: &mut Vec<Error>) -> Warnings {
    let mut scope = Scope::default();
    scope.all_names = model
        .statements
        .iter()
        .flat_map(Statement::declared_names)
        .map(spelling)
        .collect();
    let is_function = |statement: &&Statement| matches!(statement, Statement::Function(_));
    let functions = model.statements.iter().filter(is_function);
    scope.all_functions = functions
        .flat_map(Statement::declared_names)
        .map(spelling)
        .collect();
    let owner = model.header.as_ref().map(|header| header.name.clone());
    let mut has_objective = false;
    let mut reached = Vec::new();
    let mut used_by_let = HashMap::new();
    // Past a mistake, an expression may look like data only because a name in it is unknown.
    let parsed_cleanly = errors.is_empty();
    for statement in &mut model.statements {
        match statement {
            Statement::Param(param) => {
                if let Some(default) = &mut param.default {
                    plain::note_carets(&mut scope, default);
                }
                scope.declare(&param.name, Meaning::Param(shape::of_type(&param.ty)));
            }
            Statement::Var(var) => variable(&mut scope, var),
            Statement::Let(definition) => families::definition(&mut scope, definition),
            Statement::Block(block) => blocks::block(&mut scope, block, owner.as_ref()),
            Statement::Unpack(unpack) => families::unpack(&mut scope, unpack),
            Statement::Function(function) => functions::define(&mut scope, function),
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
                require_number(&mut scope, &objective.value, PICK_ONE);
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
        scope.inlined = 0;
        let mut uses = std::mem::take(&mut scope.uses);
        if let Statement::Let(_) | Statement::Unpack(_) = statement {
            used_by_let.extend(
                statement
                    .declared_names()
                    .into_iter()
                    .map(|name| (spelling(name), uses.clone())),
            );
        } else {
            reached.append(&mut uses);
        }
    }
    for block in model
        .blocks()
        .filter(|block| scope.constraint_names.contains(&spelling(&block.name)))
    {
        let message = format!(
            "a constraint is also called `{}`, and both would be fields of `duals`; rename one",
            block.name
        );
        errors.push(Error::new(block.name.span(), message));
    }
    // A named model that only defines values has a use as a block.
    let is_expression =
        |statement: &Statement| matches!(statement, Statement::Let(own) if !own.value.is_data());
    let only_defines = owner.is_some()
        && !has_objective
        && model.constraints().next().is_none()
        && model.statements.iter().any(is_expression);
    errors.append(&mut scope.errors);
    if errors.is_empty() && !only_defines && model.blocks().next().is_none() {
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
    // A variable counts as used through any `let` that is itself used, or that an outer model may use.
    if owner.is_some() && !has_objective {
        reached.extend(used_by_let.keys().cloned());
    }
    let mut used = HashSet::new();
    while let Some(name) = reached.pop() {
        reached.extend(used_by_let.remove(&name).unwrap_or_default());
        used.insert(name);
    }
    let names = model.vars().map(|var| var.name.clone());
    Warnings {
        unused: names
            .filter(|name| !used.contains(&spelling(name)))
            .collect(),
        carets: scope.carets,
    }
}

fn variable(scope: &mut Scope, var: &mut Var) {
    let family = families::domain(scope, &mut var.domain, Degree::Linear);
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
    for value in [&var.lower, &var.upper, &var.start]
        .into_iter()
        .flatten()
        .filter(|value| value.is_data())
    {
        require_number(
            scope,
            value,
            "each member takes its own, as in `var x[i in 0..n] >= low[i], start guess[i];`",
        );
    }
    scope.declare(&var.name, Meaning::Symbol(family));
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
    let parts: Vec<&Expr> = [&row.body]
        .into_iter()
        .chain(&row.lower)
        .chain(&row.upper)
        .collect();
    row.body.shape = shape::elementwise(scope, &parts);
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
