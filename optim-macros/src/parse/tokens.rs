//! Searching and splitting runs of tokens, and handing plain Rust to `syn`.

use proc_macro2::{Delimiter, Group, Spacing, Span, TokenStream, TokenTree};
use syn::{Error, Result};

/// How deep brackets, signs, powers and branches may nest.
pub const MAX_DEPTH: usize = 64;
/// How many operators one plain Rust expression may chain; `syn` walks them recursively.
const MAX_RUST_OPERATORS: usize = 128;

const LONG_OPERATORS: [&str; 14] = [
    "..=", "..", "<=", ">=", "==", "!=", "=<", "=>", "&&", "||", "::", "**", "->", "+=",
];

pub fn inside(group: &Group) -> Vec<TokenTree> {
    group.stream().into_iter().collect()
}

pub fn group(token: Option<&TokenTree>, delimiter: Delimiter) -> Option<&Group> {
    match token {
        Some(TokenTree::Group(group)) if group.delimiter() == delimiter => Some(group),
        _ => None,
    }
}

pub fn stream(tokens: &[TokenTree]) -> TokenStream {
    tokens.iter().cloned().collect()
}

/// The operator or word that `tokens` starts with, and the number of tokens that it takes.
pub fn leading(tokens: &[TokenTree]) -> (String, usize) {
    if let Some(TokenTree::Ident(word)) = tokens.first() {
        return (word.to_string(), 1);
    }
    let mut run = String::new();
    for token in tokens.iter().take(3) {
        let TokenTree::Punct(punct) = token else {
            break;
        };
        run.push(punct.as_char());
        if punct.spacing() == Spacing::Alone {
            break;
        }
    }
    run.truncate(
        LONG_OPERATORS
            .iter()
            .find(|long| run.starts_with(**long))
            .map_or(1, |long| long.len()),
    );
    let length = run.len().max(1);
    (run, length)
}

pub fn starts_with(tokens: &[TokenTree], word: &str) -> bool {
    leading(tokens).0 == word
}

/// Tokens cut in two at an operator or word.
pub struct Cut<'a> {
    pub before: &'a [TokenTree],
    pub mark: &'static str,
    pub span: Span,
    pub after: &'a [TokenTree],
}

/// Cuts at the first of `marks` that is outside brackets and turbofishes.
pub fn cut<'a>(tokens: &'a [TokenTree], marks: &[&'static str]) -> Option<Cut<'a>> {
    let mut at = 0;
    while at < tokens.len() {
        let (word, length) = leading(&tokens[at..]);
        if let Some(mark) = marks.iter().find(|mark| **mark == word) {
            return Some(Cut {
                before: &tokens[..at],
                mark,
                span: tokens[at].span(),
                after: &tokens[at + length..],
            });
        }
        at += length;
        if word == "::" {
            at += angle_brackets(&tokens[at..]);
        }
    }
    None
}

/// As [`cut`], but passes over the conditions of `if` expressions.
pub fn cut_outside_conditions<'a>(
    tokens: &'a [TokenTree],
    marks: &[&'static str],
) -> Option<Cut<'a>> {
    let with_if = [marks, &["if"]].concat();
    let mut rest = tokens;
    loop {
        let found = cut(rest, &with_if)?;
        if found.mark != "if" {
            return Some(Cut {
                before: &tokens[..tokens.len() - rest.len() + found.before.len()],
                ..found
            });
        }
        rest = &found.after[branch_position(found.after).unwrap_or(0)..];
    }
}

/// Where the first branch stands in the tokens that follow an `if`.
pub fn branch_position(tokens: &[TokenTree]) -> Option<usize> {
    let is_block = |at: &usize| group(tokens.get(*at), Delimiter::Brace).is_some();
    let mut blocks = (1..tokens.len()).filter(is_block);
    blocks
        .clone()
        .find(|at| starts_with(&tokens[at + 1..], "else"))
        .or_else(|| blocks.next())
}

/// The number of tokens in a leading `<...>`.
pub fn angle_brackets(tokens: &[TokenTree]) -> usize {
    let mut open = 0_usize;
    for (at, token) in tokens.iter().enumerate() {
        match token {
            TokenTree::Punct(p) if p.as_char() == '<' => open += 1,
            TokenTree::Punct(p) if p.as_char() == '>' && open == 1 => return at + 1,
            TokenTree::Punct(p) if p.as_char() == '>' && open > 1 => open -= 1,
            _ if open == 0 => break,
            _ => {}
        }
    }
    0
}

