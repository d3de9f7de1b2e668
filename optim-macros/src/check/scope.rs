//! What each name means at a point in the model.

use crate::ast::{Degree, pattern_names, spelling};
use crate::slips::nearest;
use std::collections::HashMap;
use std::ops::Range;

use syn::{Error, Ident};

#[derive(Clone)]
pub enum Meaning {
    Param,
    /// A variable or a `let`, with each of its ranges where the text gives them in literals.
    Symbol {
        degree: Degree,
        ranges: Vec<Option<(Range<i128>, String)>>,
    },
    /// A name bound by a generator or by plain Rust.
    Binding,
    /// Declared by a statement that was already reported.
    Broken,
}

#[derive(Default)]
pub struct Scope {
    declared: HashMap<String, Meaning>,
    bindings: Vec<String>,
    /// Every declaration of the model in order, including those not reached yet.
    pub all_names: Vec<String>,
    pub constraint_names: Vec<String>,
    /// The names used so far, once per use.
    pub uses: Vec<String>,
    pub errors: Vec<Error>,
    reported: Vec<String>,
}

impl Scope {
    pub fn error(&mut self, span: proc_macro2::Span, message: impl std::fmt::Display) {
        self.errors.push(Error::new(span, message));
    }

    pub fn declare(&mut self, name: &Ident, meaning: Meaning) {
        let is_broken = |meaning: &Meaning| matches!(meaning, Meaning::Broken);
        if let Some(earlier) = self.declared.insert(spelling(name), meaning.clone()) {
            if !is_broken(&earlier) && !is_broken(&meaning) {
                self.error(
                    name.span(),
                    format!("`{name}` is already declared; give this one another name"),
                );
            }
            self.declared.insert(spelling(name), Meaning::Broken);
        }
    }

    pub fn meaning(&mut self, name: &Ident) -> Option<Meaning> {
        let name = spelling(name);
        if self.bindings.contains(&name) {
            return Some(Meaning::Binding);
        }
        let meaning = self.declared.get(&name).cloned();
        self.uses.extend(meaning.is_some().then_some(name));
        meaning
    }

    /// Reports a name that means nothing here, once. Upper-case names are left for Rust to find.
    pub fn undeclared(&mut self, name: &Ident) {
        let word = spelling(name);
        let message = if self.all_names.contains(&word) {
            format!("`{name}` is used before it is declared; move its declaration up")
        } else if word.starts_with(char::is_uppercase) {
            return;
        } else if self.constraint_names.contains(&word) {
            format!(
                "`{name}` is a constraint, not a value; name the expression with `let` to use \
                 it again"
            )
        } else if crate::parse::is_function(&word) {
            format!("`{name}` is a function; call it, as in `{name}(x)`")
        } else {
            let known = self
                .bindings
                .iter()
                .chain(&self.all_names)
                .map(String::as_str)
                .chain(["PI"]);
            match nearest(&word, known) {
                Some(near) => format!("`{name}` is not declared; did you mean `{near}`?"),
                None => format!(
                    "`{name}` is not declared; declare it with `param`, `var` or `let`, or bind \
                     it in a generator"
                ),
            }
        };
        if !self.reported.contains(&word) {
            self.reported.push(word);
            self.error(name.span(), message);
        }
    }

    pub fn bind(&mut self, name: &Ident) {
        self.bindings.push(spelling(name));
    }

    pub fn bind_pattern(&mut self, pattern: &syn::Pat) {
        for name in pattern_names(pattern).iter() {
            self.bind(name);
        }
    }

    pub fn depth(&self) -> usize {
        self.bindings.len()
    }

    pub fn unbind_to(&mut self, depth: usize) {
        self.bindings.truncate(depth);
    }
}
