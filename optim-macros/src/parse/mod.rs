//! Tokens to statements. A statement that fails is reported, and parsing resumes at the next.

mod expression;
mod generators;
mod tokens;

use crate::ast::{Constraint, Expr, Header, Kind, Let, Model, Objective, Param, Statement, Var};
use expression::expression;
pub use expression::is_function;
use proc_macro2::{Delimiter, Span, TokenTree};
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Ident, Result};
use tokens::{cut, cut_outside_conditions, group, inside, leading, split, starts_with};

const OBJECTIVES: [&str; 4] = ["minimize", "minimise", "maximize", "maximise"];
const DECLARATIONS: [&str; 3] = ["param", "var", "let"];
const RELATIONS: [&str; 9] = ["<=", ">=", "==", "<", ">", "=", "!=", "=<", "=>"];

pub fn model(text: &[TokenTree], errors: &mut Vec<Error>) -> Model {
    let mut model = Model { header: None, statements: Vec::new() };
    let mut in_constraints = false;
    for (position, whole) in statements(text, errors).into_iter().enumerate() {
        let mut tokens = &whole[attribute_length(whole)..];
        if let Some(heading) = heading_length(tokens, errors) {
            in_constraints = true;
            tokens = &tokens[heading..];
            tokens = &tokens[attribute_length(tokens)..];
        }
        let Some(first) = tokens.first() else { continue };
        let parsed = tokens::check_depth(whole).and_then(|()| match cut(tokens, &["struct"]) {
            Some(found) if position > 0 => {
                Err(Error::new(found.span, "`struct Name;` comes once, as the model's first statement"))
            }
            Some(found) => {
                let parsed = tokens::rust_with(header, whole, found.span, "`struct Name;`");
                // A header that names the struct still yields an item, whatever else is wrong with it.
                let name = found.after.first().and_then(|token| syn::parse2(token.clone().into()).ok());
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
                let keyword = first.to_string();
                let declares = |at: usize| at == 1 || starts_with(&tokens[at - 1..], ",");
                let may_declare = DECLARATIONS.contains(&keyword.as_str()) || !in_constraints;
                let names = (1..tokens.len()).filter(|&at| may_declare && declares(at));
                let names = names
                    .filter_map(|at| if let TokenTree::Ident(name) = &tokens[at] { Some(name.clone()) } else { None });
                model.statements.extend(names.map(Statement::Broken));
            }
        }
    }
    model
}

/// Splits at `;`, and also before a keyword whose `;` was forgotten. The last `;` is optional.
fn statements<'a>(text: &'a [TokenTree], errors: &mut Vec<Error>) -> Vec<&'a [TokenTree]> {
    let mut all = Vec::new();
    for mut piece in split(text, ";") {
        while let Some(at) = (attribute_length(piece) + 1..piece.len()).find(|&at| opens_statement(piece, at)) {
            errors.push(Error::new(piece[at - 1].span(), "expected `;` after this, to end the statement"));
            all.push(&piece[..at]);
            piece = &piece[at..];
        }
        all.push(piece);
    }
    all
}

fn opens_statement(tokens: &[TokenTree], at: usize) -> bool {
    let TokenTree::Ident(word) = &tokens[at] else { return false };
    let follows_value = match &tokens[at - 1] {
        TokenTree::Punct(punct) => punct.as_char() == '>' && starts_with(tokens, "param"),
        TokenTree::Ident(previous) => !DECLARATIONS.iter().chain(&["to", "start", "in", "if"]).any(|k| previous == k),
        _ => true,
    };
    let is_keyword = OBJECTIVES.iter().chain(&DECLARATIONS).any(|keyword| word == keyword);
    let after_label = at + 1 + usize::from(group(tokens.get(at + 1), Delimiter::Bracket).is_some());
    let is_second_label = starts_with(&tokens[after_label..], ":")
        && cut(&tokens[..at], &RELATIONS).is_some()
        && cut(tokens, &["param", "struct"]).is_none();
    follows_value && (is_keyword || is_second_label || (word == "subject" && starts_with(&tokens[at + 1..], "to")))
}

fn attribute_length(tokens: &[TokenTree]) -> usize {
    2 * tokens
        .chunks(2)
        .take_while(|pair| starts_with(pair, "#") && group(pair.get(1), Delimiter::Bracket).is_some())
        .count()
}

/// The length of a leading `subject to`, or of another language's spelling of it.
fn heading_length(tokens: &[TokenTree], errors: &mut Vec<Error>) -> Option<usize> {
    let opens = |words: &[&str]| {
        tokens.len() >= words.len() && words.iter().zip(tokens).all(|(word, token)| token.to_string() == *word)
    };
    let spellings: [&[&str]; 4] = [&["subject", "to"], &["subject_to"], &["s", ".", "t", "."], &["such", "that"]];
    let spelling = spellings.iter().position(|words| opens(words))?;
    if spelling > 0 {
        errors.push(Error::new(tokens[0].span(), "constraints are introduced by `subject to`"));
    }
    let length = spellings[spelling].len();
    Some(length + usize::from(starts_with(&tokens[length..], ":")))
}

