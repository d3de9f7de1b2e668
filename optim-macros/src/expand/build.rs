//! The body of `build`, which hands the model's statements to the library one by one.

use super::formula::{Emitter, builder, position, step};
use crate::ast::{Axis, Constraint, Expr, Model, Statement, hidden, local, spelling};
use proc_macro2::TokenStream;
use quote::quote;
use syn::Ident;

pub fn body(model: &Model) -> TokenStream {
    let mut emitter = Emitter::default();
    let builder = builder();
    let statements: Vec<_> = model
        .statements
        .iter()
        .map(|each| statement(&mut emitter, each))
        .collect();
    let formulas = emitter
        .formulas
        .iter()
        .map(|(postfix, names)| quote!((#postfix, &[#(#names),*])));
    quote! {
        static __FORMULAS: __optim::Formulas = __optim::Formulas::new(&[#(#formulas),*]);
        #builder.begin(&__FORMULAS);
        #(#statements)*
        ::core::result::Result::Ok(())
    }
}

fn statement(emitter: &mut Emitter, statement: &Statement) -> TokenStream {
    let builder = builder();
    match statement {
        Statement::Var(var) => {
            let name = spelling(&var.name);
            let kept = local(&var.name);
            let filled = family(emitter, &var.name, &var.axes, |emitter| {
                let [lower, upper] = limits(emitter, var.lower.as_ref(), var.upper.as_ref());
                let start = var
                    .start
                    .as_ref()
                    .map_or(quote!(0.0), |start| emitter.number(start));
                let values = hidden("__limits", var.name.span());
                quote!({ let #values = [#lower, #upper, #start]; #builder.variable(#values)? })
            });
            let axes = if var.axes.is_empty() {
                quote!(&[])
            } else {
                quote!(#kept.axes())
            };
            quote!(#filled #builder.declare(#name, #axes);)
        }
        Statement::Let(definition) => {
            family(emitter, &definition.name, &definition.axes, |emitter| {
                if definition.value.is_data() {
                    emitter.number(&definition.value)
                } else {
                    emitter.operand(&definition.value)
                }
            })
        }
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
        Statement::Constraint(row) => constraint(emitter, row),
        Statement::Param(_) | Statement::Broken(_) => TokenStream::new(),
    }
}

fn limits(emitter: &mut Emitter, lower: Option<&Expr>, upper: Option<&Expr>) -> [TokenStream; 2] {
    let infinity = quote!(::core::primitive::f64::INFINITY);
    [
        lower.map_or(quote!(-#infinity), |limit| emitter.number(limit)),
        upper.map_or(infinity, |limit| emitter.number(limit)),
    ]
}

/// Declares the local for `name`: one value, or a table of them over `axes`.
fn family(
    emitter: &mut Emitter,
    name: &Ident,
    axes: &[Axis],
    value: impl FnOnce(&mut Emitter) -> TokenStream,
) -> TokenStream {
    let builder = builder();
    let kept = local(name);
    let spelt = spelling(name);
    if axes.is_empty() {
        let value = value(emitter);
        return quote!(#builder.statement(#spelt, 0); let #kept = #value;);
    }
    let ranges = axes.iter().map(|axis| {
        let start = position(&axis.start, None);
        let end = position(&axis.end, None);
        let inclusive = axis.inclusive;
        quote!((#start, #end, #inclusive))
    });
    let name_of = |(position, axis): (usize, &Axis)| {
        axis.binding
            .clone()
            .unwrap_or_else(|| hidden(&format!("__index{position}"), name.span()))
    };
    let indices: Vec<_> = axes.iter().enumerate().map(name_of).collect();
    let step = step(0, &indices);
    let value = emitter.in_family(value);
    quote! {
        #builder.statement(#spelt, 1);
        let mut #kept = __optim::Table::new(#spelt, [#(#ranges),*])?;
        for [#(#indices),*] in #kept.indices() { #step #kept.push(#value); }
    }
}

fn constraint(emitter: &mut Emitter, row: &Constraint) -> TokenStream {
    let builder = builder();
    let values = hidden("__row", row.body.span);
    let one = |emitter: &mut Emitter| {
        let body = emitter.summed(&row.body);
        let [lower, upper] = limits(emitter, row.lower.as_ref(), row.upper.as_ref());
        quote!({ let #values = (#body, #lower, #upper); #builder.row(#values)?; })
    };
    let rows = match &row.generators {
        Some(over) => emitter.each(over, one),
        None => one(emitter),
    };
    let name = row.name.as_ref().map(spelling).unwrap_or_default();
    let loops = row.generators.as_ref().map_or(0, |over| over.loops.len());
    quote!(#builder.constraint(#name, #loops); #rows)
}
