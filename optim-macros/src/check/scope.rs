//! What each name means at a point in the model.

use crate::ast::{Degree, Expr, Function, RENAMED, Shape, spelling};
use crate::slips::nearest;
use proc_macro2::Span;
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;
use syn::visit_mut::{self, VisitMut};

use syn::{Error, Ident};

/// A variable, a `let` or a block.
#[derive(Clone)]
pub struct Family {
    pub degree: Degree,
    /// One per index: its range and that range's text, where literals give it.
    pub ranges: Vec<Option<(Range<i128>, String)>>,
    pub is_keyed: bool,
}

#[derive(Clone)]
pub enum Meaning {
    /// With what its type shows.
    Param(Shape),
    Symbol(Family),
    Block(Family),
    Function(Rc<Function>),
    /// A name bound by a generator or by plain Rust, and its name in generated code.
    Binding(Ident),
    /// A parameter of a local function: its checked argument, or `None` in the definition.
    Argument(Option<Rc<Expr>>),
    /// Declared by a statement that was already reported.
    Broken,
}

#[derive(Default)]
pub struct Scope {
    declared: HashMap<String, Meaning>,
    bindings: Vec<(String, Meaning)>,
    /// The bindings before this belong to the callers of the local function in hand.
    first_visible: usize,
    /// The local functions that are being put in place of their calls, outermost first.
    pub inlining: Vec<Ident>,
    /// How many expressions that has made in the present statement.
    pub inlined: usize,
    /// The local functions, including those not reached yet.
    pub all_functions: Vec<String>,
    /// Where plain Rust has a `^`.
    pub carets: Vec<Span>,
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
        // The body of a local function is checked at each call, and reported once.
        let message = message.to_string();
        let is_known = |error: &Error| error.to_string() == message;
        if self.inlining.is_empty() || !self.errors.iter().any(is_known) {
            self.errors.push(Error::new(span, message));
        }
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

    /// Changes what a declared name means, unless it was reported.
    pub fn redeclare(&mut self, name: &Ident, meaning: Meaning) {
        let known = self.declared.get_mut(&spelling(name));
        if let Some(known) = known.filter(|known| !matches!(known, Meaning::Broken)) {
            *known = meaning;
        }
    }

    /// Runs a check, and forgets what it reported if it returns `None`.
    pub fn attempt<T>(&mut self, check: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let counts = [self.errors.len(), self.reported.len(), self.carets.len()];
        let outcome = check(self);
        if outcome.is_none() {
            self.errors.truncate(counts[0]);
            self.reported.truncate(counts[1]);
            self.carets.truncate(counts[2]);
        }
        outcome
    }

    /// Runs a check of a local function's body, which sees its arguments and no other binding.
    pub fn within(
        &mut self,
        function: &Function,
        arguments: Vec<Option<Rc<Expr>>>,
        check: impl FnOnce(&mut Self),
    ) {
        let callers = std::mem::replace(&mut self.first_visible, self.bindings.len());
        let names = function.parameters.iter().map(spelling);
        self.bindings
            .extend(names.zip(arguments.into_iter().map(Meaning::Argument)));
        self.inlining.push(function.name.clone());
        check(self);
        self.inlining.pop();
        self.bindings.truncate(self.first_visible);
        self.first_visible = callers;
    }

    pub fn meaning(&mut self, name: &Ident) -> Option<Meaning> {
        let name = spelling(name);
        let mut visible = self.bindings[self.first_visible..].iter().rev();
        if let Some((_, meaning)) = visible.find(|(bound, _)| *bound == name) {
            return Some(meaning.clone());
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
                .map(|(name, _)| name)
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

    /// An argument may use a caller's binding, so a local function's own of that name is renamed.
    pub fn bind(&mut self, name: &mut Ident) {
        let word = spelling(name);
        if self.bindings[..self.first_visible]
            .iter()
            .any(|(bound, _)| *bound == word)
        {
            *name = Ident::new(
                &format!("{word}{RENAMED}{}", self.bindings.len()),
                name.span(),
            );
        }
        self.bindings.push((word, Meaning::Binding(name.clone())));
    }

    pub fn bind_pattern(&mut self, pattern: &mut syn::Pat) {
        Binder(self).visit_pat_mut(pattern);
    }

    pub fn depth(&self) -> usize {
        self.bindings.len()
    }

    pub fn unbind_to(&mut self, depth: usize) {
        self.bindings.truncate(depth);
    }
}

struct Binder<'a>(&'a mut Scope);

impl VisitMut for Binder<'_> {
    fn visit_pat_ident_mut(&mut self, binding: &mut syn::PatIdent) {
        self.0.bind(&mut binding.ident);
        visit_mut::visit_pat_ident_mut(self, binding);
    }

    fn visit_field_pat_mut(&mut self, field: &mut syn::FieldPat) {
        if self.0.first_visible > 0 {
            field.colon_token.get_or_insert_default();
        }
        self.visit_pat_mut(&mut field.pat);
    }

    fn visit_expr_mut(&mut self, _: &mut syn::Expr) {}
}
