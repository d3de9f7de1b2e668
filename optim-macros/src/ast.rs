//! A model as the user wrote it. The checker resolves its names and fills in the degrees.

use proc_macro2::{Span, TokenStream};
use std::borrow::Borrow;
use std::rc::Rc;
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
    Let(Box<Let>),
    Block(Box<Block>),
    Unpack(Unpack),
    Function(Rc<Function>),
    Objective(Objective),
    Constraint(Box<Constraint>),
    /// A statement that did not parse. Its name is kept so that its uses raise no further errors.
    Broken(Ident),
}

impl Statement {
    pub fn declared_names(&self) -> Vec<&Ident> {
        match self {
            Self::Param(param) => vec![&param.name],
            Self::Var(var) => vec![&var.name],
            Self::Block(block) => vec![&block.name],
            Self::Let(definition) => vec![&definition.name],
            Self::Function(function) => vec![&function.name],
            Self::Unpack(unpack) => unpack.names.iter().flatten().collect(),
            _ => Vec::new(),
        }
    }
}

pub struct Param {
    pub attributes: Vec<Attribute>,
    pub name: Ident,
    pub ty: syn::Type,
    pub default: Option<syn::Expr>,
}

pub struct Var {
    pub name: Ident,
    pub domain: Domain,
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    pub start: Option<Expr>,
    pub values: Values,
}

/// What a variable may be.
#[derive(Clone, Copy, PartialEq)]
pub enum Values {
    Real,
    Integer,
    Binary,
}

pub struct Let {
    pub name: Ident,
    pub domain: Domain,
    /// Whether each member is a vector, which adds a last index.
    pub is_vector: bool,
    pub value: Expr,
}

/// `block name[domain]: Type = value;`
pub struct Block {
    pub name: Ident,
    pub domain: Domain,
    pub ty: syn::Type,
    pub value: syn::Expr,
}

/// `let [p, q] = value;`
pub struct Unpack {
    /// `None` for `_`.
    pub names: Vec<Option<Ident>>,
    pub value: Expr,
}

/// `let loss(r) = body;`. The checker puts the body in place of each call.
pub struct Function {
    pub name: Ident,
    pub parameters: Vec<Ident>,
    pub body: Expr,
}

/// The members of a `var`, a `let` or a `block`.
pub enum Domain {
    /// A box of indices; with no axes, a single number.
    Ranges(Vec<Axis>),
    Keys(Box<Generators>),
}

impl Domain {
    /// How many indices pick a member.
    pub fn rank(&self) -> usize {
        match self {
            Self::Ranges(axes) => axes.len(),
            Self::Keys(over) => over.names().len(),
        }
    }

    pub fn is_keyed(&self) -> bool {
        matches!(self, Self::Keys(_))
    }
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
#[derive(Clone)]
pub struct Axis {
    pub binding: Option<Ident>,
    pub start: syn::Expr,
    pub end: syn::Expr,
    pub inclusive: bool,
}

#[derive(Clone)]
pub struct Generators {
    pub loops: Vec<(syn::Pat, syn::Expr)>,
    pub condition: Option<syn::Expr>,
}

impl Generators {
    /// The names that they bind, left to right.
    pub fn names(&self) -> Vec<Ident> {
        self.loops
            .iter()
            .flat_map(|(pattern, _)| pattern_names(pattern))
            .collect()
    }
}

impl Constraint {
    /// How many generators it has. A switch is a condition with none.
    pub fn loops(&self) -> usize {
        self.generators.as_ref().map_or(0, |over| over.loops.len())
    }
}

#[derive(Clone)]
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
    pub degree: Degree,
    pub shape: Shape,
}

/// What the text shows of whether an expression is a vector.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// A number, unless it is data that stands beside a vector.
    Scalar,
    /// As the return type of a user's function decides.
    Open,
    /// With its length, if that shows too.
    Vector(Option<usize>),
}

/// A variable or a `let`, with indices.
#[derive(Clone)]
pub struct Symbol {
    pub name: Ident,
    pub indices: Vec<syn::Expr>,
    pub is_keyed: bool,
}