fn header(input: ParseStream<'_>) -> Result<Header> {
    let (attributes, visibility) = (Attribute::parse_outer(input)?, input.parse()?);
    input.parse::<syn::Token![struct]>()?;
    let (name, mut generics) = (input.parse()?, input.parse::<syn::Generics>()?);
    generics.where_clause = input.parse()?;
    if input.is_empty() {
        Ok(Header { attributes, visibility, name, generics })
    } else {
        Err(input.error("its fields are declared with `param`"))
    }
}

fn statement(whole: &[TokenTree], tokens: &[TokenTree], in_constraints: &mut bool) -> Result<Statement> {
    let (word, span, rest) = (leading(tokens).0, tokens[0].span(), &tokens[1..]);
    match word.as_str() {
        "param" => param(&whole[..attribute_length(whole)], rest, span),
        "var" => var(rest, span),
        "let" => definition(rest, span),
        word if OBJECTIVES.contains(&word) => {
            let (keyword, maximize) = (Ident::new(word, span), word.starts_with("max"));
            Ok(Statement::Objective(Objective { keyword, maximize, value: expression(rest, span)? }))
        }
        _ if *in_constraints => constraint(tokens),
        _ if constraint(tokens).is_ok() => {
            *in_constraints = true;
            Err(Error::new(span, "constraints come after `subject to`"))
        }
        _ => {
            let keywords = DECLARATIONS.iter().chain(&OBJECTIVES).copied().chain(["subject"]);
            let hint = crate::check::nearest(&word, keywords)
                .map(|near| format!("; did you mean `{near}`?"))
                .unwrap_or_default();
            Err(Error::new(
                span,
                format!("a statement starts with `param`, `var`, `let`, `minimize`, `maximize` or `subject to`{hint}"),
            ))
        }
    }
}

fn name(word: &Ident) -> Result<Ident> {
    let reserved = OBJECTIVES.iter().chain(&DECLARATIONS).any(|keyword| word == keyword);
    let parsed = syn::parse2(TokenTree::from(word.clone()).into()).ok().filter(|_| !reserved);
    parsed.ok_or_else(|| Error::new(word.span(), format!("`{word}` is a keyword; choose another name")))
}

/// The name that opens a declaration, and what follows it.
fn declared(tokens: &[TokenTree], keyword: Span) -> Result<(Ident, &[TokenTree])> {
    match tokens.first() {
        Some(TokenTree::Ident(word)) => Ok((name(word)?, &tokens[1..])),
        other => Err(Error::new(other.map_or(keyword, TokenTree::span), "expected a name to declare")),
    }
}

fn param(attributes: &[TokenTree], tokens: &[TokenTree], keyword: Span) -> Result<Statement> {
    let (name, rest) = declared(tokens, keyword)?;
    if !starts_with(rest, ":") {
        return Err(Error::new(name.span(), format!("a parameter needs its type, as in `param {name}: f64;`")));
    }
    let typed = |input: ParseStream<'_>| {
        let ty = syn::Type::parse(input)?;
        Ok((ty, input.parse::<Option<syn::Token![=]>>()?.map(|_| input.parse()).transpose()?))
    };
    let (ty, default) = tokens::rust_with(typed, &rest[1..], rest[0].span(), "a type and an optional `= default`")?;
    let attributes = syn::parse::Parser::parse2(Attribute::parse_outer, tokens::stream(attributes))?;
    Ok(Statement::Param(Box::new(Param { attributes, name, ty, default })))
}

fn var(tokens: &[TokenTree], keyword: Span) -> Result<Statement> {
    let (name, rest) = declared(tokens, keyword)?;
    let (axes, rest) = generators::axes(rest)?;
    let mut var = Var { name, axes, lower: None, upper: None, start: None };
    let both_bounds = |span| Error::new(span, "two bounds are written as a range: `in lower..=upper`");
    for (position, clause) in split(rest, ",").into_iter().enumerate() {
        let Some(first) = clause.first() else { continue };
        let ((word, length), span) = (leading(clause), first.span());
        let value = &clause[length..];
        match word.as_str() {
            ">=" | "<=" | "in" if position > 0 && var.start.is_none() => return Err(both_bounds(span)),
            ">=" | "<=" if position == 0 => {
                if let Some(second) = cut_outside_conditions(value, &[">=", "<="]) {
                    return Err(both_bounds(second.span));
                }
                *(if word == ">=" { &mut var.lower } else { &mut var.upper }) = Some(expression(value, span)?);
            }
            "in" if position == 0 => (var.lower, var.upper) = bounds(value, span)?,
            "start" if position > 0 && var.start.is_none() && !starts_with(value, "=") => {
                var.start = Some(expression(value, span)?)
            }
            ">" | "<" => return Err(Error::new(span, format!("a bound includes its end: write `{word}=`"))),
            "=" | "==" => {
                return Err(Error::new(
                    span,
                    "give a starting value with `, start v`, or fix the variable with `in v..=v`",
                ));
            }
            ":" => return Err(Error::new(span, "variables are real numbers and take no type; remove it")),
            _ => {
                return Err(Error::new(
                    span,
                    "declare one variable at a time, as `var x`, `var x >= lo`, `var x <= hi` or `var x in lo..=hi`, with an optional `, start v`",
                ));
            }
        }
    }
    Ok(Statement::Var(Box::new(var)))
}

