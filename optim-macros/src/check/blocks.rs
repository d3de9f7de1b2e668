//! Blocks, and the paths that read their variables and `let`s. The names inside a block are left for
//! Rust to check, as fields.

use super::families;
use super::plain::{self, Place, bare_name};
use super::scope::{Family, Meaning, Scope};
use super::symbols::indexed;
use crate::ast::{Block, Degree, Expr, Kind, Shape, as_range, text};
use syn::Ident;
use syn::spanned::Spanned;

/// `owner` is the model's own name.
pub fn block(scope: &mut Scope, block: &mut Block, owner: Option<&Ident>) {
    let family = families::domain(scope, &mut block.domain, Degree::Linear);
    plain::resolve(scope, &mut block.value, Place::BlockData);
    let written = text(&block.ty);
    let stem = written.split(['<', ' ']).next().unwrap_or_default();
    if stem == "Self" || owner.is_some_and(|owner| owner == stem) {
        scope.error(
            block.ty.span(),
            "a model cannot be a block of itself; for a chain or a tree, use a family of blocks",
        );
    }
    scope.declare(&block.name, Meaning::Block(family));
}

/// Names with their brackets, from a block of this model inwards.
pub struct Path {
    family: Family,
    steps: Vec<(Ident, Vec<syn::Expr>)>,
}

/// `None` unless `rust` is fields and indices of a block.
pub fn path(scope: &mut Scope, mut rust: &syn::Expr) -> Option<Path> {
    let mut steps = Vec::new();
    let mut brackets = Vec::new();
    loop {
        match rust {
            syn::Expr::Index(index) => {
                brackets.push((*index.index).clone());
                rust = &index.expr;
            }
            syn::Expr::Field(syn::ExprField {
                base,
                member: syn::Member::Named(name),
                ..
            }) => {
                steps.push((name.clone(), std::mem::take(&mut brackets)));
                rust = base;
            }
            _ => break,
        }
    }
    let name = bare_name(rust)?;
    let Meaning::Block(family) = scope.meaning(name)? else {
        return None;
    };
    steps.push((name.clone(), brackets));
    steps.reverse();
    Some(Path { family, steps })
}

pub fn part(scope: &mut Scope, expr: &mut Expr, Path { family, steps }: Path) {
    let errors = scope.errors.len();
    let (name, brackets) = &steps[0];
    let own = match family.ranges.len() {
        0 => name.to_string(),
        rank => format!(
            "{name}[{}]",
            ["i", "j", "k", "l", "m", "n"][..rank].join(", ")
        ),
    };
    if steps.len() == 1 {
        let message = format!(
            "`{name}` is a block; read one of its variables or `let`s, as in `{own}.x`, or `{own}.objective`"
        );
        scope.error(name.span(), message);
    } else if brackets.is_empty() != family.ranges.is_empty() {
        let kind = if brackets.is_empty() {
            "a family of blocks"
        } else {
            "a single block"
        };
        scope.error(
            name.span(),
            format!("`{name}` is {kind}; write `{own}.{}`", steps[1].0),
        );
    }
    let mut known = Some(&family).filter(|_| scope.errors.len() == errors);
    let mut symbols = Vec::new();
    for (name, brackets) in steps {
        if brackets.len() > 1 && known.is_none() {
            scope.error(
                name.span(),
                format!("all the indices of `{name}` go in one pair of brackets: `{name}[i, j]`"),
            );
        }
        symbols.push(indexed(scope, name, known.take(), &brackets));
    }
    let indices = symbols.iter().flat_map(|symbol| &symbol.indices);
    let ranges: Vec<_> = indices.filter_map(as_range).collect();
    if let Some(second) = ranges.get(1).filter(|_| scope.errors.len() == errors) {
        scope.error(
            second.span(),
            "a vector runs along one index; for more, use a generator",
        );
    }
    expr.shape = match ranges.len() {
        _ if scope.errors.len() > errors => Shape::Open,
        0 => Shape::Scalar,
        _ => Shape::Vector(None),
    };
    expr.degree = Degree::Linear;
    expr.kind = Kind::Part(symbols);
}
