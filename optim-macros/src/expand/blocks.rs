//! Code for blocks, and for the paths that read them.

use super::formula::{builder, temporary};
use super::guards::{guarded, guarded_index};
use super::loops::is_parameter;
use super::vectors::ends;
use crate::ast::{Block, Model, Statement, Symbol, as_range, hidden, local, spelling};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::Ident;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;

/// An associated item of a block's type. Unless it is generic, it can stand outside the model's impls.
pub fn item(model: &Model, block: &Block, of_trait: &str, name: &str) -> TokenStream {
    let span = block.ty.span();
    let [of_trait, name] = [of_trait, name].map(|word| Ident::new(word, span));
    let mut ty = block.ty.clone();
    if !model.has_generic_blocks() {
        ty = with_static_lifetimes(&ty);
        ty = syn::parse_quote_spanned!(span=> <fn(&'static ()) -> #ty as __optim::Returns>::Type);
    }
    let ty = checked(model, block, &ty);
    quote_spanned!(span=> <#ty as __optim::#of_trait>::#name)
}

fn check_of(block: &Block) -> Ident {
    quote::format_ident!("__IS_MODEL_{}", spelling(&block.name))
}

/// Constants that check that each block's type is a model.
pub fn checks(model: &Model) -> impl Iterator<Item = TokenStream> {
    model.blocks().map(|block| {
        let name = check_of(block);
        let ty = with_static_lifetimes(&block.ty);
        quote_spanned!(block.ty.span()=> const #name: ::core::primitive::bool = __optim::is_model::<#ty>();)
    })
}

/// The type, through its check.
fn checked(model: &Model, block: &Block, ty: &syn::Type) -> TokenStream {
    let check = check_of(block);
    match model.has_generic_blocks() {
        true => quote!(#ty),
        false => quote!(<__optim::Checked<#check, #ty> as __optim::Returns>::Type),
    }
}

fn with_static_lifetimes(ty: &syn::Type) -> syn::Type {
    struct Static;
    impl VisitMut for Static {
        fn visit_lifetime_mut(&mut self, lifetime: &mut syn::Lifetime) {
            lifetime.ident = Ident::new("static", lifetime.ident.span());
        }
    }
    let mut ty = ty.clone();
    Static.visit_type_mut(&mut ty);
    ty
}

/// Whether an outer model can read its objective, whose name nothing else has taken.
pub fn shows_objective(model: &Model) -> bool {
    let takes_name = |statement: &Statement| {
        !matches!(statement, Statement::Param(_) | Statement::Function(_))
            && statement
                .declared_names()
                .iter()
                .any(|name| *name == "objective")
    };
    model.objectives().next().is_some() && !model.statements.iter().any(takes_name)
}

/// Builds one member.
pub fn member(model: &Model, block: &Block) -> TokenStream {
    let ty = checked(model, block, &block.ty);
    let value = &block.value;
    let span = value.span();
    let borrow = is_parameter(value).then(|| quote!(&));
    let value = guarded(value);
    let [builder, functions, own] =
        ["__builder", "__functions", "__block"].map(|word| hidden(word, span));
    quote_spanned!(span=> { let #own = #borrow #value; __optim::block::<#ty, _>(#builder, #functions, #own)? })
}

/// Code of type `Operand`, or a vector of them if one of the indices is a range.
pub fn part(steps: &[Symbol]) -> TokenStream {
    read(local(&steps[0].name).into_token_stream(), steps)
}

/// Follows the steps from `place`, which holds what the first one names.
fn read(place: TokenStream, steps: &[Symbol]) -> TokenStream {
    let step = &steps[0];
    let span = step.name.span();
    let held = hidden("__part", span);
    let rest = match steps.get(1) {
        Some(Symbol { name, .. }) => {
            read(quote_spanned!(name.span()=> (**#held).#name), &steps[1..])
        }
        None => {
            let builder = hidden("__builder", span);
            quote_spanned!(span=> #builder.part({ let #held = #held; #held })?)
        }
    };
    let subscripts = step
        .indices
        .iter()
        .map(|index| subscript(index, &step.name));
    if step.indices.is_empty() {
        quote_spanned!(span=> { let #held = &#place; #rest })
    } else if step.slice().is_none() {
        quote_spanned!(span=> { let #held = &__optim::Indexed::member([#(#subscripts),*], &#place)?; #rest })
    } else {
        let builder = builder();
        let [elements, element] = ["__elements", "__element"].map(temporary);
        let members =
            quote_spanned!(span=> __optim::Indexed::members([#(#subscripts),*], &#place)?);
        quote!({
            let mut #elements = ::std::vec::Vec::new();
            for #held in &#members { let #element = #rest; #builder.append(&mut #elements, #element)?; }
            __optim::many(#elements)
        })
    }
}

fn subscript(index: &syn::Expr, family: &Ident) -> TokenStream {
    if let Some(range) = as_range(index) {
        let ends = ends(range, Some(family));
        return quote!(__optim::Subscript::Range(#ends));
    }
    let value = guarded_index(index, Some(spelling(family)));
    let key = temporary("__key");
    quote!(match &(#value) { #key => __optim::Subscript::At(#key, (&&&__optim::Argument(#key)).label()) })
}
