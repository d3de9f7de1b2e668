//! Wraps the indexing and integer arithmetic of plain Rust in checks, so that neither panics nor
//! wraps.

use crate::ast::{WHOLE, hidden, text};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr};

pub fn guarded(expr: &Expr) -> TokenStream {
    guarded_index(expr, None)
}

/// For an index into `container`, which its faults then name.
pub fn guarded_index(expr: &Expr, container: Option<String>) -> TokenStream {
    let mut expr = expr.clone();
    Guards {
        in_closure: false,
        container,
    }
    .visit_expr_mut(&mut expr);
    expr.into_token_stream()
}

struct Guards {
    in_closure: bool,
    container: Option<String>,
}

impl Guards {
    /// Leaves the model's `build` with the fault in `result`. A closure cannot return it, so it
    /// unwinds.
    fn or_fail(&self, result: &TokenStream) -> TokenStream {
        if self.in_closure {
            quote!(__optim::or_unwind(#result))
        } else {
            quote!(#result?)
        }
    }

    fn checked(&self, expr: &Expr) -> Option<TokenStream> {
        let span = expr.span();
        let left = hidden("__left", span);
        let right = hidden("__right", span);
        let within = |expr: &Expr, container: Option<String>| {
            let mut expr = expr.clone();
            Self {
                in_closure: self.in_closure,
                container,
            }
            .visit_expr_mut(&mut expr);
            expr
        };
        let inner = |expr: &Expr| within(expr, self.container.clone());
        let quoted = |written: String| {
            self.container
                .as_ref()
                .map_or(format!("`{written}`"), |name| {
                    format!("the index `{written}` of `{name}`")
                })
        };
        match expr {
            Expr::Index(index) => {
                let base = inner(&index.expr);
                let key = within(&index.index, Some(text(&index.expr)));
                // The base has passed its own checks by the time that its length is read.
                let mut unchecked = (*index.expr).clone();
                Unchecked.visit_expr_mut(&mut unchecked);
                let name = text(&index.expr);
                let check = self
                    .or_fail(&quote!((&__optim::Pair(&#unchecked, &#right)).check_index(#name)));
                Some(quote_spanned!(span=> #base[{ let #right = #key; #check; #right }]))
            }
            Expr::Binary(binary)
                if matches!(
                    binary.op,
                    BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_) | BinOp::Rem(_)
                ) =>
            {
                let a = inner(&binary.left);
                let b = inner(&binary.right);
                let operator = &binary.op;
                let written = quoted(text(expr));
                let symbol = text(operator).chars().next();
                let check = self.or_fail(
                    &quote!((&__optim::Pair(&#left, &#right)).check_arithmetic(#symbol, #written)),
                );
                Some(
                    quote_spanned!(span=> ({ let (#left, #right) = (#a, #b); #check; #left #operator #right })),
                )
            }
            Expr::Call(call) if text(&call.func) == WHOLE => {
                let value = inner(call.args.first()?);
                let written = quoted(text(&call.args));
                Some(self.or_fail(&quote!(__optim::whole(#value, #written))))
            }
            _ => None,
        }
    }
}

impl VisitMut for Guards {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Some(tokens) = self.checked(expr) {
            *expr = Expr::Verbatim(tokens);
            return;
        }
        match expr {
            Expr::Repeat(repeat) => self.visit_expr_mut(&mut repeat.expr),
            Expr::Const(_) => {}
            _ => {
                let in_closure = self.in_closure;
                self.in_closure |= matches!(expr, Expr::Closure(_));
                visit_mut::visit_expr_mut(self, expr);
                self.in_closure = in_closure;
            }
        }
    }

    fn visit_type_mut(&mut self, _: &mut syn::Type) {}

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}

struct Unchecked;

impl VisitMut for Unchecked {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        if let Expr::Call(call) = expr
            && text(&call.func) == WHOLE
        {
            let value = &call.args;
            *expr = Expr::Verbatim(quote!((#value as usize)));
        }
    }
}
