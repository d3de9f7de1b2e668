//! Expressions become formulas: postfix text for the arithmetic, and Rust for the loops and data
//! that feed it.

use super::guards::guarded;
use super::loops::position;
use super::vectors::Setting;
use crate::ast::{Expr, Kind, Symbol, hidden, local, spelling, text};

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use std::collections::HashMap;

use syn::Ident;

/// Collects a model's formulas while it writes the code that uses them.
#[derive(Default)]
pub struct Emitter {
    /// Each formula's postfix text, and the names of its data for messages.
    pub formulas: Vec<(String, Vec<String>)>,
    numbers: HashMap<(String, Vec<String>), usize>,
    /// The users' functions that are called on variables, each by its text and whether it takes
    /// data.
    pub callees: Vec<(String, bool)>,
    /// How many generators enclose the code being written.
    pub depth: usize,
}

/// The inputs of one formula, each evaluated once however often it is written.
#[derive(Default)]
pub struct Inputs {
    pub code: Vec<TokenStream>,
    pub names: Vec<String>,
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
pub struct Formula {
    postfix: String,
    pub operands: Inputs,
    pub data: Inputs,
    /// `None` if every input must be a single number.
    pub setting: Option<Setting>,
}

impl Formula {
    pub fn elementwise(setting: Setting) -> Self {
        Self {
            setting: Some(setting),
            ..Self::default()
        }
    }

    /// Writes the input that `code` gives.
    pub fn input(&mut self, code: TokenStream, name: String, is_data: bool) {
        let (letter, inputs) = if is_data {
            ('$', &mut self.data)
        } else {
            ('@', &mut self.operands)
        };
        let position = inputs.position(code, name);
        self.word(format_args!("{letter}{position}"));
    }

    pub fn word(&mut self, word: impl std::fmt::Display) {
        self.postfix += &format!("{word} ");
    }
}

pub fn builder() -> Ident {
    hidden("__builder", Span::call_site())
}

pub fn temporary(name: &str) -> Ident {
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

    pub fn node(&mut self, fill: impl FnOnce(&mut Self) -> TokenStream) -> TokenStream {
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
                let is_product = ["$0 @0 * ", "@0 $0 * "].contains(&self.formulas[id].0.as_str());
                let add = if is_product && self.depth > 0 {
                    quote!(add_product)
                } else {
                    quote!(add)
                };
                quote!({
                    let #slots = [#(#operands),*];
                    let #data = [#(#values),*];
                    #builder.#add(#node, #id, &#slots, &#data)?;
                })
            }
        }
    }

    fn formula(&mut self, expr: &Expr) -> (usize, Vec<TokenStream>, Vec<TokenStream>) {
        let mut formula = Formula::default();
        self.write(expr, &mut formula);
        (
            self.register(&formula),
            formula.operands.code,
            formula.data.code,
        )
    }

    /// The formula's number. Equal ones share it, so that equal inputs have equal code.
    pub fn register(&mut self, formula: &Formula) -> usize {
        let entry = (formula.postfix.clone(), formula.data.names.clone());
        *self.numbers.entry(entry).or_insert_with_key(|entry| {
            self.formulas.push(entry.clone());
            self.formulas.len() - 1
        })
    }

    pub fn write(&mut self, expr: &Expr, formula: &mut Formula) {
        let input = match formula.setting {
            Some(setting) => self.open_input(expr, setting),
            None => self.input(expr),
        };
        if let Some(code) = input {
            return formula.input(code, describe(expr), expr.is_data());
        }
        if self.write_with_matrix(expr, formula).is_some() {
            return;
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
            // The rest are inputs.
            _ => {}
        }
    }

    /// Code for an expression that Rust must evaluate: an `f64` if it is data, else an `Operand`.
    pub fn input(&mut self, expr: &Expr) -> Option<TokenStream> {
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
            Kind::Symbol(symbol) => member(symbol),
            Kind::Part(steps) => super::blocks::part(steps),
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
            Kind::Call(call) => self.call(expr, call, None),
            Kind::Reduce(name, vectors) => self.reduce(expr, name, vectors),
            Kind::Pick(vector, index) => {
                let name = describe(vector);
                let vector = self.vector(vector);
                let index = position(index, None);
                quote!(#vector.element(#index, #name)?)
            }
            _ => return None,
        })
    }
}

fn member(
    Symbol {
        name,
        indices,
        is_keyed,
    }: &Symbol,
) -> TokenStream {
    let builder = builder();
    let family = local(name);
    if indices.is_empty() {
        quote!(#family)
    } else if *is_keyed {
        let parts = indices.iter().map(guarded);
        quote!(#builder.member(&#family, &[#(&(#parts)),*]))
    } else {
        let indices = indices.iter().map(|index| position(index, Some(name)));
        quote!(#builder.entry(&#family, [#(#indices),*]))
    }
}

fn written(Symbol { name, indices, .. }: &Symbol) -> String {
    match indices.iter().map(text).collect::<Vec<_>>().join(", ") {
        none if none.is_empty() => spelling(name),
        indices => format!("{name}[{indices}]"),
    }
}

/// A short name for an expression, for messages.
pub fn describe(expr: &Expr) -> String {
    /// A longer list, sum or product shows only its start.
    const MOST_ITEMS: usize = 4;
    let list = |items: &[Expr]| {
        let shown = items.iter().take(MOST_ITEMS).map(describe);
        let more = (items.len() > MOST_ITEMS).then(|| "...".into());
        shown.chain(more).collect::<Vec<_>>().join(", ")
    };
    match &expr.kind {
        Kind::Number(value) => value.to_string(),
        Kind::Rust(rust) => text(rust),
        Kind::Symbol(symbol) => written(symbol),
        Kind::Part(steps) => steps.iter().map(written).collect::<Vec<_>>().join("."),
        Kind::Fold(name, body, _) => format!("{name}({} for ...)", describe(body)),
        Kind::Collect(body, _) => format!("[{} for ...]", describe(body)),
        Kind::List(items) => format!("[{}]", list(items)),
        Kind::Pick(vector, index) => format!("{}[{}]", describe(vector), text(index)),
        Kind::Function(name, items) | Kind::Reduce(name, items) => {
            format!("{name}({})", list(items))
        }
        Kind::Call(call) => format!("{}(...)", call.name()),
        Kind::Sum(items) | Kind::Product(items) if items.len() <= MOST_ITEMS => {
            let item = |(operator, item): &(char, Expr)| match item.kind {
                Kind::Sum(_) => format!(" {operator} ({})", describe(item)),
                _ => format!(" {operator} {}", describe(item)),
            };
            let all: String = items.iter().map(item).collect();
            all.trim_start_matches([' ', '+', '*']).to_owned()
        }
        Kind::If(_) => "if ...".into(),
        _ => "...".into(),
    }
}
