//! A checked model to Rust: the struct, its constructor, its typed results and its class.

mod build;
mod formula;
mod guards;

use crate::analyse;
use crate::ast::{Header, Model, Param, hidden, spelling, text};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Error, Ident};

pub fn model(library: &TokenStream, model: &Model, unused: &[Ident]) -> TokenStream {
    // The compiler's own lint gives the warning, so `allow` and a leading `_` work as usual.
    let warnings = (!unused.is_empty()).then(|| {
        quote! {
            #[allow(dead_code, non_snake_case, clippy::all, clippy::pedantic)]
            const _: fn() = || { #(let #unused = 0;)* };
        }
    });
    assemble(library, model, warnings.as_ref())
}

/// The errors, and an alias of the model's name to nothing. The compiler keeps quiet about a name
/// that a failed macro might have defined, and about whatever follows from it, so code that uses
/// the model raises no errors of its own.
pub fn stub(model: &Model, errors: &[Error]) -> TokenStream {
    let errors = errors.iter().map(Error::to_compile_error);
    match &model.header {
        Some(Header {
            name,
            visibility,
            generics,
            ..
        }) => {
            quote!(#(#errors)* #[allow(dead_code)] #visibility type #name #generics = __ModelWithErrors;)
        }
        None => quote!({ #(#errors);* }),
    }
}

/// The fields of the typed variables and duals, and the code that reads them from a result.
fn results(model: &Model, name: &Ident) -> (TokenStream, TokenStream) {
    let reader = hidden("__reader", Span::call_site());
    let vars = format_ident!("{name}Vars");
    let duals = format_ident!("{name}Duals");
    let variables: Vec<_> = model
        .vars()
        .enumerate()
        .map(|(position, var)| (position, &var.name, var.axes.len()))
        .collect();
    let named_rows = model
        .constraints()
        .enumerate()
        .filter_map(|(position, row)| {
            Some((
                position,
                row.name.as_ref()?,
                usize::from(row.generators.is_some()),
            ))
        });
    let mut types_code = TokenStream::new();
    let mut readers_code = TokenStream::new();
    for (associated, method, ty, fields) in [
        ("Vars", "read_vars", vars, variables),
        ("Duals", "read_duals", duals, named_rows.collect()),
    ] {
        let associated = format_ident!("{associated}");
        let method = format_ident!("{method}");
        let types = fields.iter().map(|(.., rank)| {
            if *rank == 0 {
                quote!(::core::primitive::f64)
            } else {
                quote!(__optim::Family<#rank>)
            }
        });
        let (positions, names): (Vec<usize>, Vec<&Ident>) = fields
            .iter()
            .map(|&(position, name, _)| (position, name))
            .unzip();
        let spellings = names.iter().map(|name| spelling(name));
        types_code.extend(quote! {
            #[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::cmp::PartialEq)]
            pub struct #ty { #(pub #names: #types),* }
        });
        readers_code.extend(quote! {
            type #associated = #ty;
            fn #method(#reader: &__optim::Reader<'_>) -> ::core::option::Option<#ty> {
                ::core::option::Option::Some(#ty { #(#names: #reader.read(#positions, #spellings)?),* })
            }
        });
    }
    (types_code, readers_code)
}

/// Gives elided lifetimes in the parameters' types a name, since a field cannot elide one.
struct NameLifetimes {
    has_named: bool,
}

impl VisitMut for NameLifetimes {
    fn visit_type_mut(&mut self, ty: &mut syn::Type) {
        if let syn::Type::Reference(reference) = ty {
            reference
                .lifetime
                .get_or_insert_with(|| syn::parse_quote!('_));
        }
        if !matches!(ty, syn::Type::FnPtr(_)) {
            visit_mut::visit_type_mut(self, ty);
        }
    }

    fn visit_lifetime_mut(&mut self, lifetime: &mut syn::Lifetime) {
        if lifetime.ident == "_" {
            *lifetime = syn::parse_quote!('data);
            self.has_named = true;
        }
    }

    fn visit_parenthesized_generic_arguments_mut(
        &mut self,
        _: &mut syn::ParenthesizedGenericArguments,
    ) {
    }
}

/// `let name: type = default;` for a parameter that has one. A whole number serves for a float.
fn default(param: &Param) -> Option<TokenStream> {
    let name = &param.name;
    let ty = &param.ty;
    let value = param.default.as_ref()?;
    let is_whole = text(value)
        .trim_start_matches(['-', ' '])
        .chars()
        .all(|digit| digit.is_ascii_digit() || digit == '_');
    let cast = (is_whole && ["f64", "f32"].contains(&text(ty).as_str())).then(|| quote!(as #ty));
    Some(quote!(let #name: #ty = #value #cast;))
}

fn assemble(library: &TokenStream, model: &Model, warnings: Option<&TokenStream>) -> TokenStream {
    let anonymous = Header {
        attributes: Vec::new(),
        visibility: syn::Visibility::Inherited,
        name: format_ident!("Anonymous"),
        generics: syn::Generics::default(),
    };
    let Header {
        attributes,
        visibility,
        name,
        generics,
    } = model.header.as_ref().unwrap_or(&anonymous);
    let mut generics = generics.clone();
    let mut lifetimes = NameLifetimes { has_named: false };
    let mut types: Vec<_> = model.params().map(|param| param.ty.clone()).collect();
    for ty in types.iter_mut() {
        lifetimes.visit_type_mut(ty);
    }
    if lifetimes.has_named {
        generics.params.insert(0, syn::parse_quote!('data));
    }
    let (declared, applied, conditions) = generics.split_for_impl();
    let names: Vec<_> = model.params().map(|param| &param.name).collect();
    let fields = model.params().zip(&types).map(
        |(
            Param {
                attributes, name, ..
            },
            ty,
        )| quote!(#(#attributes)* pub #name: #ty),
    );
    let arguments = model
        .params()
        .zip(&types)
        .filter(|(param, _)| param.default.is_none())
        .map(|(Param { name, .. }, ty)| quote!(#name: #ty));
    let defaults = model.params().filter_map(default);
    let value = quote!(#(#defaults)* #name { #(#names),* });
    let constructor = model.header.is_some().then(|| {
        quote! {
            impl #declared #name #applied #conditions {
                /// The model with these data, and the defaults for the rest.
                #[must_use]
                pub fn new(#(#arguments),*) -> Self { #value }
            }
        }
    });

    let class = analyse::class(model);
    let [objective, structure, bounds, equalities, inequalities] = [
        class.objective,
        class.structure,
        class.bounds,
        class.equalities,
        class.inequalities,
    ]
    .map(|marker| format_ident!("{marker}"));
    let (result_types, readers) = results(model, name);
    let body = build::body(model);
    let [this, builder, functions] =
        ["__model", "__builder", "__functions"].map(|word| hidden(word, Span::call_site()));
    let title = if model.header.is_some() {
        spelling(name)
    } else {
        "model".into()
    };
    let items = quote! {
        #[allow(missing_docs, missing_debug_implementations, non_snake_case, dead_code, clippy::pedantic)]
        #(#attributes)*
        #visibility struct #name #generics #conditions { #(#fields),* }
        #warnings
        #[allow(unused, missing_docs, non_snake_case, non_camel_case_types, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        const _: () = {
            use #library::__private::{self as __optim, traits::*};
            #constructor
            #result_types
            impl #declared #library::Model for #name #applied #conditions {
                type Objective = #library::class::#objective;
                type Structure = #library::class::#structure;
                type Bounds = #library::class::#bounds;
                type Equalities = #library::class::#equalities;
                type Inequalities = #library::class::#inequalities;
                type Derivatives = #library::class::Hessians;
                #readers
                fn instance(&self) -> ::core::result::Result<__optim::Instance<'_>, #library::Error> {
                    __optim::instance(self, #title)
                }
            }
            impl #declared #library::Algebraic for #name #applied #conditions {
                fn build<'__model, __Scalar: #library::Scalar>(
                    &'__model self,
                    #builder: &mut __optim::Builder,
                    #functions: &mut __optim::Functions<'__model, __Scalar>,
                ) -> ::core::result::Result<(), __optim::Fault> {
                    let #this = self;
                    #body
                }
            }
        };
    };
    if model.header.is_some() {
        items
    } else {
        quote!({ #items #value })
    }
}
