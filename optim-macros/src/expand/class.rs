//! The model's outline, from which the compiler works out its class.

use super::blocks;
use crate::analyse::{self, Path, Structure, Summary};
use crate::ast::{Degree, Model, Values, spelling};
use crate::print::Printed;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// Constants, and the items of the `Model` and the `Algebraic` impls that use them.
pub fn class(library: &TokenStream, model: &Model, printed: &[Printed]) -> [TokenStream; 3] {
    let outline = outline(model, printed);
    let names = [
        "Objective",
        "Structure",
        "Bounds",
        "Equalities",
        "Inequalities",
    ];
    let markers = names.map(|name| marker(library, model, &name.to_lowercase()));
    let names = names.map(|name| format_ident!("{name}"));
    let of_model = quote! {
        #(type #names = #markers;)*
        type Derivatives = #library::class::Hessians;
        fn __class(&self) -> __optim::Class { const { <Self as #library::Algebraic>::__OUTLINE.class() } }
    };
    if model.has_generic_blocks() {
        return [
            quote!(),
            of_model,
            quote!(const __OUTLINE: &'static __optim::Outline = &#outline;),
        ];
    }
    let checks = blocks::checks(model);
    let constants = quote! {
        #(#checks)*
        const __OUTLINE: &__optim::Outline = &#outline;
        const __CLASS: __optim::Class = __OUTLINE.class();
    };
    [
        constants,
        of_model,
        quote!(
            const __OUTLINE: &'static __optim::Outline = __OUTLINE;
        ),
    ]
}

/// A type cannot be computed from a constant that depends on a type parameter.
fn marker(library: &TokenStream, model: &Model, field: &str) -> TokenStream {
    let field = format_ident!("{field}");
    match model.has_generic_blocks() {
        true => quote!(#library::class::FromData),
        false => {
            quote!(<__optim::Marked<{ __CLASS.#field as ::core::primitive::u8 }> as __optim::HasMarker>::Marker)
        }
    }
}

fn has_integers(model: &Model) -> bool {
    model.vars().any(|var| var.values != Values::Real)
}

/// The methods that hide the trait's where a model may have integers.
pub fn integer_methods(library: &TokenStream, model: &Model) -> Option<TokenStream> {
    let marker = if has_integers(model) {
        quote!(#library::class::Present)
    } else if model.blocks().next().is_some() && !model.has_generic_blocks() {
        marker(library, model, "integers")
    } else {
        return None;
    };
    Some(quote! {
        /// The model with settings for its next solve.
        pub fn with<'__model>(&'__model self, __settings: #library::Settings<'__model>) -> <#marker as __optim::Integers>::Configured<'__model, Self> {
            <#marker as __optim::Integers>::with(self, __settings)
        }
        /// Solves with one method, which must take integers if the model has any.
        pub fn solve_with(&self, __method: impl __optim::Takes<Self, #marker>) -> ::core::result::Result<#library::Solution<Self>, #library::Error> {
            __optim::Takes::solve(__method, self)
        }
    })
}

fn outline(model: &Model, printed: &[Printed]) -> TokenStream {
    let title = model
        .header
        .as_ref()
        .map_or("model".into(), |header| spelling(&header.name));
    let statements = printed.iter().map(|Printed { role, plain, latex }| {
        let role = format_ident!("{role}");
        quote!((__optim::Role::#role, #plain, #latex))
    });
    let inner = model.blocks().map(|block| {
        let name = spelling(&block.name);
        let outline = blocks::item(model, block, "Algebraic", "__OUTLINE");
        quote!((#name, #outline))
    });
    let mut lets = analyse::lets(model);
    let [equalities, inequalities] = [true, false]
        .map(|equality| optional(analyse::rows(model, equality, &lets).as_ref().map(summary)));
    let objective = model.objectives().next().map(|objective| {
        let own = analyse::summary(&objective.value, &lets);
        let [value, maximize] = [
            summary(&own),
            quote::ToTokens::to_token_stream(&objective.maximize),
        ];
        if blocks::shows_objective(model) {
            lets.insert("objective".into(), own);
        }
        quote!((#value, #maximize))
    });
    let objective = optional(objective);
    let is_plain = |own: &Summary| {
        own.degree <= Degree::Linear && own.reads.is_empty() && own.structure == Structure::Other
    };
    let values = lets
        .iter()
        .filter(|(_, own)| model.header.is_some() && !is_plain(own))
        .map(|(name, own)| {
            let own = summary(own);
            quote!((#name, #own))
        });
    let has_bounds = model
        .vars()
        .any(|var| var.lower.is_some() || var.upper.is_some() || var.values == Values::Binary);
    let has_integers = has_integers(model);
    quote!(__optim::Outline {
        title: #title,
        statements: &[#(#statements),*],
        blocks: &[#(#inner),*],
        values: &[#(#values),*],
        objective: #objective,
        equalities: #equalities,
        inequalities: #inequalities,
        has_bounds: #has_bounds,
        has_integers: #has_integers,
    })
}

fn optional(value: Option<TokenStream>) -> TokenStream {
    value.map_or(
        quote!(::core::option::Option::None),
        |value| quote!(::core::option::Option::Some(#value)),
    )
}

fn summary(own: &Summary) -> TokenStream {
    let path = |names: &Path| quote!(&[#(#names),*]);
    let degree = own.degree as u8;
    let (paths, added): (Vec<_>, Vec<u8>) = own
        .reads
        .iter()
        .map(|(names, added)| (path(names), added))
        .unzip();
    let structure = match &own.structure {
        Structure::Squares(paths) => {
            let paths = paths.iter().map(path);
            quote!(Squares(&[#(#paths),*]))
        }
        Structure::NegatedSquares(paths) => {
            let paths = paths.iter().map(path);
            quote!(NegatedSquares(&[#(#paths),*]))
        }
        Structure::Like(names) => {
            let names = path(names);
            quote!(Like(#names))
        }
        Structure::Largest => quote!(Largest),
        Structure::Smallest => quote!(Smallest),
        Structure::Other => quote!(Other),
    };
    quote!(__optim::Summary(#degree, &[#((#paths, #added)),*], __optim::Structure::#structure))
}
