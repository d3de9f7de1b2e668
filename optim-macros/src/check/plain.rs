//! Resolves the model's names inside plain Rust.

use super::functions::as_rust;
use super::scope::{Family, Meaning, Scope};
use crate::ast::{Degree, hidden, local};
use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident, parse_quote_spanned};

/// Where plain Rust stands, which decides what to say of a variable found in it.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Index,
    Iterable,
    Filter,
    Value,
    BlockData,
}

pub fn resolve(scope: &mut Scope, expr: &mut Expr, place: Place) {
    Resolver {
        scope,
        place,
        wants_integer: place == Place::Index,
    }
    .visit_expr_mut(expr);
}

/// Notes each `^` in Rust that has none of the model's names.
pub fn note_carets(scope: &mut Scope, expr: &mut Expr) {
    struct Carets<'a>(&'a mut Scope);
    impl VisitMut for Carets<'_> {
        fn visit_bin_op_mut(&mut self, operator: &mut syn::BinOp) {
            if let syn::BinOp::BitXor(caret) = operator {
                self.0.carets.push(caret.span);
            }
        }
    }
    Carets(scope).visit_expr_mut(expr);
}

/// The name that `expr` consists of, if it is just a name.
pub fn bare_name(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        Expr::Group(group) => bare_name(&group.expr),
        _ => None,
    }
}

struct Resolver<'a> {
    scope: &'a mut Scope,
    place: Place,
    /// In an index or at a range's end, where a data `let` is read as a whole number.
    wants_integer: bool,
}

