//! Code for expressions that are, or may be, vectors. Each gives a `Value`, whose type says which.

use super::formula::{Emitter, Formula, Inputs, builder, describe, temporary};
use super::guards::guarded;
use super::loops::position;
use crate::ast::{Expr, Generators, Kind, Shape, Symbol, as_range, local};
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Ident;

/// Why a vector may stand in an expression.
#[derive(Clone, Copy, PartialEq)]
pub enum Setting {
    /// Only because a function may return one.
    BesideCall,
    BesideVector,
}

impl Setting {
    pub fn of(expr: &Expr) -> Self {
        if expr.is_vector() {
            Self::BesideVector
        } else {
            Self::BesideCall
        }
    }

    /// Whether a compound part must be read as a possible vector.
    fn opens(self, part: &Expr) -> bool {
        part.shape != Shape::Scalar || self == Self::BesideVector && part.may_be_vector()
    }
}

/// A formula's inputs, evaluated into locals.
struct Bound {
    formula: usize,
    /// Statements that bind the inputs, and their joint kind to [`kind`].
    statements: TokenStream,
    operands: TokenStream,
    data: TokenStream,
}

fn kind() -> Ident {
    temporary("__kind")
}

impl Emitter {
    pub fn value(&mut self, expr: &Expr, setting: Setting) -> TokenStream {
        self.open_input(expr, setting).unwrap_or_else(|| {
            let mut formula = Formula::elementwise(setting);
            self.write(expr, &mut formula);
            self.mapped(&formula, expr.is_data())
        })
    }

