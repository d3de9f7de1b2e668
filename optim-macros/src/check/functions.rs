//! Calls: of local functions, which are put in place, of `dot` and `norm`, and of users' own.

use super::expression::{decide, expression, finish, needs_model};
use super::plain::{self, Place};
use super::scope::{Meaning, Scope};
use super::shape::is_made_vector;
use crate::ast::{Expr, Function, Kind, Shape, WHOLE, hidden, local, spelling};
use proc_macro2::{Literal, Span, TokenStream};
use quote::{quote, quote_spanned};
use std::rc::Rc;
use syn::Ident;

/// Local functions that call one another can double a statement at each level. This is as far as
/// the compiler copes.
const MOST_INLINED: usize = 50_000;

/// Checks a definition once, with arguments of which nothing is known.
pub fn define(scope: &mut Scope, function: &Rc<Function>) {
    let errors = scope.errors.len();
    let uses = scope.uses.len();
    let unknown = vec![None; function.parameters.len()];
    scope.within(function, unknown, |scope| {
        expression(scope, &mut function.body.clone())
    });
    scope.uses.truncate(uses);
    let is_sound = scope.errors.len() == errors;
    scope.declare(
        &function.name,
        if is_sound {
            Meaning::Function(function.clone())
        } else {
            Meaning::Broken
        },
    );
}

pub fn call(scope: &mut Scope, expr: &mut Expr) {
    let Kind::Call(call) = &mut expr.kind else {
        return;
    };
    if let Some(receiver) = &mut call.receiver {
        plain::resolve(scope, receiver, Place::Value);
    }
    let name = syn::parse2::<Ident>(call.path.clone())
        .ok()
        .filter(|_| call.receiver.is_none());
    let meaning = name.as_ref().and_then(|name| scope.meaning(name));
    let is_rust = !matches!(meaning, Some(Meaning::Function(_)));
    arguments(scope, &mut call.arguments, is_rust);
    let Some(name) = name else {
        return finish(scope, expr);
    };
    match meaning {
        Some(Meaning::Function(function)) => {
            let arguments = std::mem::take(&mut call.arguments);
            return inline(scope, expr, &function, arguments);
        }
        Some(Meaning::Param(_)) => {
            let model = hidden("__model", name.span());
            call.path = quote_spanned!(name.span()=> (#model.#name));
        }
        Some(Meaning::Binding(own)) => call.path = quote!(#own),
        Some(Meaning::Symbol(_) | Meaning::Block(_) | Meaning::Argument(_)) => scope.error(
            name.span(),
            format!(
                "`{name}` is not a function; index it as `{name}[i]`, or multiply with \
                 `{name} * (...)`"
            ),
        ),
        Some(Meaning::Broken) => {}
        None if scope.inlining.contains(&name) => scope.error(
            name.span(),
            format!(
                "`{name}` cannot call itself; write a recurrence, as in `let y[k in 0..=n] = \
                 if k == 0 {{ a }} else {{ f(y[k - 1]) }};`"
            ),
        ),
        None if scope.all_functions.contains(&spelling(&name)) => scope.undeclared(&name),
        None if (name == "dot" || name == "norm")
            && call.arguments.iter().any(shows_variable_vector) =>
        {
            let wanted = if name == "dot" {
                "two vectors"
            } else {
                "one vector"
            };
            if call.arguments.len() == 1 + usize::from(name == "dot") {
                expr.kind = Kind::Reduce(name, std::mem::take(&mut call.arguments));
            } else {
                scope.error(
                    name.span(),
                    format!(
                        "`{name}` takes {wanted}; to call a function of your own, write its \
                     path, as in `self::{name}`"
                    ),
                );
            }
        }
        None => {}
    }
    finish(scope, expr);
}

/// Whether `dot` or `norm` of this can only be the built-in: it has variables, and either is a
/// vector or holds a call on one.
fn shows_variable_vector(expr: &Expr) -> bool {
    fn has_call_on_vector(expr: &Expr) -> bool {
        let is_call = matches!(expr.kind, Kind::Call(_));
        let counts = |part: &Expr| is_call && is_made_vector(part) || has_call_on_vector(part);
        expr.shape == Shape::Open && expr.children().into_iter().any(counts)
    }
    !expr.is_data() && (expr.is_vector() || has_call_on_vector(expr))
}

/// A list of data goes to a Rust function as the array that it is, except beside a vector.
fn arguments(scope: &mut Scope, arguments: &mut [Expr], is_rust: bool) {
    let mut undecided = Vec::new();
    let mut keeps_arrays = is_rust;
    for argument in arguments {
        if matches!(&argument.kind, Kind::Undecided(both) if !needs_model(scope, both)) {
            undecided.push(argument);
            continue;
        }
        expression(scope, argument);
        keeps_arrays &= !is_made_vector(argument);
    }
    for argument in undecided {
        if keeps_arrays {
            decide(scope, argument);
        }
        expression(scope, argument);
    }
}

fn inline(scope: &mut Scope, expr: &mut Expr, function: &Function, arguments: Vec<Expr>) {
    let Function {
        name,
        parameters,
        body,
    } = function;
    let fault = if arguments.len() != parameters.len() {
        let noun = if parameters.len() == 1 {
            "argument"
        } else {
            "arguments"
        };
        format!(
            "`{name}` takes {} {noun}, not {}",
            parameters.len(),
            arguments.len()
        )
    } else if scope.inlined > MOST_INLINED {
        format!(
            "local functions make this statement more than {MOST_INLINED} terms long; \
                 name some of their results with `let`, or write a Rust function"
        )
    } else {
        let span = expr.span;
        *expr = body.clone();
        let arguments = arguments
            .into_iter()
            .map(|argument| Some(Rc::new(argument)))
            .collect();
        scope.within(function, arguments, |scope| expression(scope, expr));
        expr.span = span;
        return;
    };
    scope.error(expr.span, fault);
    expr.shape = Shape::Open;
}

/// A checked argument as plain Rust, if it is a name or simple arithmetic.
pub fn as_rust(expr: &Expr, wants_integer: bool) -> Option<TokenStream> {
    let span = expr.span;
    let number = |mut literal: Literal| {
        literal.set_span(span);
        quote!(#literal)
    };
    Some(match &expr.kind {
        Kind::Rust(rust) => quote_spanned!(span=> (#rust)),
        Kind::Number(value) if wants_integer && value.fract() == 0.0 => {
            number(Literal::u64_unsuffixed(*value as u64))
        }
        Kind::Number(value) => number(Literal::f64_suffixed(*value)),
        Kind::Symbol(symbol) if symbol.slice().is_none() => {
            let table = local(&symbol.name);
            let indices = &symbol.indices;
            let value = if indices.is_empty() {
                quote!(#table)
            } else {
                quote!(#table[(#(#indices),*)])
            };
            let whole = Ident::new(WHOLE, Span::call_site());
            if wants_integer {
                quote_spanned!(span=> #whole(#value))
            } else {
                value
            }
        }
        Kind::Sum(items) | Kind::Product(items) => {
            let mut code = TokenStream::new();
            for (position, (operator, item)) in items.iter().enumerate() {
                code.extend(match (position, operator) {
                    // Integers divide in another way.
                    (_, '/') => return None,
                    (_, '-') => quote_spanned!(span=> -),
                    (0, _) => TokenStream::new(),
                    (_, '+') => quote_spanned!(span=> +),
                    (_, '*') => quote_spanned!(span=> *),
                    _ => quote_spanned!(span=> %),
                });
                code.extend(as_rust(item, wants_integer)?);
            }
            quote_spanned!(span=> (#code))
        }
        _ => return None,
    })
}
