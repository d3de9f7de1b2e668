//! Expressions become formulas: postfix text for the arithmetic, and Rust for the loops and data
//! that feed it.

use super::guards::{guarded, guarded_index};
use crate::ast::{Expr, Generators, Kind, hidden, local, pattern_names, spelling, text};

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use std::collections::HashMap;
use std::fmt::Write;
use syn::Ident;

/// Collects a model's formulas while it writes the code that uses them.
#[derive(Default)]
pub struct Emitter {
    /// Each formula's postfix text, and the names of its data for messages.
    pub formulas: Vec<(String, Vec<String>)>,
    /// How many generators enclose the code being written.
    depth: usize,
}

/// The inputs of one formula, each evaluated once however often it is written.
#[derive(Default)]
struct Inputs {
    code: Vec<TokenStream>,
    names: Vec<String>,
    positions: HashMap<String, usize>,
}

impl Inputs {
    fn position(&mut self, code: TokenStream, name: String) -> usize {
        *self.positions.entry(code.to_string()).or_insert_with(|| {
            self.code.push(code);
            self.names.push(name);
            self.code.len() - 1
        })
    }
}

#[derive(Default)]
struct Formula {
    postfix: String,
    operands: Inputs,
    data: Inputs,
}

impl Formula {
    fn word(&mut self, word: impl std::fmt::Display) {
        let _ = write!(self.postfix, "{word} ");
    }
}

pub fn builder() -> Ident {
    hidden("__builder", Span::call_site())
}

fn temporary(name: &str) -> Ident {
    hidden(name, Span::call_site())
}

