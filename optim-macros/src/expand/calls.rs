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
        let mut operands = Vec::new();
        for (position, argument) in call.arguments.iter().enumerate() {
            let span = argument.span;
            let own = hidden(&format!("__argument{position}"), span);
            if argument.is_data() {
                held.extend(self.hold(&own, argument, converts));
                let may_convert = converts || matches!(argument.kind, Kind::Call(_));
                passed.push(if may_convert {
                    quote_spanned!(span=> #own.try_pass()?)
                } else {
                    quote_spanned!(span=> #own.pass())
                });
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
            passed.push(match argument.shape {
                Shape::Scalar => quote_spanned!(span=> #source.number(#slot)),
                _ => quote_spanned!(span=> #source.pass(#slot, { let #kind = #kind; #kind })?),
            });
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
        let body = quote!(move |#arguments: &__optim::Arguments<'_>| {
            let #result = #invocation;
            (&&&__optim::Outcome(&#result)).settle();
            ::core::result::Result::<_, __optim::Fault>::Ok(#result)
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
        if converts {
            quote_spanned!(span=> let #own = (&&&__optim::Argument(&(#value))).hold_any();)
        } else {
            quote_spanned!(span=> let #own = (&__optim::Argument(&(#value))).hold();)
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