impl Resolver<'_> {
    /// What stands for `name` in generated code, if not the name itself.
    fn replacement(
        &mut self,
        name: &Ident,
        indexed: bool,
        wants_integer: bool,
    ) -> Option<TokenStream> {
        let span = name.span();
        match self.scope.meaning(name)? {
            Meaning::Param(_) => {
                let model = hidden("__model", span);
                Some(quote_spanned!(span=> #model.#name))
            }
            Meaning::Symbol(Family {
                degree: Degree::Data,
                ranges,
                ..
            }) => {
                if !ranges.is_empty() && !indexed {
                    self.scope.error(
                        span,
                        format!("`{name}` is a family; pick an entry, as in `{name}[i]`"),
                    );
                }
                Some(local(name).into_token_stream())
            }
            Meaning::Binding(own) => (own != *name).then(|| own.into_token_stream()),
            Meaning::Function(_) => {
                self.scope.error(
                    span,
                    format!(
                        "`{name}` is a function of the model, which plain Rust cannot use; call \
                     it in an expression, as in `{name}(x)`"
                    ),
                );
                None
            }
            Meaning::Argument(Some(argument)) if argument.is_data() => {
                let rust = as_rust(&argument, wants_integer);
                if rust.is_none() {
                    self.scope.error(
                        argument.span,
                        format!(
                            "`{name}` is used in plain Rust, so pass a name or simple arithmetic \
                         here; name anything else with `let`"
                        ),
                    );
                }
                rust
            }
            Meaning::Symbol(_) | Meaning::Block(_) | Meaning::Argument(Some(_)) => {
                let advice = match self.place {
                    Place::Index => "an index cannot; use a parameter or a generator's name",
                    Place::Iterable => {
                        "what a generator runs over cannot; iterate over its indices, as in `for \
                         i in 0..n`"
                    }
                    Place::Filter => {
                        "a generator's condition is settled before solving; use `if condition { \
                         a } else { b }` in the expression"
                    }
                    Place::BlockData => {
                        "a block's data cannot; give the block a variable, and tie it with a \
                         constraint"
                    }
                    Place::Value => {
                        "only data have methods and fields, or go into casts and blocks; \
                             write `x^2` and `sin(x)`, or a function generic over `Scalar`"
                    }
                };
                self.scope.error(
                    span,
                    format!("`{name}` depends on the variables, and {advice}"),
                );
                None
            }
            Meaning::Argument(None) | Meaning::Broken => None,
        }
    }

    fn visit(&mut self, expr: &mut Expr, wants_integer: bool) {
        self.wants_integer = wants_integer;
        self.visit_expr_mut(expr);
    }

    fn is_data_let(&mut self, name: &Ident) -> bool {
        matches!(
            self.scope.meaning(name),
            Some(Meaning::Symbol(Family {
                degree: Degree::Data,
                ..
            }))
        )
    }

    /// A macro's arguments have no known grammar, so its names are replaced token by token.
    fn replace_tokens(&mut self, tokens: TokenStream) -> TokenStream {
        let mut after_dot = 0;
        let mut replace = |token: TokenTree| {
            let is_field = after_dot == 1;
            after_dot = if matches!(&token, TokenTree::Punct(p) if p.as_char() == '.') {
                after_dot + 1
            } else {
                0
            };
            match &token {
                TokenTree::Ident(name) if !is_field => self
                    .replacement(name, true, false)
                    .unwrap_or_else(|| token.into()),
                TokenTree::Group(old) => {
                    let mut new = Group::new(old.delimiter(), self.replace_tokens(old.stream()));
                    new.set_span(old.span());
                    new.into_token_stream()
                }
                TokenTree::Punct(caret) if caret.as_char() == '^' => {
                    self.scope.carets.push(caret.span());
                    token.into()
                }
                _ => token.into(),
            }
        };
        tokens.into_iter().map(&mut replace).collect()
    }
}

impl VisitMut for Resolver<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let wants_integer = std::mem::take(&mut self.wants_integer);
        let depth = self.scope.depth();
        let mut is_real = false;
        if let Some(name) = bare_name(expr).cloned() {
            is_real = self.is_data_let(&name);
            match self.replacement(&name, false, wants_integer) {
                Some(tokens) => *expr = parse_quote_spanned!(name.span()=> #tokens),
                None if self.scope.meaning(&name).is_none() => self.scope.undeclared(&name),
                None => {}
            }
        } else {
            match expr {
                Expr::Index(index) => {
                    match bare_name(&index.expr)
                        .cloned()
                        .filter(|name| self.is_data_let(name))
                    {
                        Some(name) => {
                            is_real = true;
                            let family = local(&name);
                            *index.expr = parse_quote_spanned!(name.span()=> #family);
                        }
                        None => self.visit(&mut index.expr, false),
                    }
                    self.visit(&mut index.index, true);
                }
                Expr::Range(range) => {
                    for end in range.start.iter_mut().chain(&mut range.end) {
                        self.visit(end, true);
                    }
                }
                Expr::Tuple(tuple) => {
                    for item in tuple.elems.iter_mut() {
                        self.visit(item, wants_integer);
                    }
                }
                Expr::Paren(inner) => self.visit(&mut inner.expr, wants_integer),
                Expr::Binary(binary) => {
                    if let syn::BinOp::BitXor(caret) = binary.op {
                        self.scope.carets.push(caret.span);
                    }
                    self.visit(&mut binary.left, wants_integer);
                    self.visit(&mut binary.right, wants_integer);
                }
                Expr::Call(_) | Expr::MethodCall(_) => self.visit_call(expr),
                Expr::ForLoop(each) => {
                    self.visit(&mut each.expr, false);
                    self.scope.bind_pattern(&mut each.pat);
                    self.visit_block_mut(&mut each.body);
                }
                Expr::Let(test) => {
                    self.visit(&mut test.expr, false);
                    // The names live on in the enclosing `if` or `while`.
                    return self.scope.bind_pattern(&mut test.pat);
                }
                _ => visit_mut::visit_expr_mut(self, expr),
            }
        }
        if !matches!(expr, Expr::Binary(_)) {
            self.scope.unbind_to(depth);
        }
        if is_real && wants_integer {
            let span = syn::spanned::Spanned::span(expr);
            let whole = Ident::new(crate::ast::WHOLE, proc_macro2::Span::call_site());
            *expr = parse_quote_spanned!(span=> #whole(#expr));
        }
    }

    fn visit_pat_mut(&mut self, pattern: &mut syn::Pat) {
        self.scope.bind_pattern(pattern);
        if let syn::Pat::Guard(guarded) = pattern {
            self.visit(&mut guarded.guard, false);
        }
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        let depth = self.scope.depth();
        visit_mut::visit_arm_mut(self, arm);
        self.scope.unbind_to(depth);
    }

    fn visit_local_mut(&mut self, statement: &mut syn::Local) {
        for init in statement.init.iter_mut() {
            self.visit_local_init_mut(init);
        }
        self.scope.bind_pattern(&mut statement.pat);
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        field.colon_token.get_or_insert_default();
        self.visit(&mut field.expr, false);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        call.tokens = self.replace_tokens(std::mem::take(&mut call.tokens));
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}

impl Resolver<'_> {
    /// A callee, or an argument such as the one of `.map(square)`, may name a function that only
    /// Rust knows.
    fn visit_call(&mut self, call: &mut Expr) {
        let may_be_functions: Vec<&mut Expr> = match call {
            Expr::Call(call) => {
                for argument in call.args.iter_mut() {
                    self.visit(argument, false);
                }
                vec![&mut call.func]
            }
            Expr::MethodCall(call) => {
                self.visit(&mut call.receiver, false);
                call.args.iter_mut().collect()
            }
            _ => Vec::new(),
        };
        for expr in may_be_functions {
            if bare_name(expr).is_none_or(|name| self.scope.meaning(name).is_some()) {
                self.visit(expr, false);
            }
        }
    }
}
