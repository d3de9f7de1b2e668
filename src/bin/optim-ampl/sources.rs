//! Where options come from: the environment, the command line and Ipopt's options file.

use std::path::Path;

/// Clients name the variable after the program.
const VARIABLES: [&str; 4] = [
    IPOPT_VARIABLE,
    "optim_options",
    "optim_ampl_options",
    "optim-ampl_options",
];
pub(crate) const IPOPT_VARIABLE: &str = "ipopt_options";
/// What Ipopt reads from the working folder, unless it is given another file.
const USUAL_FILE: &str = "ipopt.opt";
/// Their values are paths, which may have spaces and come without quotes.
const PATH_KEYS: [&str; 4] = ["output_file", "option_file_name", "hsllib", "pardisolib"];

/// Keys in lower case, with their values. A later one overrides an earlier one, and as in Ipopt the
/// file has the last word.
pub(crate) fn pairs<'a>(
    arguments: impl Iterator<Item = &'a String>,
) -> Result<Vec<(String, String)>, String> {
    let mut all = Vec::new();
    for text in VARIABLES.iter().filter_map(|name| std::env::var(name).ok()) {
        all.extend(words(&text));
    }
    for argument in arguments {
        match argument.split_once('=') {
            Some((key, path)) if PATH_KEYS.contains(&key) => {
                all.extend([key, path.trim_matches(is_quote)].map(String::from));
            }
            _ => all.extend(words(argument)),
        }
    }
    let mut pairs = paired(all)?;

    let named = pairs
        .iter()
        .rev()
        .find(|(key, _)| key == "option_file_name");
    let path = named.map_or(USUAL_FILE, |(_, path)| path);
    if !path.is_empty() && (named.is_some() || Path::new(path).is_file()) {
        let in_file = of_file(path).map_err(|cause| format!("{path}: {cause}"))?;
        pairs.extend(in_file);
    }
    Ok(pairs)
}

fn of_file(path: &str) -> Result<Vec<(String, String)>, String> {
    let bytes = std::fs::read(path).map_err(|cause| cause.to_string())?;
    if bytes.contains(&0) {
        return Err("the file is UTF-16 or binary; save it as UTF-8".into());
    }
    let text = String::from_utf8_lossy(&bytes);
    let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']);
    paired(lines.flat_map(words).collect())
}

fn paired(words: Vec<String>) -> Result<Vec<(String, String)>, String> {
    let (pairs, rest) = words.as_chunks();
    if let Some(key) = rest.first() {
        return Err(format!("`{key}` has no value; write `key=value`"));
    }
    let pair = |[key, value]: &[String; 2]| (key.to_ascii_lowercase(), value.clone());
    Ok(pairs.iter().map(pair).collect())
}

fn is_quote(letter: char) -> bool {
    matches!(letter, '"' | '\'')
}

/// Words are parted by `=` or by spaces, except inside quotes. One that begins with `#` ends them.
fn words(mut text: &str) -> Vec<String> {
    let is_gap = |letter: char| letter.is_whitespace() || letter == '=';
    let mut words = Vec::new();
    loop {
        text = text.trim_start_matches(is_gap);
        let parts = match text.chars().next() {
            None | Some('#') => return words,
            Some(quote) if is_quote(quote) => {
                text = &text[1..];
                text.split_once(quote)
            }
            Some(_) => text.split_once(is_gap),
        };
        let (word, rest) = parts.unwrap_or((text, ""));
        words.push(word.into());
        text = rest;
    }
}