impl Symbol {
    /// The index that is a range, which makes this a vector.
    pub fn slice(&self) -> Option<(usize, &syn::ExprRange)> {
        self.indices
            .iter()
            .enumerate()
            .find_map(|(axis, index)| Some((axis, as_range(index)?)))
    }
}

pub fn as_range(index: &syn::Expr) -> Option<&syn::ExprRange> {
    match index {
        syn::Expr::Range(range) => Some(range),
        syn::Expr::Group(group) => as_range(&group.expr),
        _ => None,
    }
}

#[derive(Clone)]
pub struct Call {
    /// The data whose method this is.
    pub receiver: Option<syn::Expr>,
    /// The function's path, or the method's name.
    pub path: TokenStream,
    pub arguments: Vec<Expr>,
}

impl Call {
    pub fn name(&self) -> String {
        match &self.receiver {
            Some(receiver) => format!("{}.{}", text(receiver), text(&self.path)),
            None => text(&self.path),
        }
    }
}

/// Text that is plain Rust if it is data, and otherwise a model expression.
#[derive(Clone)]
pub struct Undecided {
    pub plain: syn::Expr,
    pub model: Expr,
    /// The names that decide it.
    pub names: Vec<Ident>,
}

/// The degree as a polynomial in the variables.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Degree {
    Data,
    Linear,
    Quadratic,
    General,
}

