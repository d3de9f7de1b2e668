//! The body of `build`, which hands the model's statements to the library one by one.

use super::formula::{Emitter, builder, describe, temporary};
use super::loops::{position, step};
use super::vectors::Setting;
use crate::ast::{
    Axis, Constraint, Domain, Expr, Model, Shape, Statement, Unpack, Values, hidden, local,
    spelling,
};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::Ident;

/// The constraints whose shadow price is one number or a family, as a function's type decides.
/// Only a model without type parameters can ask the compiler which.
pub fn open_constraints(model: &Model) -> Vec<&Ident> {
    let open = model
        .constraints()
        .filter(|row| is_open(row) && !is_generic(model));
    open.filter_map(|row| row.name.as_ref()).collect()
}

fn is_open(row: &Constraint) -> bool {
    row.name.is_some() && row.loops() == 0 && row.body.shape == Shape::Open
}

fn is_generic(model: &Model) -> bool {
    let mut parameters = model
        .header
        .iter()
        .flat_map(|header| &header.generics.params);
    parameters.any(|parameter| !matches!(parameter, syn::GenericParam::Lifetime(_)))
}

fn kind_of(constraint: &Ident) -> Ident {
    temporary(&format!("__kind_of_{}", spelling(constraint)))
}

/// It returns `parts`, with the kinds of the open constraints if there are any.
pub fn body(model: &Model, parts: &TokenStream) -> TokenStream {
    let kinds: Vec<Ident> = open_constraints(model).into_iter().map(kind_of).collect();
    let list = kinds
        .iter()
        .rfold(quote!(()), |rest, kind| quote!((#kind, #rest)));
    let result = if kinds.is_empty() {
        quote!(#parts)
    } else {
        quote!((#parts, #list))
    };
    let mut emitter = Emitter::default();
    let builder = builder();
    let statements: Vec<_> = model
        .statements
        .iter()
        .map(|each| statement(&mut emitter, model, each))
        .collect();
    let formulas = emitter
        .formulas
        .iter()
        .map(|(postfix, names)| quote!((#postfix, &[#(#names),*])));
    quote! {
        static __FORMULAS: __optim::Formulas = __optim::Formulas::new(&[#(#formulas),*]);
        #builder.begin(&__FORMULAS);
        #(let mut #kinds = ::core::marker::PhantomData;)*
        #(#statements)*
        ::core::result::Result::Ok(#result)
    }
}

fn statement(emitter: &mut Emitter, model: &Model, statement: &Statement) -> TokenStream {
    let builder = builder();
    match statement {
        Statement::Var(var) => {
            let name = spelling(&var.name);
            let kept = local(&var.name);
            let filled = family(emitter, &var.name, &var.domain, false, |emitter| {
                let [lower, upper] = limits(emitter, var.lower.as_ref(), var.upper.as_ref());
                let start = var
                    .start
                    .as_ref()
                    .map_or(quote!(0.0), |start| emitter.number(start));
                let values = hidden("__limits", var.name.span());
                let kind = match var.values {
                    Values::Real => quote!(variable),
                    Values::Integer => quote!(integer),
                    Values::Binary => quote!(binary),
                };
                quote!({ let #values = [#lower, #upper, #start]; #builder.#kind(#values)? })
            });
            match &var.domain {
                Domain::Keys(_) => quote!(#filled #builder.declare_keys(&#kept);),
                Domain::Ranges(axes) if axes.is_empty() => {
                    quote!(#filled #builder.declare(#name, &[]);)
                }
                Domain::Ranges(_) => quote!(#filled #builder.declare(#name, #kept.axes());),
            }
        }
        Statement::Let(definition) => {
            let value = &definition.value;
            let kept = local(&definition.name);
            let name = spelling(&definition.name);
            let noted = match definition.domain.rank() + usize::from(definition.is_vector) {
                0 => quote!(name(#name, &#kept)),
                _ if definition.domain.is_keyed() => quote!(name_keyed(&#kept)),
                _ => quote!(name_table(&#kept)),
            };
            let filled = family(
                emitter,
                &definition.name,
                &definition.domain,
                definition.is_vector,
                |emitter| {
                    if definition.is_vector {
                        emitter.vector(value)
                    } else if value.is_data() {
                        emitter.number(value)
                    } else {
                        emitter.operand(value)
                    }
                },
            );
            quote!(#filled #builder.#noted;)
        }
        Statement::Block(block) => {
            let kept = local(&block.name);
            let filled = family(emitter, &block.name, &block.domain, false, |_| {
                super::blocks::member(model, block)
            });
            let named = match block.domain.rank() {
                0 => None,
                _ if block.domain.is_keyed() => Some(quote!(#builder.name_keyed_blocks(&#kept);)),
                _ => Some(quote!(#builder.name_table_of_blocks(&#kept);)),
            };
            quote!(#builder.open_blocks(); #filled #named)
        }
        Statement::Unpack(unpack) => unpacked(emitter, unpack),
        Statement::Objective(objective) => {
            let node = hidden("__objective", objective.keyword.span());
            let value = emitter.summed(&objective.value);
            let maximize = objective.maximize;
            quote! {
                #builder.statement("", 0);
                let #node = #value;
                #builder.objective(#node, #maximize)?;
            }
        }
        Statement::Constraint(row) => constraint(emitter, row, is_generic(model)),
        Statement::Param(_) | Statement::Function(_) | Statement::Broken(_) => TokenStream::new(),
    }
}

fn limits(emitter: &mut Emitter, lower: Option<&Expr>, upper: Option<&Expr>) -> [TokenStream; 2] {
    let infinity = quote!(::core::primitive::f64::INFINITY);
    [
        lower.map_or(quote!(-#infinity), |limit| emitter.number(limit)),
        upper.map_or(infinity, |limit| emitter.number(limit)),
    ]
}

fn unpacked(emitter: &mut Emitter, Unpack { names, value }: &Unpack) -> TokenStream {
    let builder = builder();
    let spelt: Vec<String> = names
        .iter()
        .map(|name| name.as_ref().map_or("_".into(), spelling))
        .collect();
    let title = format!("[{}]", spelt.join(", "));
    let locals = names.iter().map(|name| {
        name.as_ref()
            .map_or_else(|| quote!(_), |name| local(name).into_token_stream())
    });
    let text = describe(value);
    let vector = emitter.vector(value);
    let (named, kept): (Vec<_>, Vec<_>) = names
        .iter()
        .flatten()
        .map(|name| (spelling(name), local(name)))
        .unzip();
    quote! {
        #builder.statement(#title, 0);
        let [#(#locals),*] = #vector.unpack(#text)?;
        #(#builder.name(#named, &#kept);)*
    }
}

/// Declares the local for `name`: one value, or a table of them.
fn family(
    emitter: &mut Emitter,
    name: &Ident,
    domain: &Domain,
    of_vectors: bool,
    value: impl FnOnce(&mut Emitter) -> TokenStream,
) -> TokenStream {
    let builder = builder();
    let kept = local(name);
    let spelt = spelling(name);
    let member = temporary("__member");
    match domain {
        Domain::Ranges(axes) if axes.is_empty() && !of_vectors => {
            let value = value(emitter);
            quote!(#builder.statement(#spelt, 0); let #kept = #value;)
        }
        Domain::Ranges(axes) => table(emitter, name, axes, of_vectors, value),
        Domain::Keys(over) => {
            let loops = over.loops.len();
            let key = over
                .names()
                .into_iter()
                .map(|name| quote::quote_spanned!(name.span()=> __optim::key(&#name)));
            let push = if of_vectors {
                quote!(push_vector)
            } else {
                quote!(push)
            };
            let each = emitter.each(over, |emitter| {
                let value = value(emitter);
                quote!({ let #member = #value; #kept.#push(#builder, &[#(#key),*], #member)?; })
            });
            quote!(#builder.statement(#spelt, #loops); let mut #kept = __optim::KeyedTable::new(#spelt); #each)
        }
    }
}

/// A family over a box. The axis along its vectors has one position until the first gives its
/// length.
fn table(
    emitter: &mut Emitter,
    name: &Ident,
    axes: &[Axis],
    of_vectors: bool,
    value: impl FnOnce(&mut Emitter) -> TokenStream,
) -> TokenStream {
    let builder = builder();
    let kept = local(name);
    let spelt = spelling(name);
    let member = temporary("__member");
    let range = |axis: &Axis| {
        let start = position(&axis.start, None);
        let end = position(&axis.end, None);
        let inclusive = axis.inclusive;
        quote!((#start, #end, #inclusive))
    };
    let ranges = axes
        .iter()
        .map(range)
        .chain(of_vectors.then(|| quote!((0, 1, false))));
    let name_of = |(position, axis): (usize, &Axis)| {
        axis.binding
            .clone()
            .unwrap_or_else(|| hidden(&format!("__index{position}"), name.span()))
    };
    let indices: Vec<_> = axes.iter().enumerate().map(name_of).collect();
    let step = step(0, &indices);
    let loops = axes.len().min(1);
    let step = (loops > 0).then_some(step);
    let value = emitter.inside(loops, value);
    let push = if of_vectors {
        quote!(push_vector(#member)?)
    } else {
        quote!(push(#member))
    };
    quote! {
        #builder.statement(#spelt, #loops);
        let mut #kept = __optim::Table::new(#spelt, [#(#ranges),*])?;
        for [#(#indices,)* ..] in #kept.indices() { #step let #member = #value; #kept.#push; }
    }
}

/// The rows of a constraint that is, or may be, between vectors.
fn vector_rows(emitter: &mut Emitter, row: &Constraint) -> TokenStream {
    let builder = builder();
    let [nodes, lower, upper] = ["__nodes", "__lower", "__upper"].map(temporary);
    let text = describe(&row.body);
    let body = emitter.new_nodes(&row.body);
    let infinities = limits(emitter, None, None);
    let [low, high] = [(&row.lower, &infinities[0]), (&row.upper, &infinities[1])].map(
        |(limit, none)| match limit {
            Some(limit) => emitter.value(limit, Setting::of(&row.body)),
            None => quote!(__optim::one(#none)),
        },
    );
    let [low_text, high_text] =
        [&row.lower, &row.upper].map(|limit| limit.as_ref().map(describe).unwrap_or_default());
    let kind = row
        .name
        .as_ref()
        .filter(|_| is_open(row))
        .map(kind_of)
        .into_iter();
    quote!({
        let (#nodes, #lower, #upper) = (#body, #low, #high);
        #(#kind = #nodes.kind;)*
        #builder.rows(&#nodes, #text, [(#low_text, &#lower.items), (#high_text, &#upper.items)])?;
    })
}

fn constraint(emitter: &mut Emitter, row: &Constraint, is_generic: bool) -> TokenStream {
    let builder = builder();
    let values = hidden("__row", row.body.span);
    let one = |emitter: &mut Emitter| {
        if row.body.shape != Shape::Scalar && !(is_generic && is_open(row)) {
            return vector_rows(emitter, row);
        }
        let body = emitter.summed(&row.body);
        let [lower, upper] = limits(emitter, row.lower.as_ref(), row.upper.as_ref());
        quote!({ let #values = (#body, #lower, #upper); #builder.row(#values)?; })
    };
    let rows = match &row.generators {
        Some(over) => emitter.each(over, one),
        None => one(emitter),
    };
    let name = row.name.as_ref().map(spelling).unwrap_or_default();
    let loops = row.loops();
    // Said before the rows, of which a switch may leave none.
    let kind = match &row.name {
        Some(name) if is_open(row) && !is_generic => Some(kind_of(name).into_token_stream()),
        _ => row.body.is_vector().then(|| quote!(__optim::VECTOR)),
    };
    let kind = kind.into_iter();
    quote!(#builder.constraint(#name, #loops); #(#builder.expect_rows(#kind);)* #rows)
}
