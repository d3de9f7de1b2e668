//! The typed results of a model: one field per variable or named constraint.

use super::build::open_constraints;
use crate::ast::{Constraint, Domain, Model, Statement, hidden, spelling};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::Ident;

/// A field's statement among its kind, its name and its type.
type Field<'a> = (usize, &'a Ident, TokenStream);

/// The structs, and the items of the `Model` impl that read them from a result.
pub fn results(model: &Model, name: &Ident) -> (TokenStream, TokenStream) {
    let variables = model
        .vars()
        .enumerate()
        .map(|(position, var)| (position, &var.name, family_type(&var.domain, false)));
    let rows = model
        .constraints()
        .enumerate()
        .filter_map(|(position, row)| {
            Some((position, row.name.as_ref()?, prices_type(model, name, row)))
        });
    let parts = [
        record(name, "Vars", variables.collect()),
        record(name, "Duals", rows.collect()),
    ];
    parts.into_iter().unzip()
}

/// The struct of the `let`s, and the items of the `Algebraic` impl that read it. A module keeps its
/// name from hiding a type of the user's.
pub fn lets(library: &TokenStream, model: &Model, owner: &Ident) -> (TokenStream, TokenStream) {
    let single = Domain::Ranges(Vec::new());
    let mut names = Vec::new();
    let mut types = Vec::new();
    for statement in &model.statements {
        let (own, ty): (Vec<&Ident>, _) = match statement {
            Statement::Let(definition) => (
                vec![&definition.name],
                family_type(&definition.domain, definition.is_vector),
            ),
            Statement::Unpack(unpack) => (
                unpack.names.iter().flatten().collect(),
                family_type(&single, false),
            ),
            _ => continue,
        };
        names.extend(own);
        types.resize(names.len(), ty);
    }
    let ty = format_ident!("{owner}Lets");
    let [listing, reader, formatter] =
        ["__listing", "__reader", "__formatter"].map(|word| hidden(word, Span::call_site()));
    let positions = 0..names.len();
    let spellings = names.iter().map(|name| spelling(name));
    let definition = quote! {
        mod __optim_lets {
            use #library::__private as __optim;
            #[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::cmp::PartialEq)]
            pub struct #ty { #(pub #names: #types,)* #[doc(hidden)] pub __all: __optim::Listing }
            impl ::core::fmt::Display for #ty {
                fn fmt(&self, #formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::fmt::Display::fmt(&self.__all, #formatter)
                }
            }
        }
    };
    let reading = quote! {
        type Lets = __optim_lets::#ty;
        fn read_lets(#listing: __optim::Listing) -> ::core::option::Option<Self::Lets> {
            let #reader = #listing.reader();
            ::core::option::Option::Some(__optim_lets::#ty { #(#names: #reader.read(#positions, #spellings)?,)* __all: #listing })
        }
    };
    (definition, reading)
}

fn family_type(domain: &Domain, of_vectors: bool) -> TokenStream {
    match domain.rank() + usize::from(of_vectors) {
        0 => quote!(::core::primitive::f64),
        _ if domain.is_keyed() => quote!(__optim::Keyed),
        rank => quote!(__optim::Family<#rank>),
    }
}

fn prices_type(model: &Model, owner: &Ident, row: &Constraint) -> TokenStream {
    let open = open_constraints(model)
        .into_iter()
        .position(|name| row.name.as_ref() == Some(name));
    match open {
        Some(position) => {
            quote!(<__optim::Rows<{ __optim::is_vector(&#owner::__optim_build, #position) }> as __optim::Prices>::Field)
        }
        None if row.loops() > 0 || row.body.is_vector() => quote!(__optim::Family<1>),
        None => quote!(::core::primitive::f64),
    }
}

fn record(owner: &Ident, role: &str, fields: Vec<Field<'_>>) -> (TokenStream, TokenStream) {
    let reader = hidden("__reader", Span::call_site());
    let associated = format_ident!("{role}");
    let method = format_ident!("read_{}", role.to_lowercase());
    let ty = format_ident!("{owner}{role}");
    let (positions, names, types): (Vec<_>, Vec<_>, Vec<_>) = fields.into_iter().collect();
    let spellings = names.iter().map(|name| spelling(name));
    let definition = quote! {
        #[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::cmp::PartialEq)]
        pub struct #ty { #(pub #names: #types),* }
    };
    let reading = quote! {
        type #associated = #ty;
        fn #method(#reader: &__optim::Reader<'_>) -> ::core::option::Option<#ty> {
            ::core::option::Option::Some(#ty { #(#names: #reader.read(#positions, #spellings)?),* })
        }
    };
    (definition, reading)
}
