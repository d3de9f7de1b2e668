//! Code for calls of users' functions and methods.

use super::formula::{Emitter, builder, describe, temporary};
use super::guards::guarded;
use super::loops::is_parameter;
use super::vectors::Setting;
use crate::ast::{Call, Expr, Kind, Shape, hidden, text};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Ident;

impl Emitter {
    /// A value if there is a `setting`, and otherwise an `f64` or an `Operand`.
    pub fn call(&mut self, expr: &Expr, call: &Call, setting: Option<Setting>) -> TokenStream {
        let span = expr.span;
        let arguments = hidden("__arguments", span);
        // Among vectors, an array of data may go where the function wants scalars.
        let has_vector = call
            .arguments
            .iter()
            .any(|argument| argument.is_vector() && !argument.is_rust_value());
        let converts = has_vector || setting == Some(Setting::BesideVector) && !expr.is_data();
        let mut held = TokenStream::new();
        let mut passed = Vec::new();
        // The same for the call on dual numbers, and statements for before and after each call.
        let mut twins = Vec::new();
        let [mut shapes, mut hints, mut settled] = [(); 3].map(|()| TokenStream::new());
        let mut operands = Vec::new();
        for (position, argument) in call.arguments.iter().enumerate() {
            let span = argument.span;
            let own = hidden(&format!("__argument{position}"), span);
            if argument.is_data() {
                held.extend(self.hold(&own, argument, converts));
                let may_convert = converts || matches!(argument.kind, Kind::Call(_));
                passed.push(if !expr.is_data() && may_be_integers(argument) {
                    let hint = hidden(&format!("__hint{position}"), span);
                    hints.extend(quote!(let #hint = ::core::marker::PhantomData;));
                    settled.extend(quote!((&&__optim::Taken(&#own, #hint)).settle();));
                    quote_spanned!(span=> #own.pass_noting(#hint)?)
                } else if may_convert {
                    quote_spanned!(span=> #own.try_pass()?)
                } else {
                    quote_spanned!(span=> #own.pass())
                });
                twins.extend(passed.last().cloned());
                continue;
            }
            let value = match argument.shape {
                Shape::Scalar => {
                    let operand = self.operand(argument);
                    quote!(__optim::one(#operand))
                }
                _ => self.value(argument, Setting::of(argument)),
            };
            let kind = hidden(&format!("__kind{position}"), span);
            let slot = operands.len();
            held.extend(quote!(let #own = #value; let #kind = #own.kind;));
            let source = hidden("__arguments", span);
            let shape = hidden(&format!("__shape{position}"), span);
            shapes.extend(quote!(let #shape = ::core::marker::PhantomData;));
            passed.push(
                quote_spanned!(span=> #source.pass(#slot, { let #kind = #kind; #kind }, #shape)?),
            );
            twins.push(quote_spanned!(span=> #source.pass_as(#slot, #shape)?));
            operands.push(own);
        }
        let callee = callee(call, &mut held);
        let invocation = quote_spanned!(span=> #callee(#(#passed),*));
        if expr.is_data() {
            return match setting {
                Some(_) => {
                    quote_spanned!(span=> { #held (&&&__optim::Given(#invocation)).value() })
                }
                None => quote_spanned!(span=> { #held (&__optim::Returned(#invocation)).number() }),
            };
        }
        let has_data = call.receiver.is_some() || operands.len() < passed.len();
        let name = call.name();
        let site = self.site(&name, has_data);
        let builder = builder();
        let [functions, function, result] =
            ["__functions", "__function", "__result"].map(|word| hidden(word, span));
        let finished = if setting.is_some() {
            quote!(#result)
        } else {
            quote_spanned!(span=> __optim::single({ let #result = #result; #result }))
        };
        let twin = quote_spanned!(span=> #callee(#(#twins),*));
        let body = quote!(move |#arguments: &__optim::AnyArguments<'_>| {
            #shapes
            ::core::result::Result::<_, __optim::Fault>::Ok(match #arguments {
                __optim::Either::Traced(#arguments) => {
                    #hints
                    let #result = #invocation;
                    (&&&__optim::Outcome(&#result)).settle();
                    #settled
                    __optim::Either::Traced(#result)
                }
                __optim::Either::Dual(#arguments) => {
                    #hints
                    let #result = #twin;
                    #settled
                    __optim::Either::Dual(#result)
                }
            })
        });
        quote_spanned!(span=> {
            #held
            let #function = #body;
            let #result = #functions.call(#builder, (#site, #name, #has_data), &[#(&#operands.items),*], #function)?;
            #finished
        })
    }

    /// A statement that keeps a data argument for the function's later calls.
    fn hold(&mut self, own: &Ident, argument: &Expr, converts: bool) -> TokenStream {
        let span = argument.span;
        let value = match &argument.kind {
            Kind::Rust(rust) if converts && literals(rust).is_some() => {
                let numbers = literals(rust).unwrap_or_default();
                quote!([#(#numbers),*])
            }
            Kind::Rust(rust) if argument.is_rust_value() => guarded(rust),
            _ if argument.is_vector() => {
                let name = describe(argument);
                let vector = self.vector(argument);
                return quote!(let #own = __optim::Numbers::new(#vector.into_elements(#name)?););
            }
            Kind::Call(call) => {
                let value = self.call(argument, call, Some(Setting::BesideCall));
                return quote!(let #own = __optim::held(#value););
            }
            _ => self.number(argument),
        };
        let holder = if converts {
            quote_spanned!(span=> (&&&__optim::Argument(&(#value))).hold_any())
        } else {
            quote_spanned!(span=> (&__optim::Argument(&(#value))).hold())
        };
        match in_real_arithmetic(argument) {
            Some(reals) => quote_spanned! {span=>
                let #own = (|| ::core::result::Result::<_, __optim::Fault>::Ok(#holder))();
                let #own = __optim::Listed::with_reals(#own, ::std::vec![#(#reals),*])?;
            },
            None => quote_spanned!(span=> let #own = #holder;),
        }
    }

    fn site(&mut self, name: &str, has_data: bool) -> usize {
        let callee = (name.to_owned(), has_data);
        self.callees
            .iter()
            .position(|known| *known == callee)
            .unwrap_or_else(|| {
                self.callees.push(callee);
                self.callees.len() - 1
            })
    }
}

/// What stands before the arguments. A receiver that lives in the model is borrowed from it.
fn callee(call: &Call, held: &mut TokenStream) -> TokenStream {
    let path = &call.path;
    let Some(receiver) = &call.receiver else {
        return path.clone();
    };
    let value = guarded(receiver);
    if !is_parameter(receiver) {
        return quote!((#value).#path);
    }
    let borrowed = temporary("__receiver");
    held.extend(quote!(let #borrowed = &#value;));
    quote!(#borrowed.#path)
}

/// The numbers of a list such as `[1, -2]`, which among vectors means real ones.
fn literals(rust: &syn::Expr) -> Option<Vec<f64>> {
    let syn::Expr::Array(array) = rust else {
        return None;
    };
    let number = |item: &syn::Expr| {
        text(item)
            .replace("- ", "-")
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
    };
    array.elems.iter().map(number).collect()
}

/// Whether an argument is Rust that may give a list of integers by value.
fn may_be_integers(argument: &Expr) -> bool {
    let is_other = |rust: &syn::Expr| matches!(rust, syn::Expr::Reference(_) | syn::Expr::Lit(_));
    argument.is_rust_value() && !matches!(&argument.kind, Kind::Rust(rust) if is_other(rust))
}

/// The elements of a list such as `[1 - k, k / 2]`, as a model reads single numbers. `None` unless it
/// has arithmetic, and only leaves that can be read twice.
fn in_real_arithmetic(argument: &Expr) -> Option<Vec<TokenStream>> {
    fn real(item: &syn::Expr) -> Option<TokenStream> {
        use syn::BinOp::{Add, Div, Mul, Rem, Sub};
        use syn::Expr::{Binary, Field, Group, Index, Lit, Paren, Path, Unary};
        match item {
            Binary(both) if matches!(both.op, Add(_) | Sub(_) | Mul(_) | Div(_) | Rem(_)) => {
                let [left, right] = [real(&both.left)?, real(&both.right)?];
                let operator = both.op;
                Some(quote!((#left #operator #right)))
            }
            Unary(syn::ExprUnary {
                op: syn::UnOp::Neg(_),
                expr,
                ..
            }) => real(expr).map(|inner| quote!((-#inner))),
            Paren(syn::ExprParen { expr, .. }) | Group(syn::ExprGroup { expr, .. }) => real(expr),
            Field(_) | Index(_) | Lit(_) | Path(_) => {
                let value = guarded(item);
                Some(quote!((&__optim::Argument(&(#value))).leaf()))
            }
            _ => None,
        }
    }
    let Kind::Rust(rust) = &argument.kind else {
        return None;
    };
    let syn::Expr::Array(array) = &**rust else {
        return None;
    };
    let has_arithmetic = array
        .elems
        .iter()
        .any(|item| matches!(item, syn::Expr::Binary(_)));
    array
        .elems
        .iter()
        .map(real)
        .collect::<Option<_>>()
        .filter(|_| has_arithmetic)
}
