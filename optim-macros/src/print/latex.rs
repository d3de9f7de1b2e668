//! Statements as mathematics.

use super::{Binding, binding, joined, logic, number, sides};
use crate::ast::{Axis, Domain, Expr, Generators, Kind, Statement, Values, Var, text};
use syn::Expr as Rust;

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma \
     tau phi chi psi omega";
/// The functions for which LaTeX has a command of the same name.
const COMMANDS: &str = "sin cos tan sinh cosh tanh exp ln max min";

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// Text in which no character has a meaning to LaTeX.
fn escaped(text: &str) -> String {
    let escape = |letter: char| match letter {
        '_' | '&' | '%' | '#' | '$' | '{' | '}' => format!("\\{letter}"),
        '\\' | '^' | '~' => format!("\\char{}{{}}", u32::from(letter)),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}

fn name(word: &impl quote::ToTokens) -> String {
    let word = text(word);
    let word = word.trim_start_matches("r#");
    match word {
        "PI" => "\\pi".into(),
        "f64::INFINITY" => "\\infty".into(),
        _ if is_among(word, GREEK) => format!("\\{word}"),
        _ if word.len() == 1 && word != "_" => word.into(),
        _ => format!("\\mathrm{{{}}}", escaped(word)),
    }
}

fn relation(operator: &str) -> &str {
    match operator {
        "<=" => "\\le",
        ">=" => "\\ge",
        "==" => "=",
        "!=" => "\\ne",
        "&&" => "\\land",
        "||" => "\\lor",
        "*" => "\\cdot",
        "%" => "\\bmod",
        "&" => "\\&",
        "^" => "\\oplus",
        other => other,
    }
}

fn fenced(inner: &str) -> String {
    format!("\\left({inner}\\right)")
}

fn subscripted(stem: String, indices: &str) -> String {
    if indices.is_empty() {
        stem
    } else {
        format!("{stem}_{{{indices}}}")
    }
}

/// Plain Rust as mathematics where it has a usual form, and otherwise as code.
fn rust(expr: &Rust) -> String {
    match expr {
        Rust::Path(path) => name(path),
        Rust::Lit(syn::ExprLit {
            lit: syn::Lit::Int(_) | syn::Lit::Float(_),
            ..
        }) => escaped(&text(expr)),
        Rust::Group(syn::ExprGroup { expr, .. })
        | Rust::Reference(syn::ExprReference { expr, .. })
        | Rust::Cast(syn::ExprCast { expr, .. }) => rust(expr),
        Rust::Paren(inner) => fenced(&rust(&inner.expr)),
        Rust::Unary(unary) => match unary.op {
            syn::UnOp::Neg(_) => format!("-{}", rust(&unary.expr)),
            syn::UnOp::Not(_) => format!("\\lnot {}", rust(&unary.expr)),
            _ => rust(&unary.expr),
        },
        Rust::Binary(both) => format!(
            "{} {} {}",
            rust(&both.left),
            relation(&text(&both.op)),
            rust(&both.right)
        ),
        Rust::Tuple(tuple) => joined(&tuple.elems, rust, ", "),
        Rust::Array(array) => fenced(&joined(&array.elems, rust, ", ")),
        Rust::Range(range) => joined(
            [&range.start, &range.end],
            |end| end.as_deref().map(rust).unwrap_or_default(),
            ":",
        ),
        Rust::Index(_) => {
            let mut indices = Vec::new();
            let mut stem = expr;
            while let Rust::Index(index) = stem {
                indices.insert(0, rust(&index.index));
                stem = &index.expr;
            }
            if indices == [":"] {
                rust(stem)
            } else {
                subscripted(rust(stem), &indices.join(", "))
            }
        }
        Rust::Field(field) => format!("{}.{}", rust(&field.base), name(&field.member)),
        Rust::MethodCall(call) if call.method == "len" => {
            format!("\\lvert {} \\rvert", rust(&call.receiver))
        }
        Rust::MethodCall(call) if call.method == "iter" || call.method == "keys" => {
            rust(&call.receiver)
        }
        _ => format!("\\texttt{{{}}}", escaped(&text(expr))),
    }
}

/// The first and the last value of a range.
fn ends(start: &Rust, end: &Rust, is_inclusive: bool) -> (String, String) {
    let last = match text(end).parse::<i64>() {
        _ if is_inclusive => rust(end),
        Ok(end) => (end - 1).to_string(),
        Err(_) => format!("{} - 1", rust(end)),
    };
    (rust(start), last)
}

fn range_of(items: &Rust) -> Option<(String, String)> {
    let Rust::Range(range) = items else {
        return None;
    };
    Some(ends(
        range.start.as_ref()?,
        range.end.as_ref()?,
        matches!(range.limits, syn::RangeLimits::Closed(_)),
    ))
}

fn pattern(bound: &syn::Pat) -> String {
    match bound {
        syn::Pat::Ident(only) => name(&only.ident),
        syn::Pat::Reference(inner) => pattern(&inner.pat),
        syn::Pat::Tuple(parts) => format!("({})", joined(&parts.elems, pattern, ", ")),
        _ => format!("\\texttt{{{}}}", escaped(&text(bound))),
    }
}

fn generators(over: &Generators) -> Vec<String> {
    let one = |(bound, items): &(syn::Pat, Rust)| match range_of(items) {
        Some((first, last)) => format!("{} = {first}, \\dots, {last}", pattern(bound)),
        None => format!("{} \\in {}", pattern(bound), rust(items)),
    };
    over.loops
        .iter()
        .map(one)
        .chain(over.condition.iter().map(rust))
        .collect()
}

/// A formula, and what it ranges over.
fn qualified(formula: String, over: &[String]) -> String {
    if over.is_empty() {
        formula
    } else {
        format!("{formula}, \\quad {}", over.join(",\\ "))
    }
}

/// A family's member, and what its indices range over.
fn member(stem: &syn::Ident, domain: &Domain) -> (String, Vec<String>) {
    let index = |(position, axis): (usize, &Axis)| {
        axis.binding
            .as_ref()
            .map_or_else(|| "ijklmp"[position..=position].into(), name)
    };
    let (indices, over): (Vec<String>, Vec<String>) = match domain {
        Domain::Keys(over) => (over.names().iter().map(name).collect(), generators(over)),
        Domain::Ranges(axes) => {
            let with_range = |numbered: (usize, &Axis)| {
                let (first, last) = ends(&numbered.1.start, &numbered.1.end, numbered.1.inclusive);
                (
                    index(numbered),
                    format!("{} = {first}, \\dots, {last}", index(numbered)),
                )
            };
            axes.iter().enumerate().map(with_range).unzip()
        }
    };
    (subscripted(name(stem), &indices.join(", ")), over)
}

fn variable(var: &Var) -> String {
    let (member, over) = member(&var.name, &var.domain);
    let bounded = match [&var.lower, &var.upper].map(|bound| bound.as_ref().map(expression)) {
        [Some(lower), Some(upper)] => format!("{lower} \\le {member} \\le {upper}"),
        [Some(lower), None] => format!("{member} \\ge {lower}"),
        [None, Some(upper)] => format!("{member} \\le {upper}"),
        [None, None] => member.clone(),
    };
    let set = match var.values {
        Values::Real => return qualified(bounded, &over),
        Values::Integer => "\\mathbf{Z}",
        Values::Binary => "\\{0, 1\\}",
    };
    let before = if bounded == member {
        String::new()
    } else {
        bounded + ",\\ "
    };
    qualified(format!("{before}{member} \\in {set}"), &over)
}

pub fn statement(statement: &Statement) -> String {
    match statement {
        Statement::Var(var) => variable(var),
        Statement::Block(block) => {
            let (member, over) = member(&block.name, &block.domain);
            let ty = escaped(&super::plain::type_text(&block.ty));
            qualified(format!("{member} : \\texttt{{{ty}}}"), &over)
        }
        Statement::Let(definition) => {
            let (member, over) = member(&definition.name, &definition.domain);
            qualified(
                format!("{member} = {}", expression(&definition.value)),
                &over,
            )
        }
        Statement::Unpack(unpack) => {
            let names = joined(
                &unpack.names,
                |own| own.as_ref().map_or("\\cdot".into(), name),
                ", ",
            );
            format!("({names}) = {}", expression(&unpack.value))
        }
        Statement::Function(function) => {
            format!(
                "{}({}) = {}",
                name(&function.name),
                joined(&function.parameters, name, ", "),
                expression(&function.body)
            )
        }
        Statement::Objective(objective) => expression(&objective.value),
        Statement::Constraint(row) => {
            let (sides, operator) = sides(row);
            let formula = joined(sides, expression, &format!(" {} ", relation(operator)));
            let label = row
                .name
                .as_ref()
                .map(|name| format!(" && \\text{{({})}}", escaped(&text(name))));
            qualified(
                formula,
                &row.generators.as_ref().map(generators).unwrap_or_default(),
            ) + &label.unwrap_or_default()
        }
        Statement::Param(_) | Statement::Broken(_) => String::new(),
    }
}

fn within(expr: &Expr, least: Binding) -> String {
    // A big operator takes in all the factors that follow it.
    let own = if matches!(expr.kind, Kind::Fold(..) | Kind::Reduce(..)) {
        Binding::Product
    } else {
        binding(expr)
    };
    if own < least && !matches!(expr.kind, Kind::If(_))
        || own == Binding::Loose && least > Binding::Product
    {
        fenced(&expression(expr))
    } else {
        expression(expr)
    }
}

fn condition(test: &Expr) -> String {
    let operand = |part: &Expr| {
        if logic(part).is_some() {
            fenced(&condition(part))
        } else {
            condition(part)
        }
    };
    match logic(test) {
        Some(("!", only)) => format!("\\lnot {}", fenced(&condition(only[0]))),
        Some((operator, both)) => joined(both, operand, &format!(" {} ", relation(operator))),
        None => expression(test),
    }
}

fn product(factors: &[(char, Expr)]) -> String {
    let mut done = String::new();
    for (position, (operator, factor)) in factors.iter().enumerate() {
        let is_last = position + 1 == factors.len();
        let is_numerator = factors.get(position + 1).is_some_and(|next| next.0 == '/');
        let is_signed = matches!(&factor.kind, Kind::Sum(terms) if terms.len() == 1 && !matches!(terms[0].1.kind, Kind::Fold(..)));
        let is_open_ended = is_last && matches!(factor.kind, Kind::Fold(..));
        let own = if position == 0 && (is_numerator || is_signed) || is_open_ended {
            expression(factor)
        } else {
            within(factor, Binding::Power)
        };
        let is_numeral = own.starts_with(|letter: char| letter.is_ascii_digit());
        done = match operator {
            _ if position == 0 => own,
            '/' => format!("\\frac{{{done}}}{{{}}}", expression(factor)),
            '%' => format!("{done} \\bmod {own}"),
            _ if is_numeral => format!("{done} \\cdot {own}"),
            _ => format!("{done} \\, {own}"),
        };
    }
    done
}

fn applied(word: &str, arguments: &[Expr]) -> String {
    let all = joined(arguments, expression, ", ");
    match (word, arguments) {
        ("sqrt", _) => format!("\\sqrt{{{all}}}"),
        ("cbrt", _) => format!("\\sqrt[3]{{{all}}}"),
        ("abs", _) => format!("\\left\\lvert {all} \\right\\rvert"),
        ("norm", [_]) => format!("\\left\\lVert {all} \\right\\rVert"),
        ("dot", [_, _]) => format!("\\left\\langle {all} \\right\\rangle"),
        ("sum" | "prod", [only]) => format!("\\{word} {}", within(only, Binding::Product)),
        _ if is_among(word, COMMANDS) => format!("\\{word}{}", fenced(&all)),
        _ => format!("\\operatorname{{{}}}{}", escaped(word), fenced(&all)),
    }
}

fn fold(word: &syn::Ident, body: &Expr, over: &Generators) -> String {
    let limits = match (&over.loops[..], &over.condition) {
        ([(bound, items)], None) if word == "sum" || word == "prod" => range_of(items)
            .map(|(first, last)| format!("_{{{} = {first}}}^{{{last}}}", pattern(bound))),
        _ => None,
    };
    let limits =
        limits.unwrap_or_else(|| format!("_{{\\substack{{{}}}}}", generators(over).join(" \\\\ ")));
    format!("\\{word}{limits} {}", within(body, Binding::Product))
}

fn expression(expr: &Expr) -> String {
    match &expr.kind {
        Kind::Number(value) => match number(*value).split_once('e') {
            Some((digits, exponent)) => format!("{{{digits} \\times 10^{{{exponent}}}}}"),
            None => number(*value),
        },
        Kind::Rust(plain) | Kind::Flag(plain) => rust(plain),
        Kind::Symbol(_) | Kind::Part(_) => String::new(),
        Kind::Undecided(both) => expression(&both.model),
        Kind::Sum(terms) => {
            let term = |(position, (sign, term)): (usize, &(char, Expr))| match (position, sign) {
                (0, '+') => within(term, Binding::Sum),
                (0, _) => format!("-{}", within(term, Binding::Product)),
                _ => format!(" {sign} {}", within(term, Binding::Product)),
            };
            joined(terms.iter().enumerate(), term, "")
        }
        Kind::Product(factors) => product(factors),
        Kind::Power(base, exponent) => format!(
            "{}^{{{}}}",
            within(base, Binding::Atom),
            expression(exponent)
        ),
        Kind::Compare(operator, left, right) => format!(
            "{} {} {}",
            expression(left),
            relation(operator),
            expression(right)
        ),
        Kind::Function(word, items) | Kind::Reduce(word, items) => {
            applied(&word.to_string(), items)
        }
        Kind::Call(call) => applied(&call.name(), &call.arguments),
        Kind::List(items) => fenced(&joined(items, expression, ", ")),
        Kind::Collect(body, over) => {
            subscripted(fenced(&expression(body)), &generators(over).join(",\\ "))
        }
        Kind::Pick(vector, index) => subscripted(
            format!("{{{}}}", within(vector, Binding::Atom)),
            &rust(index),
        ),
        Kind::Fold(word, body, over) => fold(word, body, over),
        Kind::If(parts) => format!(
            "\\begin{{cases}} {} & \\text{{if }} {} \\\\ {} & \\text{{otherwise}} \\end{{cases}}",
            expression(&parts[1]),
            condition(&parts[0]),
            expression(&parts[2])
        ),
    }
}
