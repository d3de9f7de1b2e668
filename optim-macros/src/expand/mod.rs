//! A checked model to Rust: the struct, its constructor, its typed results and its class.

mod blocks;
mod build;
mod calls;
mod class;
mod formula;
mod guards;
mod loops;
mod results;
mod vectors;

use crate::ast::{Header, Model, Param, hidden, text};
use crate::check::Warnings;
use crate::print::Printed;
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Error, Ident};

pub fn model(
    library: &TokenStream,
    model: &Model,
    Warnings { unused, carets }: &Warnings,
    printed: &[Printed],
) -> TokenStream {
    // The compiler's own lints give the warnings, so `allow` and a leading `_` work as usual.
    let carets: Vec<Ident> = carets
        .iter()
        .map(|&span| Ident::new("CARET_IS_NOT_A_POWER", span))
        .collect();
    let warnings = (!unused.is_empty() || !carets.is_empty()).then(|| {
        quote! {
            #[allow(dead_code, non_snake_case, clippy::all, clippy::pedantic)]
            const _: fn() = || { #(let #unused = 0;)* #(let _ = #library::__private::#carets;)* };
        }
    });
    assemble(library, model, warnings.as_ref(), printed)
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
            // It does so in a module only, and the model may stand in a function.
            let failed = quote::format_ident!(
                "__errors_of_{}",
                name,
                span = proc_macro2::Span::call_site()
            );
            quote! {
                #[allow(non_snake_case)]
                mod #failed { #(#errors)* pub type Stub = ModelWithErrors; }
                #[allow(dead_code)]
                #visibility type #name #generics = #failed::Stub;
            }
        }
        None => quote!({ #(#errors);* }),
    }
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

fn assemble(
    library: &TokenStream,
    model: &Model,
    warnings: Option<&TokenStream>,
    printed: &[Printed],
) -> TokenStream {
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

    let [constants, class_of_model, class_of_algebraic] = class::class(library, model, printed);
    let results::Results {
        definitions,
        of_model,
        of_algebraic,
        parts,
    } = results::results(library, model, name);
    let body = build::body(model, &parts);
    let [this, builder, functions] =
        ["__model", "__builder", "__functions"].map(|word| hidden(word, Span::call_site()));
    let parameters = quote! {
        &'__model self,
        #builder: &mut __optim::Builder,
        #functions: &mut __optim::Functions<'__model>,
    };
    // The type that an inherent function returns can carry what only the compiler knows.
    let (inherent, body) = if build::open_constraints(model).is_empty() {
        (None, quote!(let #this = self; #body))
    } else {
        let inherent = quote! {
            impl #declared #name #applied #conditions {
                fn __optim_build<'__model>(#parameters) -> ::core::result::Result<(<Self as __optim::Algebraic>::Parts, impl __optim::Kinds + use<>), __optim::Fault> {
                    let #this = self;
                    #body
                }
            }
        };
        (
            Some(inherent),
            quote!(self.__optim_build(#builder, #functions).map(|#this| #this.0)),
        )
    };
    let integer_methods = class::integer_methods(library, model)
        .map(|methods| quote!(impl #declared #name #applied #conditions { #methods }));
    let items = quote! {
            #[allow(missing_docs, missing_debug_implementations, non_snake_case, dead_code, clippy::pedantic)]
            #(#attributes)*
            #visibility struct #name #generics #conditions { #(#fields),* }
            #warnings
            #[allow(unused, missing_docs, missing_debug_implementations, private_interfaces, non_snake_case, non_camel_case_types, non_upper_case_globals, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
            const _: () = {
                use #library::__private::{self as __optim, traits::*};
                #constructor
                #inherent
                            #integer_methods
                #constants
                #definitions
                impl #declared #library::Model for #name #applied #conditions {
                    #class_of_model
                    #of_model
                    fn instance(&self) -> ::core::result::Result<__optim::Instance<'_>, #library::Error> {
                        __optim::instance(self)
                    }
                }
                impl #declared #library::Algebraic for #name #applied #conditions {
                    #class_of_algebraic
                    #of_algebraic
                    fn build<'__model>(#parameters) -> ::core::result::Result<Self::Parts, __optim::Fault> {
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
