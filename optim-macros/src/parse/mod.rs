//! Tokens to statements. A statement that fails is reported, and parsing resumes at the next.

mod condition;
mod constraints;
mod declarations;
mod expression;
mod generators;
mod tokens;
mod value;

use crate::ast::{Header, Model, Objective, Statement};
use constraints::constraint;
use declarations::{block, definition, param, var};
use expression::expression;
pub use generators::as_generator;
use proc_macro2::{Delimiter, TokenTree};
use syn::parse::ParseStream;
use syn::{Attribute, Error, Ident, Result};
use tokens::{cut, group, leading, split, starts_with};
pub use value::{fold_advice, is_function};

const OBJECTIVES: [&str; 4] = ["minimize", "minimise", "maximize", "maximise"];
const DECLARATIONS: [&str; 3] = ["param", "var", "let"];
const RELATIONS: [&str; 9] = ["<=", ">=", "==", "<", ">", "=", "!=", "=<", "=>"];

pub fn model(text: &[TokenTree], errors: &mut Vec<Error>) -> Model {
    let mut model = Model {
        header: None,
        statements: Vec::new(),
    };
    let mut in_constraints = false;
    for (position, whole) in statements(text, errors).into_iter().enumerate() {
        let mut tokens = &whole[attribute_length(whole)..];
        if let Some(heading) = heading_length(tokens, errors) {
            in_constraints = true;
            tokens = &tokens[heading..];
            tokens = &tokens[attribute_length(tokens)..];
        }
        let Some(first) = tokens.first() else {
            continue;
        };
        let parsed = tokens::check_depth(whole).and_then(|()| match cut(tokens, &["struct"]) {
            Some(found) if position > 0 => Err(Error::new(
                found.span,
                "`struct Name;` comes once, as the model's first statement",
            )),
            Some(found) => {
                let parsed = tokens::rust_with(header, whole, found.span, "`struct Name;`");
                // A header that names the struct still yields an item, whatever else is wrong with
                // it.
                let name = found
                    .after
                    .first()
                    .and_then(|token| syn::parse2(token.clone().into()).ok());
                let name = name.unwrap_or_else(|| crate::ast::hidden("Unnamed", found.span));
                model.header = Some(Header {
                    attributes: Vec::new(),
                    visibility: syn::parse_quote!(pub),
                    name,
                    generics: syn::Generics::default(),
                });
                model.header = Some(parsed?);
                Ok(None)
            }
            None => statement(whole, tokens, &mut in_constraints).map(Some),
        });
        match parsed {
            Ok(statement) => model.statements.extend(statement),
            Err(error) => {
                errors.push(error);
                let may_declare = DECLARATIONS.contains(&first.to_string().as_str())
                    || is_block(tokens)
                    || !in_constraints;
                if may_declare {
                    model
                        .statements
                        .extend(likely_names(tokens).map(Statement::Broken));
                }
            }
        }
    }
    model
}

/// The names that a statement which did not parse was probably meant to declare: its second word,
/// and any after a comma.
fn likely_names(tokens: &[TokenTree]) -> impl Iterator<Item = Ident> {
    let declares = |&at: &usize| at == 1 || starts_with(&tokens[at - 1..], ",");
    (1..tokens.len())
        .filter(declares)
        .flat_map(|at| tokens::free_names(&tokens[at..=at]))
}

/// Splits at `;`, and also before a keyword whose `;` was forgotten. The last `;` is optional.
fn statements<'a>(text: &'a [TokenTree], errors: &mut Vec<Error>) -> Vec<&'a [TokenTree]> {
    let mut all = Vec::new();
    for mut piece in split(text, ";") {
        while let Some(at) =
            (attribute_length(piece) + 1..piece.len()).find(|&at| opens_statement(piece, at))
        {
            errors.push(Error::new(
                piece[at - 1].span(),
                "expected `;` after this, to end the statement",
            ));
            all.push(&piece[..at]);
            piece = &piece[at..];
        }
        all.push(piece);
    }
    all
}

/// `block` is no keyword. No expression has another word after a name, unless it is Rust's.
fn is_block(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [TokenTree::Ident(first), TokenTree::Ident(second), ..]
        if first == "block" && !["as", "if", "in", "for", "else"].iter().any(|word| second == word))
}