impl Emitter {
    /// Code of type `f64` for an expression that is data.
    pub fn number(&mut self, expr: &Expr) -> TokenStream {
        if let Some(value) = expr.literal() {
            return quote!(#value);
        }
        self.input(expr).unwrap_or_else(|| {
            let builder = builder();
            let data = temporary("__data");
            let (id, _, values) = self.formula(expr);
            quote!({ let #data = [#(#values),*]; #builder.number(#id, &#data) })
        })
    }

    /// Code of type `Operand`.
    pub fn operand(&mut self, expr: &Expr) -> TokenStream {
        let direct = if expr.is_data() {
            None
        } else {
            self.input(expr)
        };
        direct.unwrap_or_else(|| self.summed(expr))
    }

    /// Code for a new node that holds `expr`.
    pub fn summed(&mut self, expr: &Expr) -> TokenStream {
        self.node(|emitter| emitter.add(expr))
    }

    fn node(&mut self, fill: impl FnOnce(&mut Self) -> TokenStream) -> TokenStream {
        let builder = builder();
        let node = temporary("__node");
        let fill = fill(self);
        quote!({ let #node = #builder.open()?; #fill #node })
    }

    /// A statement that adds `expr` to the innermost open node.
    fn add(&mut self, expr: &Expr) -> TokenStream {
        match &expr.kind {
            Kind::Fold(name, body, over) if name == "sum" && !expr.is_data() => {
                self.each(over, |emitter| emitter.add(body))
            }
            _ => {
                let builder = builder();
                let node = temporary("__node");
                let slots = temporary("__operands");
                let data = temporary("__data");
                let (id, operands, values) = self.formula(expr);
                quote!({
                    let #slots = [#(#operands),*];
                    let #data = [#(#values),*];
                    #builder.add(#node, #id, &#slots, &#data)?;
                })
            }
        }
    }

    fn formula(&mut self, expr: &Expr) -> (usize, Vec<TokenStream>, Vec<TokenStream>) {
        let mut formula = Formula::default();
        self.write(expr, &mut formula);
        self.formulas.push((formula.postfix, formula.data.names));
        (
            self.formulas.len() - 1,
            formula.operands.code,
            formula.data.code,
        )
    }

    fn write(&mut self, expr: &Expr, formula: &mut Formula) {
        if let Some(code) = self.input(expr) {
            let (letter, inputs) = if expr.is_data() {
                ('$', &mut formula.data)
            } else {
                ('@', &mut formula.operands)
            };
            let position = inputs.position(code, describe(expr));
            return formula.word(format_args!("{letter}{position}"));
        }
        match &expr.kind {
            Kind::Number(value) => formula.word(format_args!("#{value:?}")),
            Kind::Sum(items) | Kind::Product(items) => {
                for (position, (operator, item)) in items.iter().enumerate() {
                    self.write(item, formula);
                    match (position, operator) {
                        (0, '-') => formula.word("neg"),
                        (0, _) => {}
                        _ => formula.word(operator),
                    }
                }
            }
            Kind::Power(left, right) | Kind::Compare(_, left, right) => {
                self.write(left, formula);
                self.write(right, formula);
                formula.word(if let Kind::Compare(operator, ..) = expr.kind {
                    operator
                } else {
                    "^"
                });
            }
            Kind::Function(name, arguments) => {
                for (position, argument) in arguments.iter().enumerate() {
                    self.write(argument, formula);
                    if position > 0 || arguments.len() == 1 {
                        formula.word(name);
                    }
                }
            }
            Kind::If(parts) => {
                for part in parts.iter() {
                    self.write(part, formula);
                }
                formula.word("if");
            }
            Kind::Rust(_)
            | Kind::Flag(_)
            | Kind::Symbol { .. }
            | Kind::UserFunction(..)
            | Kind::Fold(..) => {}
        }
    }

    /// Code for an expression that Rust must evaluate: an `f64` if it is data, else an `Operand`.
    fn input(&mut self, expr: &Expr) -> Option<TokenStream> {
        let builder = builder();
        let span = expr.span;
        Some(match &expr.kind {
            Kind::Rust(rust) => {
                let value = guarded(rust);
                quote_spanned!(span=> __optim::real(&(#value)))
            }
            Kind::Flag(rust) => {
                let value = guarded(rust);
                quote_spanned!(span=> __optim::flag(&(#value)))
            }
            Kind::Symbol { name, indices } if indices.is_empty() => {
                quote::ToTokens::into_token_stream(local(name))
            }
            Kind::Symbol { name, indices } => {
                let family = local(name);
                let indices = indices.iter().map(|index| position(index, Some(name)));
                quote!(#builder.entry(&#family, [#(#indices),*]))
            }
            Kind::Compare(operator, left, right) => {
                // Two Rust values need not be numbers to be compared.
                let (Kind::Rust(left), Kind::Rust(right)) = (&left.kind, &right.kind) else {
                    return None;
                };
                let left = guarded(left);
                let right = guarded(right);
                let method = Ident::new(
                    if ["==", "!="].contains(operator) {
                        "equate"
                    } else {
                        "order"
                    },
                    span,
                );
                quote_spanned!(span=> (&__optim::Pair(&(#left), &(#right))).#method(#operator))
            }
            Kind::If(parts) if parts[0].is_data() => {
                let test = self.number(&parts[0]);
                let [then, otherwise] = [&parts[1], &parts[2]].map(|part| {
                    if expr.is_data() {
                        self.number(part)
                    } else {
                        self.operand(part)
                    }
                });
                quote!((if #test > 0.0 { #then } else { #otherwise }))
            }
            Kind::Fold(name, ..) if name == "sum" && !expr.is_data() => self.summed(expr),
            Kind::Fold(name, body, over) => {
                let items = temporary("__items");
                let name = name.to_string();
                let each = self.each(over, |emitter| {
                    let item = if expr.is_data() {
                        emitter.number(body)
                    } else {
                        emitter.operand(body)
                    };
                    quote!(#items.push(#item);)
                });
                let start = if expr.is_data() {
                    quote!(__optim::NumberFold::new(#name))
                } else {
                    quote!(__optim::OperandFold::new(#name))
                };
                quote!({ let mut #items = #start; #each #items.finish(#builder)? })
            }
            Kind::UserFunction(path, arguments) => self.call(expr, path, arguments),
            _ => return None,
        })
    }

    fn call(&mut self, expr: &Expr, path: &TokenStream, arguments: &[Expr]) -> TokenStream {
        let builder = builder();
        let values = temporary("__values");
        let slots = temporary("__operands");
        let mut held = Vec::new();
        let mut passed = Vec::new();
        let mut operands = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            let name = hidden(&format!("__argument{position}"), argument.span);
            let span = argument.span;
            if argument.is_data() {
                let value = if let Kind::Rust(rust) = &argument.kind {
                    guarded(rust)
                } else {
                    self.number(argument)
                };
                held.push(
                    quote_spanned!(span=> let #name = (&__optim::Argument(&(#value))).hold();),
                );
                passed.push(quote_spanned!(span=> #name.pass()));
            } else {
                let slot = operands.len();
                operands.push(self.operand(argument));
                passed.push(quote_spanned!(span=> #values[#slot]));
            }
        }
        let call = quote_spanned!(expr.span=> #path(#(#passed),*));
        if expr.is_data() {
            return quote_spanned!(expr.span=> { #(#held)* (&__optim::Returned(#call)).number() });
        }
        let functions = temporary("__functions");
        let name = text(path);
        let function = quote!(move |#values: &[__Scalar]| -> __Scalar { #call });
        quote!({
            #(#held)*
            let #slots = [#(#operands),*];
            #builder.call(#functions.register(#name, #function), &#slots)?
        })
    }

    /// Loops that run the statement from `body` once for each combination of the generators.
    pub fn each(
        &mut self,
        over: &Generators,
        body: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        let builder = builder();
        let outer = self.depth;
        self.depth += over.loops.len();
        let mut code = body(self);
        self.depth = outer;
        if let Some(condition) = &over.condition {
            let condition = guarded(condition);
            code = quote!(if (#condition) { #code });
        }
        for (level, (pattern, iterable)) in over.loops.iter().enumerate().rev() {
            let span = syn::spanned::Spanned::span(iterable);
            let items = hidden("__iterator", span);
            let fewest = temporary("__fewest");
            let mut source = guarded(iterable);
            if is_parameter(iterable) {
                source = quote_spanned!(span=> ::core::clone::Clone::clone(&#source));
            }
            let depth = outer + level;
            let step = step(outer + level, &pattern_names(pattern));
            let source = quote_spanned!(span=> __optim::Iterable::iterate(#source));
            code = quote!({
                let (#items, #fewest) = #source;
                #builder.enter(#fewest)?;
                for #pattern in #items { #step #code }
                #builder.leave(#depth);
            });
        }
        code
    }

    /// Runs `body` as if inside the one loop that fills a family.
    pub fn in_family(&mut self, body: impl FnOnce(&mut Self) -> TokenStream) -> TokenStream {
        self.depth += 1;
        let code = body(self);
        self.depth -= 1;
        code
    }
}

/// Tells the builder which indices the code that follows belongs to.
pub fn step(depth: usize, names: &[Ident]) -> TokenStream {
    let builder = builder();
    let spellings = names.iter().map(spelling);
    let labels = names
        .iter()
        .map(|name| quote!((&__optim::Argument(&#name)).label()));
    quote!(#builder.step(#depth, &[#(#spellings),*], &[#(#labels),*])?;)
}

/// Code of type `usize` for an index or a range's end.
pub fn position(index: &syn::Expr, family: Option<&Ident>) -> TokenStream {
    let value = guarded_index(index, family.map(spelling));
    if matches!(index, syn::Expr::Lit(_)) {
        value
    } else {
        quote_spanned!(syn::spanned::Spanned::span(index)=> __optim::position(#value))
    }
}

/// A parameter or a field of one, which a loop cannot move out of the model.
fn is_parameter(expr: &syn::Expr) -> bool {
    match expr {
        syn::Expr::Field(field) => is_parameter(&field.base),
        syn::Expr::Index(index) => {
            !matches!(*index.index, syn::Expr::Range(_)) && is_parameter(&index.expr)
        }
        syn::Expr::Path(path) => path.path.is_ident("__model"),
        _ => false,
    }
}

fn describe(expr: &Expr) -> String {
    match &expr.kind {
        Kind::Rust(rust) => text(rust),
        Kind::Symbol { name, indices } if indices.is_empty() => spelling(name),
        Kind::Symbol { name, indices } => {
            format!(
                "{name}[{}]",
                indices.iter().map(text).collect::<Vec<_>>().join(", ")
            )
        }
        Kind::Fold(name, body, _) => format!("{name}({} for ...)", describe(body)),
        Kind::UserFunction(path, _) => format!("{}(...)", text(path)),
        Kind::If(_) => "if ...".into(),
        _ => "...".into(),
    }
}