    /// A value that the compiler requires to be a vector.
    pub fn vector(&mut self, expr: &Expr) -> TokenStream {
        let value = self.value(expr, Setting::BesideVector);
        let held = crate::ast::hidden("__vector", expr.span);
        quote_spanned!(expr.span=> __optim::vector({ let #held = #value; #held }))
    }

    /// A value whose nodes are new, as those of rows must be.
    pub fn new_nodes(&mut self, expr: &Expr) -> TokenStream {
        let mut formula = Formula::elementwise(Setting::of(expr));
        self.write(expr, &mut formula);
        self.mapped(&formula, false)
    }

    fn mapped(&mut self, formula: &Formula, is_data: bool) -> TokenStream {
        let builder = builder();
        let kind = kind();
        let Bound {
            formula,
            statements,
            operands,
            data,
        } = self.bind(formula);
        if is_data {
            quote!({ #statements #builder.map_numbers(#kind, #formula, #data)? })
        } else {
            quote!({ #statements #builder.map(#kind, #formula, #operands, #data)? })
        }
    }

    fn bind(&mut self, formula: &Formula) -> Bound {
        let kind = kind();
        let mut statements = quote!(let #kind = __optim::SCALAR;);
        let mut bind_all = |inputs: &Inputs, stem: &str| {
            let locals: Vec<Ident> = (0..inputs.code.len())
                .map(|position| temporary(&format!("{stem}{position}")))
                .collect();
            let code = &inputs.code;
            let names = &inputs.names;
            statements.extend(
                quote!(#(let #locals = #code; let #kind = __optim::join(#kind, #locals.kind);)*),
            );
            quote!(&[#((#names, &#locals.items)),*])
        };
        let operands = bind_all(&formula.operands, "__operand");
        let data = bind_all(&formula.data, "__datum");
        Bound {
            formula: self.register(formula),
            statements,
            operands,
            data,
        }
    }

    /// The value of an expression that Rust must evaluate.
    pub fn open_input(&mut self, expr: &Expr, setting: Setting) -> Option<TokenStream> {
        let builder = builder();
        Some(match &expr.kind {
            Kind::Rust(rust) => {
                let value = guarded(rust);
                quote_spanned!(expr.span=> __optim::data(&(#value)))
            }
            Kind::Call(call) => self.call(expr, call, Some(setting)),
            Kind::Symbol(symbol) if expr.is_vector() => slice(symbol)?,
            Kind::Part(steps) if expr.is_vector() => super::blocks::part(steps),
            Kind::List(items) => {
                let items: Vec<_> = items.iter().map(|item| self.element(item, expr)).collect();
                quote!(__optim::many(::std::vec![#(#items),*]))
            }
            Kind::Collect(body, over) => {
                let [items, item] = ["__elements", "__element"].map(temporary);
                let each = self.each(over, |emitter| {
                    let element = emitter.element(body, expr);
                    quote!({ let #item = #element; #builder.append(&mut #items, #item)?; })
                });
                quote!({ let mut #items = ::std::vec::Vec::new(); #each __optim::many(#items) })
            }
            Kind::Pick(vector, index) if expr.is_vector() => {
                let name = describe(vector);
                let ends = ends(as_range(index)?, None);
                let vector = self.vector(vector);
                quote!(#vector.part(#ends, #name)?)
            }
            Kind::If(parts) if parts[0].is_data() && setting.opens(expr) => {
                let test = self.number(&parts[0]);
                let [then, otherwise] =
                    [&parts[1], &parts[2]].map(|part| self.branch(part, expr, setting));
                quote!((if #test > 0.0 { #then } else { #otherwise }))
            }
            Kind::Fold(name, body, over) if name == "sum" && setting.opens(body) => {
                self.total(body, over, setting)
            }
            _ => {
                let single = self.input(expr)?;
                quote!(__optim::one(#single))
            }
        })
    }

    /// One element of `whole`, in the type of all its elements.
    fn element(&mut self, item: &Expr, whole: &Expr) -> TokenStream {
        if whole.is_data() {
            self.number(item)
        } else {
            self.operand(item)
        }
    }

    fn branch(&mut self, part: &Expr, whole: &Expr, setting: Setting) -> TokenStream {
        let value = if whole.is_vector() {
            self.vector(part)
        } else {
            self.value(part, setting)
        };
        if part.is_data() == whole.is_data() {
            return value;
        }
        let builder = builder();
        let numbers = temporary("__numbers");
        let name = describe(part);
        quote!({ let #numbers = #value; #builder.constants(#numbers, #name)? })
    }

    fn total(&mut self, body: &Expr, over: &Generators, setting: Setting) -> TokenStream {
        let builder = builder();
        let [total, term] = ["__total", "__term"].map(temporary);
        let name = describe(body);
        let each = self.each(over, |emitter| {
            let value = emitter.value(body, setting);
            quote!({ let #term = #value; #total.push(#builder, #term)?; })
        });
        quote!({ let mut #total = __optim::Total::new(#name); #each #total.finish(#builder)? })
    }

    /// Writes a product in which data that may be a matrix stands before a possible vector.
    pub fn write_with_matrix(&mut self, expr: &Expr, formula: &mut Formula) -> Option<()> {
        let setting = formula.setting?;
        let Kind::Product(factors) = &expr.kind else {
            return None;
        };
        let applies = |&at: &usize| {
            let rest = &factors[at + 1..];
            let is_plain = factors[at].0 == '*'
                && rest[0].0 == '*'
                && rest.iter().all(|(operator, _)| *operator != '%');
            is_plain
                && unsigned_data(&factors[at].1).is_some()
                && rest.iter().any(|(_, factor)| setting.opens(factor))
        };
        let at = (0..factors.len() - 1).find(applies)?;
        let (matrix, is_negated) = unsigned_data(&factors[at].1)?;
        let rest = product(&factors[at + 1..], expr.span);
        let names = [describe(matrix), describe(&rest)];
        let builder = builder();
        let [left, right] = ["__left", "__right"].map(temporary);
        let [left_code, right_code] = [matrix, &rest].map(|side| self.value(side, setting));
        let code = quote!({
            let (#left, #right) = (#left_code, #right_code);
            #builder.times(#left, #right, [#(#names),*])?
        });
        formula.input(code, names.join(" * "), rest.is_data());
        if is_negated {
            formula.word("neg");
        }
        if at > 0 {
            self.write(&product(&factors[..at], expr.span), formula);
            formula.word("*");
        }
        Some(())
    }

    /// Code of type `f64` or `Operand` for `sum`, `dot`, `norm`, `prod`, `max` or `min` of vectors.
    pub fn reduce(&mut self, expr: &Expr, name: &Ident, vectors: &[Expr]) -> TokenStream {
        let builder = builder();
        let elements = temporary("__elements");
        let word = name.to_string();
        if expr.is_data() || ["prod", "max", "min"].contains(&word.as_str()) {
            let text = describe(&vectors[0]);
            let vector = self.vector(&vectors[0]);
            let fold = if expr.is_data() {
                quote!(NumberFold)
            } else {
                quote!(OperandFold)
            };
            return quote!({
                let #elements = #vector.into_elements(#text)?;
                __optim::#fold::of(#word, #elements).finish(#builder)?
            });
        }
        let mut terms = Formula::elementwise(Setting::BesideVector);
        self.write(&vectors[0], &mut terms);
        match vectors {
            [first, second] if !first.is_same(second) => {
                self.write(second, &mut terms);
                terms.word("*");
            }
            _ if word == "sum" => {}
            _ => terms.word("#2.0 ^"),
        }
        let Bound {
            formula,
            statements,
            operands,
            data,
        } = self.bind(&terms);
        let kind = Ident::new("__kind", Span::mixed_site().located_at(vectors[0].span));
        let check = quote_spanned!(vectors[0].span=> __optim::vector_kind(#kind););
        let sum = quote!({ #statements #check #builder.map_sum(#formula, #operands, #data)? });
        if word != "norm" {
            return sum;
        }
        let mut root = Formula::default();
        root.word("@0 sqrt");
        let root = self.register(&root);
        let node = temporary("__node");
        self.node(|_| quote!(let #elements = [#sum]; #builder.add(#node, #root, &#elements, &[])?;))
    }
}

/// Data from Rust, without the sign before it, and whether that was a minus.
fn unsigned_data(expr: &Expr) -> Option<(&Expr, bool)> {
    match &expr.kind {
        Kind::Rust(_) | Kind::Call(_) if expr.is_data() => Some((expr, false)),
        Kind::Sum(terms) if terms.len() == 1 => {
            let (inner, is_negated) = unsigned_data(&terms[0].1)?;
            Some((inner, is_negated != (terms[0].0 == '-')))
        }
        _ => None,
    }
}

/// Some factors of a checked product, as an expression.
fn product(factors: &[(char, Expr)], span: Span) -> Expr {
    let mut whole = factors[0].1.clone();
    if factors.len() > 1 {
        whole.kind = Kind::Product(factors.to_vec());
        whole.span = span;
    }
    for (_, factor) in factors {
        whole.degree = whole.degree.max(factor.degree);
        whole.shape = whole.shape.max(factor.shape);
    }
    whole
}

fn slice(symbol: &Symbol) -> Option<TokenStream> {
    let (axis, range) = symbol.slice()?;
    let family = local(&symbol.name);
    if symbol.is_keyed {
        let others = symbol
            .indices
            .iter()
            .filter(|index| as_range(index).is_none())
            .map(guarded);
        return Some(quote!(#family.slice(#axis, &[#(&(#others)),*])));
    }
    let index = |index: &syn::Expr| match as_range(index) {
        Some(_) => quote!(0),
        None => position(index, Some(&symbol.name)),
    };
    let indices = symbol.indices.iter().map(index);
    let ends = ends(range, Some(&symbol.name));
    Some(quote!(#family.slice([#(#indices),*], #axis, #ends)?))
}

/// Two arguments: the first position of a range, and the one past its last, where it has them.
pub fn ends(range: &syn::ExprRange, family: Option<&Ident>) -> TokenStream {
    let past = usize::from(matches!(range.limits, syn::RangeLimits::Closed(_)));
    let [start, end] = [(&range.start, 0), (&range.end, past)].map(|(end, extra)| match end {
        Some(end) => {
            let end = position(end, family);
            quote!(::core::option::Option::Some(::core::primitive::usize::saturating_add(#end, #extra)))
        }
        None => quote!(::core::option::Option::None),
    });
    quote!(#start, #end)
}
