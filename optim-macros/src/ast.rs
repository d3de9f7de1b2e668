//! A model as the user wrote it. The checker resolves its names and fills in the degrees.

use proc_macro2::{Span, TokenStream};
use syn::visit_mut::VisitMut;
use syn::{Attribute, Ident};

pub struct Model {
    /// Absent in the expression form.
    pub header: Option<Header>,
    pub statements: Vec<Statement>,
}

pub struct Header {
    pub attributes: Vec<Attribute>,
    pub visibility: syn::Visibility,
    pub name: Ident,
    pub generics: syn::Generics,
}

pub enum Statement {
    Param(Box<Param>),
    Var(Box<Var>),
    Let(Let),
    Objective(Objective),
    Constraint(Box<Constraint>),
    /// A statement that did not parse. Its name is kept so that its uses raise no further errors.
    Broken(Ident),
}

pub struct Param {
    pub attributes: Vec<Attribute>,
    pub name: Ident,
    pub ty: syn::Type,
    pub default: Option<syn::Expr>,
}

pub struct Var {
    pub name: Ident,
    pub axes: Vec<Axis>,
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    pub start: Option<Expr>,
}

pub struct Let {
    pub name: Ident,
    pub axes: Vec<Axis>,
    pub value: Expr,
}

pub struct Objective {
    pub keyword: Ident,
    pub maximize: bool,
    pub value: Expr,
}

pub struct Constraint {
    pub name: Option<Ident>,
    pub generators: Option<Generators>,
    /// Left side minus right side, or the middle of a range.
    pub body: Expr,
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    pub equality: bool,
}

/// One dimension of a family: `i in 1..=n`.
pub struct Axis {
    pub binding: Option<Ident>,
    pub start: syn::Expr,
    pub end: syn::Expr,
    pub inclusive: bool,
}

pub struct Generators {
    pub loops: Vec<(syn::Pat, syn::Expr)>,
    pub condition: Option<syn::Expr>,
}

pub struct Expr {
    pub kind: Kind,
    pub span: Span,
    pub degree: Degree,
}

/// The degree as a polynomial in the variables.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Degree {
    Data,
    Linear,
    Quadratic,
    General,
}

pub enum Kind {
    Number(f64),
    /// Plain Rust that yields a number.
    Rust(Box<syn::Expr>),
    /// Plain Rust that yields a `bool`. Conditions are expressions worth 0 or 1.
    Flag(Box<syn::Expr>),
    /// A variable or a `let`; only the checker makes these.
    Symbol {
        name: Ident,
        indices: Vec<syn::Expr>,
    },
    /// Terms, each with `+` or `-`. Flat, so that a long sum is not a deep tree.
    Sum(Vec<(char, Expr)>),
    /// Factors, each with `*`, `/` or `%`.
    Product(Vec<(char, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    Compare(&'static str, Box<Expr>, Box<Expr>),
    Function(Ident, Vec<Expr>),
    UserFunction(TokenStream, Vec<Expr>),
    Fold(Ident, Box<Expr>, Box<Generators>),
    If(Box<[Expr; 3]>),
}

impl Expr {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self {
            kind,
            span,
            degree: Degree::Data,
        }
    }

    pub fn is_data(&self) -> bool {
        self.degree == Degree::Data
    }

    /// The value of a literal, signed or not.
    pub fn literal(&self) -> Option<f64> {
        match &self.kind {
            Kind::Number(value) => Some(*value),
            Kind::Sum(terms) => match terms.as_slice() {
                [(sign, term)] => term
                    .literal()
                    .map(|value| if *sign == '-' { -value } else { value }),
                _ => None,
            },
            _ => None,
        }
    }
}

impl Model {
    pub fn params(&self) -> impl Iterator<Item = &Param> {
        self.statements.iter().filter_map(|s| {
            if let Statement::Param(p) = s {
                Some(&**p)
            } else {
                None
            }
        })
    }

    pub fn vars(&self) -> impl Iterator<Item = &Var> {
        self.statements.iter().filter_map(|s| {
            if let Statement::Var(v) = s {
                Some(&**v)
            } else {
                None
            }
        })
    }

    pub fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.statements.iter().filter_map(|s| {
            if let Statement::Constraint(c) = s {
                Some(&**c)
            } else {
                None
            }
        })
    }

    pub fn objective(&self) -> Option<&Objective> {
        self.statements.iter().find_map(|s| {
            if let Statement::Objective(o) = s {
                Some(o)
            } else {
                None
            }
        })
    }
}

/// The prefix of the local that holds a variable or a `let` in generated code.
const LOCAL_PREFIX: &str = "__declared_";

/// The checker marks a real number that is used as an index with a call to this name.
pub const WHOLE: &str = "__whole";

/// An identifier that user code can neither see nor shadow, reported at `span`.
pub fn hidden(name: &str, span: Span) -> Ident {
    Ident::new(name, Span::mixed_site().located_at(span))
}

/// The local that holds the variable or `let` called `name`.
pub fn local(name: &Ident) -> Ident {
    hidden(&format!("{LOCAL_PREFIX}{}", spelling(name)), name.span())
}

pub fn spelling(name: &Ident) -> String {
    name.to_string().trim_start_matches("r#").to_owned()
}

/// Tokens as the user would write them, for messages.
pub fn text(tokens: &impl quote::ToTokens) -> String {
    let tidy = [
        (" .", "."),
        (". ", "."),
        (" [", "["),
        ("& ", "&"),
        (" ::", "::"),
        (":: ", "::"),
        (" ()", "()"),
        ("..= ", "..="),
    ];
    let spaced = tokens.to_token_stream().to_string();
    let tight = tidy
        .iter()
        .fold(spaced, |text, (from, to)| text.replace(from, to));
    tight.replace("__model.", "").replace(LOCAL_PREFIX, "")
}

/// The names that a pattern binds, in order.
pub fn pattern_names(pattern: &syn::Pat) -> Vec<Ident> {
    struct Names(Vec<Ident>);
    impl VisitMut for Names {
        fn visit_pat_ident_mut(&mut self, binding: &mut syn::PatIdent) {
            self.0.push(binding.ident.clone());
            syn::visit_mut::visit_pat_ident_mut(self, binding);
        }
    }
    let mut names = Names(Vec::new());
    names.visit_pat_mut(&mut pattern.clone());
    names.0
}
