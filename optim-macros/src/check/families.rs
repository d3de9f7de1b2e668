//! The members of a `var` or a `let`, and the values of a `let`'s.

use super::expression::{expression, generators};
use super::plain::{self, Place};
use super::scope::{Family, Meaning, Scope};
use super::shape::require_number;
use super::symbols::integer;
use crate::ast::{Axis, Degree, Domain, Generators, Let, Shape, Unpack, spelling, text};
use crate::parse::as_generator;
use std::ops::Range;
use syn::Ident;
use syn::spanned::Spanned;

/// Checks a domain, binds its names, and returns the family with this degree over it.
pub fn domain(scope: &mut Scope, domain: &mut Domain, degree: Degree) -> Family {
    if let Domain::Ranges(axes) = domain
        && !fills_a_box(scope, axes)
    {
        let loops = axes
            .iter()
            .enumerate()
            .map(|(position, axis)| as_generator(position, axis))
            .collect();
        *domain = Domain::Keys(Box::new(Generators {
            loops,
            condition: None,
        }));
    }
    let (ranges, names) = match domain {
        Domain::Ranges(axes) => {
            let ranges = axes.iter_mut().map(|axis| range(scope, axis)).collect();
            for name in axes.iter_mut().filter_map(|axis| axis.binding.as_mut()) {
                scope.bind(name);
            }
            (ranges, indices(axes))
        }
        Domain::Keys(over) => {
            generators(scope, over);
            (vec![None; over.names().len()], over.names())
        }
    };
    for (position, name) in names.iter().enumerate() {
        if names[..position].contains(name) {
            scope.error(
                name.span(),
                format!("`{name}` already names an index of this family; give each its own name"),
            );
        }
    }
    Family {
        degree,
        ranges,
        is_keyed: domain.is_keyed(),
    }
}

fn indices(axes: &[Axis]) -> Vec<Ident> {
    axes.iter()
        .filter_map(|axis| axis.binding.clone())
        .collect()
}

fn written(axis: &Axis) -> String {
    let dots = if axis.inclusive { "..=" } else { ".." };
    let start = text(&axis.start);
    let start = start
        .strip_prefix("- ")
        .map_or(start.clone(), |size| format!("-{size}"));
    format!("{start}{dots}{}", text(&axis.end))
}

/// Whether the ranges are of `usize`, and do not depend on one another.
fn fills_a_box(scope: &Scope, axes: &[Axis]) -> bool {
    let own = indices(axes);
    let is_own = |word: &str| {
        own.iter().any(|index| index == word) && !scope.all_names.iter().any(|name| name == word)
    };
    let is_irregular = |axis: &Axis| {
        let depends = written(axis)
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .any(is_own);
        depends || axis.binding.is_some() && text(&axis.start).starts_with('-')
    };
    !axes.iter().any(is_irregular)
}

/// Checks an axis, and returns its range and text if it is literal.
fn range(scope: &mut Scope, axis: &mut Axis) -> Option<(Range<i128>, String)> {
    let written = written(axis);
    let start = integer(&axis.start);
    let end = integer(&axis.end);
    let fault = match (start, end) {
        (Some(..0), _) | (_, Some(..0)) => format!(
            "a range of positions starts at 0 or above; for keys below zero, name the \
                 index, as in `i in {written}`"
        ),
        (Some(start), Some(end)) if start > end => {
            format!("the range `{written}` runs backwards; put its smaller end first")
        }
        _ => {
            plain::resolve(scope, &mut axis.start, Place::Index);
            plain::resolve(scope, &mut axis.end, Place::Index);
            return Some((start?..end? + i128::from(axis.inclusive), written));
        }
    };
    scope.error(axis.start.span(), fault);
    None
}

pub fn definition(scope: &mut Scope, definition: &mut Let) {
    let Let {
        name,
        is_vector,
        value,
        ..
    } = definition;
    let mut family = domain(scope, &mut definition.domain, Degree::Data);
    let may_recur = !family.ranges.is_empty();
    family.ranges.extend(is_vector.then_some(None));
    if may_recur {
        scope.declare(name, Meaning::Symbol(family.clone()));
    }
    // The degree of a recurrence is the least that its own value does not exceed.
    *value = loop {
        let checked = scope.attempt(|scope| {
            let mut checked = value.clone();
            expression(scope, &mut checked);
            let assumed = family.degree;
            family.degree = assumed.max(checked.degree);
            let recurs = may_recur && scope.uses.contains(&spelling(name));
            (!recurs || family.degree == assumed).then_some(checked)
        });
        match checked {
            Some(checked) => break checked,
            None => scope.redeclare(name, Meaning::Symbol(family.clone())),
        }
    };
    let errors = scope.errors.len();
    if !*is_vector {
        let example = if may_recur { "k in 0..n, .." } else { ".." };
        require_number(
            scope,
            value,
            &format!("to name a vector, write `let {name}[{example}] = ...;`"),
        );
    } else if !value.may_be_vector() {
        scope.error(
            value.span,
            format!(
                "`{name}` is declared as a vector, and this is a single number; remove the `..`"
            ),
        );
    } else if let (Shape::Vector(Some(length)), Some(last)) =
        (value.shape, family.ranges.last_mut())
    {
        *last = Some((0..length as i128, format!("0..{length}"))).filter(|_| !family.is_keyed);
    }
    let meaning = if scope.errors.len() == errors {
        Meaning::Symbol(family)
    } else {
        Meaning::Broken
    };
    if may_recur {
        scope.redeclare(name, meaning)
    } else {
        scope.declare(name, meaning)
    }
}

pub fn unpack(scope: &mut Scope, Unpack { names, value }: &mut Unpack) {
    expression(scope, value);
    match value.shape {
        Shape::Vector(Some(length)) if length != names.len() => {
            scope.error(
                value.span,
                format!(
                    "this vector has length {length}, and is given {} names",
                    names.len()
                ),
            );
        }
        _ if !value.may_be_vector() => scope.error(
            value.span,
            "this is a single number, and only a vector can be taken apart",
        ),
        _ => {}
    }
    for name in names.iter().flatten() {
        let single = Family {
            degree: value.degree,
            ranges: Vec::new(),
            is_keyed: false,
        };
        scope.declare(name, Meaning::Symbol(single));
    }
}