fn bounds(tokens: &[TokenTree], span: Span) -> Result<(Option<Expr>, Option<Expr>)> {
    if let (Some(fragment), 1) = (group(tokens.first(), Delimiter::None), tokens.len()) {
        return bounds(&inside(fragment), span);
    }
    match cut(tokens, &["..=", ".."]) {
        Some(range) if range.before.is_empty() || range.after.is_empty() => {
            Err(Error::new(range.span, "a single bound is written `>= lower` or `<= upper`"))
        }
        Some(range) if range.mark == "..=" => {
            Ok((Some(expression(range.before, range.span)?), Some(expression(range.after, range.span)?)))
        }
        other => Err(Error::new(
            other.map_or(span, |range| range.span),
            "bounds include both ends: write `in lower..=upper`",
        )),
    }
}

fn definition(tokens: &[TokenTree], keyword: Span) -> Result<Statement> {
    let (name, rest) = declared(tokens, keyword)?;
    let (axes, rest) = generators::axes(rest)?;
    match rest.first() {
        Some(TokenTree::Punct(equals)) if equals.as_char() == '=' => {
            Ok(Statement::Let(Let { name, axes, value: expression(&rest[1..], equals.span())? }))
        }
        _ => Err(Error::new(
            name.span(),
            format!("a `let` is a real number with no type: write `let {name} = expression;`"),
        )),
    }
}

fn constraint(tokens: &[TokenTree]) -> Result<Statement> {
    let span = tokens[0].span();
    let (label, relation) = cut(tokens, &[":"]).map_or((&[][..], tokens), |colon| (colon.before, colon.after));
    let (name, rest) = match label.first() {
        Some(TokenTree::Ident(word)) => (Some(name(word)?), &label[1..]),
        _ => (None, label),
    };
    let generators = match (group(rest.first(), Delimiter::Bracket), rest.len()) {
        (_, 0) => None,
        (Some(brackets), 1) => Some(generators::generators(&inside(brackets), brackets.span())?),
        _ => {
            return Err(Error::new(
                rest[0].span(),
                "expected `name:` or `name[generators]:` before the relation; is a `;` missing?",
            ));
        }
    };
    let first = comparison(relation)?.ok_or_else(|| Error::new(span, "a constraint needs `<=`, `>=` or `==`"))?;
    let left = expression(first.before, first.span)?;
    let (body, lower, upper) = match comparison(first.after)? {
        None => {
            let zero = |wanted: bool| wanted.then(|| Expr::new(Kind::Number(0.0), span));
            let (body_span, right) = (left.span, expression(first.after, first.span)?);
            (
                Expr::new(Kind::Sum(vec![('+', left), ('-', right)]), body_span),
                zero(first.mark != "<="),
                zero(first.mark != ">="),
            )
        }
        Some(second) => {
            let middle = expression(second.before, first.span)?;
            if second.mark != first.mark || first.mark == "==" || comparison(second.after)?.is_some() {
                return Err(Error::new(
                    second.span,
                    "a range reads `lower <= expression <= upper`; write anything else as separate constraints",
                ));
            }
            let right = expression(second.after, second.span)?;
            if first.mark == "<=" { (middle, Some(left), Some(right)) } else { (middle, Some(right), Some(left)) }
        }
    };
    Ok(Statement::Constraint(Box::new(Constraint {
        name,
        generators,
        body,
        lower,
        upper,
        equality: first.mark == "==",
    })))
}

fn comparison(tokens: &[TokenTree]) -> Result<Option<tokens::Cut<'_>>> {
    let Some(found) = cut_outside_conditions(tokens, &RELATIONS) else { return Ok(None) };
    let message = match found.mark {
        "<" | ">" => {
            format!("an optimum can lie on the boundary, so inequalities are never strict: write `{}=`", found.mark)
        }
        "=" => "an equation is written with `==`".into(),
        "=<" | "=>" => format!("the `=` comes second: write `{}=`", &found.mark[1..]),
        "!=" => "`!=` cannot constrain real variables; choose a side with `<=` or `>=`".into(),
        _ => return Ok(Some(found)),
    };
    Err(Error::new(found.span, message))
}