fn opens_statement(tokens: &[TokenTree], at: usize) -> bool {
    let TokenTree::Ident(word) = &tokens[at] else {
        return false;
    };
    let follows_value = match &tokens[at - 1] {
        TokenTree::Punct(punct) => punct.as_char() == '>' && starts_with(tokens, "param"),
        TokenTree::Ident(previous) => !DECLARATIONS
            .iter()
            .chain(&["to", "start", "in", "if"])
            .any(|k| previous == k),
        _ => true,
    };
    let is_keyword = OBJECTIVES
        .iter()
        .chain(&DECLARATIONS)
        .any(|keyword| word == keyword);
    let after_label = at + 1 + usize::from(group(tokens.get(at + 1), Delimiter::Bracket).is_some());
    let is_second_label = starts_with(&tokens[after_label..], ":")
        && cut(&tokens[..at], &RELATIONS).is_some()
        && cut(tokens, &["param", "struct"]).is_none();
    let is_heading = word == "subject" && starts_with(&tokens[at + 1..], "to");
    follows_value && (is_keyword || is_second_label || is_heading || is_block(&tokens[at..]))
}

fn attribute_length(tokens: &[TokenTree]) -> usize {
    2 * tokens
        .chunks(2)
        .take_while(|pair| {
            starts_with(pair, "#") && group(pair.get(1), Delimiter::Bracket).is_some()
        })
        .count()
}

/// The length of a leading `subject to`, or of another language's spelling of it.
fn heading_length(tokens: &[TokenTree], errors: &mut Vec<Error>) -> Option<usize> {
    let opens = |words: &[&str]| {
        tokens.len() >= words.len()
            && words
                .iter()
                .zip(tokens)
                .all(|(word, token)| token.to_string() == *word)
    };
    let spellings: [&[&str]; 4] = [
        &["subject", "to"],
        &["subject_to"],
        &["s", ".", "t", "."],
        &["such", "that"],
    ];
    let spelling = spellings.iter().position(|words| opens(words))?;
    if spelling > 0 {
        errors.push(Error::new(
            tokens[0].span(),
            "constraints are introduced by `subject to`",
        ));
    }
    let length = spellings[spelling].len();
    Some(length + usize::from(starts_with(&tokens[length..], ":")))
}

fn header(input: ParseStream<'_>) -> Result<Header> {
    let attributes = Attribute::parse_outer(input)?;
    let visibility = input.parse()?;
    input.parse::<syn::Token![struct]>()?;
    let name = input.parse()?;
    let mut generics = input.parse::<syn::Generics>()?;
    generics.where_clause = input.parse()?;
    if input.is_empty() {
        Ok(Header {
            attributes,
            visibility,
            name,
            generics,
        })
    } else {
        Err(input.error("its fields are declared with `param`"))
    }
}

fn statement(
    whole: &[TokenTree],
    tokens: &[TokenTree],
    in_constraints: &mut bool,
) -> Result<Statement> {
    let word = leading(tokens).0;
    let span = tokens[0].span();
    let rest = &tokens[1..];
    match word.as_str() {
        "param" => param(&whole[..attribute_length(whole)], rest, span),
        "var" => var(rest, span),
        "let" => definition(rest, span),
        "block" if is_block(tokens) => block(rest, span),
        word if OBJECTIVES.contains(&word) => {
            let keyword = Ident::new(word, span);
            let maximize = word.starts_with("max");
            Ok(Statement::Objective(Objective {
                keyword,
                maximize,
                value: expression(rest, span)?,
            }))
        }
        _ if *in_constraints => constraint(tokens),
        _ if constraint(tokens).is_ok() => {
            *in_constraints = true;
            Err(Error::new(span, "constraints come after `subject to`"))
        }
        _ => {
            let keywords = DECLARATIONS
                .iter()
                .chain(&OBJECTIVES)
                .copied()
                .chain(["subject", "block"]);
            let hint = crate::slips::nearest(&word, keywords)
                .map(|near| format!("; did you mean `{near}`?"))
                .unwrap_or_default();
            Err(Error::new(
                span,
                format!(
                    "a statement starts with `param`, `var`, `let`, `block`, `minimize`, `maximize` \
                     or `subject to`{hint}"
                ),
            ))
        }
    }
}

fn name(word: &Ident) -> Result<Ident> {
    let reserved = OBJECTIVES
        .iter()
        .chain(&DECLARATIONS)
        .any(|keyword| word == keyword);
    let parsed = syn::parse2(TokenTree::from(word.clone()).into())
        .ok()
        .filter(|_| !reserved);
    parsed.ok_or_else(|| {
        Error::new(
            word.span(),
            format!("`{word}` is a keyword; choose another name"),
        )
    })
}