#[derive(Clone)]
pub enum Kind {
    Number(f64),
    /// Plain Rust that yields a number.
    Rust(Box<syn::Expr>),
    /// Plain Rust that yields a `bool`. Conditions are expressions worth 0 or 1.
    Flag(Box<syn::Expr>),
    /// A variable or a `let`; only the checker makes these.
    Symbol(Symbol),
    /// A block's variable or `let`, by the names that lead to it; only the checker makes these. Its
    /// degree is the least that it can have.
    Part(Vec<Symbol>),
    /// Only the parser makes these.
    Undecided(Box<Undecided>),
    /// Terms, each with `+` or `-`. Flat, so that a long sum is not a deep tree.
    Sum(Vec<(char, Expr)>),
    /// Factors, each with `*`, `/` or `%`.
    Product(Vec<(char, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    Compare(&'static str, Box<Expr>, Box<Expr>),
    Function(Ident, Vec<Expr>),
    Call(Box<Call>),
    /// `[a, b, 0]`.
    List(Vec<Expr>),
    /// A vector with one element per pass of the generators.
    Collect(Box<Expr>, Box<Generators>),
    /// An element or a range of a vector.
    Pick(Box<Expr>, Box<syn::Expr>),
    /// `sum`, `prod`, `max`, `min`, `norm` or `dot` of vectors.
    Reduce(Ident, Vec<Expr>),
    Fold(Ident, Box<Expr>, Box<Generators>),
    If(Box<[Expr; 3]>),
}

impl Expr {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self {
            kind,
            span,
            degree: Degree::Data,
            shape: Shape::Scalar,
        }
    }

    pub fn is_vector(&self) -> bool {
        matches!(self.shape, Shape::Vector(_))
    }

    /// Whether a function can take it as Rust gives it. A slice of data has no size of its own.
    pub fn is_rust_value(&self) -> bool {
        match &self.kind {
            Kind::Rust(rust) => {
                !matches!(&**rust, syn::Expr::Index(index) if as_range(&index.index).is_some())
            }
            _ => false,
        }
    }

    /// The expressions directly inside it.
    pub fn children(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(_)
            | Kind::Rust(_)
            | Kind::Flag(_)
            | Kind::Symbol(_)
            | Kind::Part(_)
            | Kind::Undecided(_) => Vec::new(),
            Kind::Sum(items) | Kind::Product(items) => items.iter().map(|(_, item)| item).collect(),
            Kind::Power(left, right) | Kind::Compare(_, left, right) => vec![left, right],
            Kind::Function(_, items) | Kind::List(items) | Kind::Reduce(_, items) => {
                items.iter().collect()
            }
            Kind::Call(call) => call.arguments.iter().collect(),
            Kind::Fold(_, inner, _) | Kind::Collect(inner, _) | Kind::Pick(inner, _) => vec![inner],
            Kind::If(parts) => parts.iter().collect(),
        }
    }

    /// Whether it is a vector, or holds data or a call whose type may make it one.
    pub fn may_be_vector(&self) -> bool {
        match self.kind {
            _ if self.shape != Shape::Scalar => true,
            Kind::Rust(_) | Kind::Call(_) => true,
            Kind::Pick(..) | Kind::Reduce(..) | Kind::Compare(..) => false,
            _ => self.children().into_iter().any(Self::may_be_vector),
        }
    }

    /// Whether two checked expressions are the same, as far as a quick look tells.
    pub fn is_same(&self, other: &Self) -> bool {
        let signs = |items: &[(char, Self)]| items.iter().map(|item| item.0).collect::<String>();
        let indices = |symbol: &Symbol| symbol.indices.iter().map(text).collect::<Vec<_>>();
        let is_same_symbol =
            |(a, b): (&Symbol, &Symbol)| a.name == b.name && indices(a) == indices(b);
        let is_same_kind = match (&self.kind, &other.kind) {
            (Kind::Number(a), Kind::Number(b)) => a == b,
            (Kind::Rust(a), Kind::Rust(b)) => text(a) == text(b),
            (Kind::Symbol(a), Kind::Symbol(b)) => is_same_symbol((a, b)),
            (Kind::Part(a), Kind::Part(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(is_same_symbol)
            }
            (Kind::Sum(a), Kind::Sum(b)) | (Kind::Product(a), Kind::Product(b)) => {
                signs(a) == signs(b)
            }
            (Kind::Function(a, _), Kind::Function(b, _)) => a == b,
            (Kind::Power(..), Kind::Power(..)) | (Kind::List(_), Kind::List(_)) => true,
            _ => false,
        };
        let [own, others] = [self, other].map(Self::children);
        is_same_kind
            && own.len() == others.len()
            && own.iter().zip(others).all(|(a, b)| a.is_same(b))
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

/// Methods that give the statements of one kind.
macro_rules! statements {
    ($($method:ident: $kind:ident,)*) => {$(
        pub fn $method(&self) -> impl Iterator<Item = &$kind> {
            self.statements.iter().filter_map(|statement| match statement {
                Statement::$kind(own) => Some(own.borrow()),
                _ => None,
            })
        }
    )*};
}

impl Model {
    statements! {
        params: Param,
        vars: Var,
        blocks: Block,
        constraints: Constraint,
        objectives: Objective,
    }

    /// Whether the type of a block depends on the model's own type or const parameters.
    pub fn has_generic_blocks(&self) -> bool {
        let parameters = self
            .header
            .iter()
            .flat_map(|header| &header.generics.params);
        let mut names = parameters.filter_map(|parameter| match parameter {
            syn::GenericParam::Type(own) => Some(&own.ident),
            syn::GenericParam::Const(own) => Some(&own.ident),
            syn::GenericParam::Lifetime(_) => None,
        });
        names.any(|name| self.blocks().any(|block| mentions(&text(&block.ty), name)))
    }
}

fn mentions(written: &str, name: &Ident) -> bool {
    written
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .any(|word| name == word)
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

/// Ends the name of a binding in a local function that would otherwise hide one of its caller's.
pub const RENAMED: &str = "__renamed";

pub fn spelling(name: &Ident) -> String {
    let written = name.to_string();
    let stem = written.split(RENAMED).next().unwrap_or_default();
    stem.trim_start_matches("r#").to_owned()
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
        (" ,", ","),
    ];
    let spaced = tokens.to_token_stream().to_string();
    let tight = tidy
        .iter()
        .fold(spaced, |text, (from, to)| text.replace(from, to));
    // The parser made a tuple of the indices in `table[i, j]`.
    let tight = if tight.contains("[(")
        && tight.ends_with(")]")
        && tight.matches('(').count() == 1
        && tight.contains(',')
    {
        tight.replace("[(", "[").replace(")]", "]")
    } else {
        tight
    };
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
