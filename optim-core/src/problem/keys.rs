//! Keys as text. A key is known by its `Debug` form, which is the same for a value and a reference
//! to it, for `String` and `&str`, and for every integer type, and which can be shown and saved.

use rustc_hash::FxHashMap;
use std::fmt::{self, Debug, Write};
use std::sync::{Arc, OnceLock};

/// The label of a row or a term is cut after this many bytes, since a binding may be a whole
/// record.
const LONGEST_LABEL: usize = 200;

/// The keys of a family's members, in order. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Keys(Arc<List>);

#[derive(Clone, Default)]
struct List {
    texts: Vec<String>,
    positions: OnceLock<FxHashMap<String, usize>>,
}

impl Keys {
    pub fn new(texts: Vec<String>) -> Self {
        Self(Arc::new(List {
            texts,
            positions: OnceLock::new(),
        }))
    }

    pub fn texts(&self) -> &[String] {
        &self.0.texts
    }

    pub fn len(&self) -> usize {
        self.0.texts.len()
    }

    pub fn push(&mut self, text: String) {
        let list = Arc::make_mut(&mut self.0);
        if let Some(positions) = list.positions.get_mut() {
            positions.entry(text.clone()).or_insert(list.texts.len());
        }
        list.texts.push(text);
    }

    /// The first member with this key.
    pub fn position(&self, text: &str) -> Option<usize> {
        let index = || {
            self.texts()
                .iter()
                .cloned()
                .zip(0..self.len())
                .rev()
                .collect()
        };
        self.0.positions.get_or_init(index).get(text).copied()
    }
}

impl PartialEq for Keys {
    fn eq(&self, other: &Self) -> bool {
        self.texts() == other.texts()
    }
}

impl Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.texts().fmt(f)
    }
}

/// The text of a key with these parts.
pub(crate) fn key_text(parts: &[&dyn Debug]) -> String {
    let mut text = String::new();
    for (position, part) in parts.iter().enumerate() {
        let comma = if position == 0 { "" } else { ", " };
        let _ = write!(text, "{comma}{part:?}");
    }
    if parts.len() == 1 {
        unwrapped(text)
    } else {
        text
    }
}

/// The same, from the parts' texts.
pub(crate) fn join_key(parts: &[String]) -> String {
    match parts {
        [only] => unwrapped(only.clone()),
        _ => parts.join(", "),
    }
}

/// A key that is one tuple is the same as the key of its fields.
fn unwrapped(text: String) -> String {
    match text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
    {
        Some(fields) => fields.to_owned(),
        None => text,
    }
}

/// The parts of a key: its text, split at the commas outside quotes and brackets.
pub(crate) fn key_parts(text: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    let mut quote = None;
    let mut letters = text.char_indices();
    while let Some((at, letter)) = letters.next() {
        match (quote, letter) {
            (Some(_), '\\') => _ = letters.next(),
            (Some(open), _) if open == letter => quote = None,
            (Some(_), _) => {}
            (None, '"' | '\'') => quote = Some(letter),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth = depth.saturating_sub(1),
            (None, ',') if depth == 0 => {
                parts.push(text[start..at].trim_start());
                start = at + 1;
            }
            _ => {}
        }
    }
    parts.push(text[start..].trim_start());
    parts
}

/// Appends a binding's text, or the start of a long one.
pub(crate) fn write_label(text: &mut String, key: &dyn Debug) {
    struct Bounded<'a>(&'a mut String);
    impl Write for Bounded<'_> {
        fn write_str(&mut self, piece: &str) -> fmt::Result {
            if self.0.len() > LONGEST_LABEL {
                return Err(fmt::Error);
            }
            self.0.write_str(piece)
        }
    }
    if write!(Bounded(text), "{key:?}").is_err() {
        text.push('…');
    }
}
