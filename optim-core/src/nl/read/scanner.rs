//! The letters and numbers of a file, in its text form or its binary one.

use crate::Error;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

/// A word in a message is cut to this many bytes.
const LONGEST_SHOWN: usize = 24;

pub(super) struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Where the latest item began, which is where a fault is reported.
    latest: usize,
    pub encoding: Encoding,
    /// Whether a binary operator takes two bytes, and not four.
    pub has_short_operators: bool,
}

fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        Self {
            bytes,
            position: 0,
            latest: 0,
            encoding: Encoding::Text,
            has_short_operators: false,
        }
    }

    /// Such as "line 12".
    pub fn place(&self) -> String {
        if self.encoding != Encoding::Text {
            return format!("byte {}", self.latest);
        }
        let ends_line =
            |&at: &usize| is_line_end(self.bytes[at]) && !self.bytes[at..].starts_with(b"\r\n");
        format!("line {}", 1 + (0..self.latest).filter(ends_line).count())
    }

    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.position
    }

    fn take_while(&mut self, keep: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.position..];
        let length = rest
            .iter()
            .position(|&byte| !keep(byte))
            .unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// The next line of the header that has more than a comment, without that.
    pub fn line(&mut self) -> Result<&'a [u8], Error> {
        self.skip_blanks();
        let line = self.take_while(|byte| byte != b'#' && !is_line_end(byte));
        self.take_while(|byte| !is_line_end(byte));
        let rest = &self.bytes[self.position..];
        self.position += if rest.starts_with(b"\r\n") {
            2
        } else {
            rest.len().min(1)
        };
        if line.is_empty() {
            Err(ended())
        } else {
            Ok(line)
        }
    }

    #[inline]
    fn skip_blanks(&mut self) {
        while self.encoding == Encoding::Text {
            self.take_while(|byte| byte.is_ascii_whitespace());
            if self.bytes.get(self.position) != Some(&b'#') {
                break;
            }
            self.take_while(|byte| !is_line_end(byte));
        }
        self.latest = self.position;
    }

    /// Goes on to the next record. In text, the rest of the last one's line is a comment.
    #[inline]
    pub fn next_record(&mut self) -> &mut Self {
        let last = self.bytes[..self.position].last();
        if self.encoding == Encoding::Text && last.is_some_and(|&byte| !is_line_end(byte)) {
            self.take_while(|byte| !is_line_end(byte));
        }
        self
    }

    #[inline]
    pub fn operator(&mut self) -> Result<usize, Error> {
        match self.has_short_operators {
            true => Ok(u16::from_le_bytes(self.raw()?).into()),
            false => self.count(),
        }
    }

    /// The count that has a record to itself, after an operator that takes a list.
    pub fn list_length(&mut self) -> Result<usize, Error> {
        self.next_record().count()
    }

    /// The letter that begins the next record. `None` at the end of the file.
    #[inline]
    pub fn next_letter(&mut self) -> Option<u8> {
        self.next_record();
        self.skip_blanks();
        let letter = *self.bytes.get(self.position)?;
        self.position += 1;
        Some(letter)
    }

    #[inline]
    pub fn letter(&mut self) -> Result<u8, Error> {
        self.next_letter().ok_or_else(ended)
    }

    #[inline]
    fn word(&mut self) -> Result<&'a [u8], Error> {
        self.skip_blanks();
        let word = self.take_while(|byte| byte != b'#' && !byte.is_ascii_whitespace());
        if word.is_empty() {
            Err(ended())
        } else {
            Ok(word)
        }
    }

    /// The least significant byte first.
    fn raw<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        self.latest = self.position;
        let mut bytes: [u8; N] = *self.bytes[self.position..]
            .first_chunk()
            .ok_or_else(ended)?;
        self.position += N;
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// A whole number from 0 up.
    #[inline]
    pub fn count(&mut self) -> Result<usize, Error> {
        if self.encoding == Encoding::Text {
            return whole(self.word()?);
        }
        let value = i32::from_le_bytes(self.raw()?);
        usize::try_from(value)
            .map_err(|_| Error::invalid(format!("a count or an index is {value}")))
    }

    /// A position among `limit` things of a kind.
    #[inline]
    pub fn index(&mut self, kind: &str, limit: usize) -> Result<usize, Error> {
        match self.count()? {
            index if index < limit => Ok(index),
            index => Err(Error::invalid(format!(
                "there is no {kind} {index}, as the header gives {limit}"
            ))),
        }
    }

    /// A number whose binary form is given by its letter: `n` for a float, `l` and `s` for
    /// integers.
    #[inline]
    pub fn number(&mut self, form: u8) -> Result<f64, Error> {
        let value = match (self.encoding, form) {
            (Encoding::Text, _) => {
                let word = self.word()?;
                let parsed = str::from_utf8(word).ok().and_then(|text| text.parse().ok());
                parsed.ok_or_else(|| unexpected(word, "a number"))?
            }
            (_, b's') => i16::from_le_bytes(self.raw()?).into(),
            (_, b'l') => i32::from_le_bytes(self.raw()?).into(),
            _ => f64::from_le_bytes(self.raw()?),
        };
        Ok(value)
    }

    /// A float, which may be infinite.
    #[inline]
    pub fn real(&mut self) -> Result<f64, Error> {
        Some(self.number(b'n')?)
            .filter(|value| !value.is_nan())
            .ok_or_else(|| Error::invalid("a number is NaN"))
    }

    pub fn name(&mut self) -> Result<&'a [u8], Error> {
        if self.encoding == Encoding::Text {
            return self.word();
        }
        let length = self.count()?;
        let name = self.bytes[self.position..]
            .get(..length)
            .ok_or_else(ended)?;
        self.position += length;
        Ok(name)
    }
}

#[inline]
pub(super) fn whole(word: &[u8]) -> Result<usize, Error> {
    let digit = |value: usize, byte: &u8| {
        value
            .checked_mul(10)?
            .checked_add(char::from(*byte).to_digit(10)? as usize)
    };
    word.iter()
        .try_fold(0, digit)
        .ok_or_else(|| unexpected(word, "a count or an index"))
}

pub(super) fn unexpected(word: &[u8], wanted: &str) -> Error {
    let shown = word[..word.len().min(LONGEST_SHOWN)].escape_ascii();
    Error::invalid(format!("`{shown}` stands where {wanted} should"))
}

fn ended() -> Error {
    Error::invalid("the file ends too soon")
}

/// The text of a file that was saved as UTF-16, as PowerShell's `>` saves one.
pub(super) fn from_utf16(bytes: &[u8]) -> Result<Option<String>, Error> {
    let unit = match bytes {
        [0xFF, 0xFE, ..] | [b'g' | b'G', 0, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] | [0, b'g' | b'G', ..] => u16::from_be_bytes,
        _ => return Ok(None),
    };
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    let text: Result<String, _> = char::decode_utf16(units).collect();
    text.map(Some)
        .map_err(|_| Error::invalid("the file is damaged UTF-16"))
}