/// The pieces between separators; a trailing separator is allowed.
pub fn split<'a>(mut tokens: &'a [TokenTree], separator: &'static str) -> Vec<&'a [TokenTree]> {
    let mut pieces = Vec::new();
    while let Some(found) = cut(tokens, &[separator]) {
        pieces.push(found.before);
        tokens = found.after;
    }
    pieces.extend((!tokens.is_empty()).then_some(tokens));
    pieces
}

pub fn too_deep(span: Span) -> Error {
    Error::new(
        span,
        format!("this nests more than {MAX_DEPTH} levels deep; name an inner part with `let`"),
    )
}

/// Refuses brackets nested past the limit, before anything recurses into them.
pub fn check_depth(tokens: &[TokenTree]) -> Result<()> {
    let mut pending: Vec<_> = tokens.iter().map(|token| (token.clone(), 1)).collect();
    while let Some((token, depth)) = pending.pop() {
        if let TokenTree::Group(group) = token {
            if depth > MAX_DEPTH {
                return Err(too_deep(group.span_open()));
            }
            pending.extend(group.stream().into_iter().map(|inner| (inner, depth + 1)));
        }
    }
    Ok(())
}

/// Parses plain Rust with `parser`; `what` names the thing expected after `span`.
pub fn rust_with<T>(
    parser: fn(syn::parse::ParseStream<'_>) -> Result<T>,
    tokens: &[TokenTree],
    span: Span,
    what: &str,
) -> Result<T> {
    let Some(last) = tokens.last() else {
        return Err(Error::new(span, format!("expected {what} here")));
    };
    if chain_length(tokens) > MAX_RUST_OPERATORS {
        let message = format!(
            "plain Rust in a model chains at most {MAX_RUST_OPERATORS} operators; move it into a \
             function"
        );
        return Err(Error::new(tokens[0].span(), message));
    }
    // Inside a group, syn reports an early end at the group's span and not at the whole macro.
    let mut wrapped = Group::new(Delimiter::Parenthesis, stream(tokens));
    wrapped.set_span(last.span());
    let unwrap = |input: syn::parse::ParseStream<'_>| {
        let content;
        syn::parenthesized!(content in input);
        parser(&content)
    };
    syn::parse::Parser::parse2(unwrap, TokenTree::Group(wrapped).into())
        .map_err(|error| Error::new(error.span(), format!("expected {what}: {error}")))
}

/// Parses a plain Rust expression, in which `table[i, j]` stands for `table[(i, j)]`.
pub fn rust(tokens: &[TokenTree], span: Span, what: &str) -> Result<syn::Expr> {
    rust_with(syn::parse::Parse::parse, &tuple_indices(tokens), span, what)
}

/// The words at any depth that are not fields, methods or later parts of paths.
pub fn free_names(tokens: &[TokenTree]) -> Vec<syn::Ident> {
    let mut names = Vec::new();
    let mut at = 0;
    let mut previous = String::new();
    while let Some(token) = tokens.get(at) {
        match token {
            TokenTree::Ident(name) if previous != "." && previous != "::" => {
                names.push(name.clone())
            }
            TokenTree::Group(group) => names.extend(free_names(&inside(group))),
            _ => {}
        }
        let (word, length) = leading(&tokens[at..]);
        previous = word;
        at += length;
    }
    names
}

/// A bound on the depth of the tree that `syn` would build.
fn chain_length(tokens: &[TokenTree]) -> usize {
    let is_separator = |token: &TokenTree| matches!(token, TokenTree::Punct(p) if matches!(p.as_char(), ',' | ';'));
    let length = |piece: &[TokenTree]| {
        let inner = piece.iter().map(|t| {
            if let TokenTree::Group(g) = t {
                chain_length(&inside(g))
            } else {
                0
            }
        });
        piece.len() / 2 + inner.max().unwrap_or(0)
    };
    tokens.split(is_separator).map(length).max().unwrap_or(0)
}

fn tuple_indices(tokens: &[TokenTree]) -> Vec<TokenTree> {
    let rewrite = |(at, token): (usize, &TokenTree)| {
        let TokenTree::Group(old) = token else {
            return token.clone();
        };
        let follows_value = at > 0
            && match &tokens[at - 1] {
                TokenTree::Ident(word) => !["in", "let", "mut", "match", "return", "for"]
                    .iter()
                    .any(|k| word == k),
                TokenTree::Group(previous) => previous.delimiter() != Delimiter::Brace,
                _ => false,
            };
        let inner = tuple_indices(&inside(old));
        let mut contents = stream(&inner);
        if old.delimiter() == Delimiter::Bracket && follows_value && cut(&inner, &[","]).is_some() {
            contents = quote::quote_spanned!(old.span()=> (#contents));
        }
        let mut new = Group::new(old.delimiter(), contents);
        new.set_span(old.span());
        new.into()
    };
    tokens.iter().enumerate().map(rewrite).collect()
}
