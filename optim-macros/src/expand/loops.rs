//! Generators become loops that tell the builder where they are.

use super::formula::{Emitter, builder, temporary};
use super::guards::{guarded, guarded_index};
use crate::ast::{Generators, hidden, pattern_names, spelling};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Ident;

impl Emitter {
    /// Loops that run the statement from `body` once for each combination of the generators.
    pub fn each(
        &mut self,
        over: &Generators,
        body: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        let builder = builder();
        let outer = self.depth;
        let mut code = self.inside(over.loops.len(), body);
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

    /// Runs `body` as if inside this many more loops.
    pub fn inside(
        &mut self,
        loops: usize,
        body: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        self.depth += loops;
        let code = body(self);
        self.depth -= loops;
        code
    }
}

/// Tells the builder which indices the code that follows belongs to.
pub fn step(depth: usize, names: &[Ident]) -> TokenStream {
    let builder = builder();
    let spellings = names.iter().map(spelling);
    let labels = names
        .iter()
        .map(|name| quote!((&&&__optim::Argument(&#name)).label()));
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
pub fn is_parameter(expr: &syn::Expr) -> bool {
    match expr {
        syn::Expr::Field(field) => is_parameter(&field.base),
        syn::Expr::Index(index) => {
            !matches!(*index.index, syn::Expr::Range(_)) && is_parameter(&index.expr)
        }
        syn::Expr::Path(path) => path.path.is_ident("__model"),
        _ => false,
    }
}
