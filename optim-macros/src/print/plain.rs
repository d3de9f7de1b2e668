//! Statements in the model's own notation.

use super::{Binding, binding, joined, logic, number, sides};
use crate::ast::{Axis, Domain, Expr, Generators, Kind, Statement, Values, Var, text};

pub fn statement(statement: &Statement) -> String {
    match statement {
        Statement::Param(param) => format!("param {}: {}", param.name, type_text(&param.ty)),
        Statement::Block(block) => format!(
            "block {}{}: {} = {}",
            block.name,
            brackets(&block.domain, false),
            type_text(&block.ty),
            text(&block.value)
        ),
        Statement::Var(var) => variable(var),
        Statement::Let(definition) => {
            let brackets = brackets(&definition.domain, definition.is_vector);
            format!(
                "let {}{brackets} = {}",
                definition.name,
                expression(&definition.value)
            )
        }
        Statement::Unpack(unpack) => {
            let names = joined(
                &unpack.names,
                |name| name.as_ref().map_or("_".into(), text),
                ", ",
            );
            format!("let [{names}] = {}", expression(&unpack.value))
        }
        Statement::Function(function) => {
            format!(
                "let {}({}) = {}",
                function.name,
                joined(&function.parameters, text, ", "),
                expression(&function.body)
            )
        }
        Statement::Objective(objective) => {
            format!("{} {}", objective.keyword, expression(&objective.value))
        }
        Statement::Constraint(row) => {
            let name = row.name.as_ref().map(text).unwrap_or_default();
            let over = row
                .generators
                .as_ref()
                .map(|over| format!("[{}]", generators(over)))
                .unwrap_or_default();
            let colon = if name.is_empty() && over.is_empty() {
                ""
            } else {
                ": "
            };
            let (sides, relation) = sides(row);
            format!(
                "{name}{over}{colon}{}",
                joined(
                    sides,
                    |side| within(side, Binding::Sum),
                    &format!(" {relation} ")
                )
            )
        }
        Statement::Broken(_) => String::new(),
    }
}

pub fn type_text(ty: &syn::Type) -> String {
    text(ty)
        .replace(" < ", "<")
        .replace(" >", ">")
        .replace(" ;", ";")
}

fn variable(var: &Var) -> String {
    let bounds = match [&var.lower, &var.upper]
        .map(|bound| bound.as_ref().map(|bound| within(bound, Binding::Sum)))
    {
        [Some(lower), Some(upper)] => format!(" in {lower}..={upper}"),
        [Some(lower), None] => format!(" >= {lower}"),
        [None, Some(upper)] => format!(" <= {upper}"),
        [None, None] => String::new(),
    };
    let start = var
        .start
        .as_ref()
        .map(|start| format!(", start {}", expression(start)))
        .unwrap_or_default();
    let values = match var.values {
        Values::Real => "",
        Values::Integer => ", integer",
        Values::Binary => ", binary",
    };
    format!(
        "var {}{}{bounds}{values}{start}",
        var.name,
        brackets(&var.domain, false)
    )
}

fn brackets(domain: &Domain, of_vectors: bool) -> String {
    let axis = |axis: &Axis| {
        let name = axis
            .binding
            .as_ref()
            .map(|name| format!("{name} in "))
            .unwrap_or_default();
        format!(
            "{name}{}{}{}",
            text(&axis.start),
            if axis.inclusive { "..=" } else { ".." },
            text(&axis.end)
        )
    };
    let mut parts = match domain {
        Domain::Ranges(axes) => axes.iter().map(axis).collect(),
        Domain::Keys(over) => vec![generators(over)],
    };
    parts.extend(of_vectors.then(|| "..".into()));
    if parts.is_empty() {
        String::new()
    } else {
        format!("[{}]", parts.join(", "))
    }
}

fn generators(over: &Generators) -> String {
    let loops = joined(
        &over.loops,
        |(pattern, items)| format!("{} in {}", text(pattern), text(items)),
        ", ",
    );
    let condition = over
        .condition
        .as_ref()
        .map(|test| format!(" if {}", text(test)))
        .unwrap_or_default();
    (loops + &condition).trim_start().to_owned()
}

fn within(expr: &Expr, least: Binding) -> String {
    if binding(expr) < least {
        format!("({})", expression(expr))
    } else {
        expression(expr)
    }
}

fn condition(test: &Expr) -> String {
    let operand = |part: &Expr| {
        if logic(part).is_some() {
            format!("({})", condition(part))
        } else {
            condition(part)
        }
    };
    match logic(test) {
        Some(("!", only)) => format!("!({})", condition(only[0])),
        Some((operator, both)) => joined(both, operand, &format!(" {operator} ")),
        None => expression(test),
    }
}

fn expression(expr: &Expr) -> String {
    let list = |items: &[Expr]| joined(items, expression, ", ");
    match &expr.kind {
        Kind::Number(value) => number(*value),
        Kind::Rust(rust) | Kind::Flag(rust) => text(rust),
        Kind::Symbol(_) | Kind::Part(_) => String::new(),
        Kind::Undecided(both) => text(&both.plain),
        Kind::Sum(items) | Kind::Product(items) => {
            let is_sum = matches!(expr.kind, Kind::Sum(_));
            let item =
                |(position, (operator, item)): (usize, &(char, Expr))| match (position, operator) {
                    (0, '-') => format!("-{}", within(item, Binding::Product)),
                    (0, _) if is_sum || item.children().len() == 1 => within(item, Binding::Sum),
                    (0, _) => within(item, Binding::Product),
                    _ => format!(
                        " {operator} {}",
                        within(
                            item,
                            if is_sum {
                                Binding::Product
                            } else {
                                Binding::Power
                            }
                        )
                    ),
                };
            joined(items.iter().enumerate(), item, "")
        }
        Kind::Power(base, exponent) => format!(
            "{}^{}",
            within(base, Binding::Atom),
            within(exponent, Binding::Power)
        ),
        Kind::Compare(operator, left, right) => format!(
            "{} {operator} {}",
            within(left, Binding::Sum),
            within(right, Binding::Sum)
        ),
        Kind::Function(name, items) | Kind::Reduce(name, items) => {
            format!("{name}({})", list(items))
        }
        Kind::Call(call) => format!("{}({})", call.name(), list(&call.arguments)),
        Kind::List(items) => format!("[{}]", list(items)),
        Kind::Collect(body, over) => format!("[{} for {}]", expression(body), generators(over)),
        Kind::Pick(vector, index) => format!("{}[{}]", within(vector, Binding::Atom), text(index)),
        Kind::Fold(name, body, over) => {
            format!("{name}({} for {})", expression(body), generators(over))
        }
        Kind::If(parts) => format!(
            "if {} {{ {} }} else {{ {} }}",
            condition(&parts[0]),
            expression(&parts[1]),
            expression(&parts[2])
        ),
    }
}
