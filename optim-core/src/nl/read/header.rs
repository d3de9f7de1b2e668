//! The ten lines with which every file begins.

use super::scanner::{Encoding, Scanner, whole};
use crate::Error;
use crate::error::require;
use crate::limits::{MAX_ENTRIES, MAX_ROWS, MAX_VARIABLES};
use std::ops::Range;

/// The header's number for floats with the most significant byte first.
const BIG_ENDIAN: usize = 2;

pub(super) struct Header {
    /// The numbers after the first letter, which an answer repeats.
    pub options: Vec<String>,
    pub variables: usize,
    pub rows: usize,
    pub objectives: usize,
    pub defined: usize,
    pub integers: Integers,
    /// The entries of all the J segments, and of all the G segments.
    pub jacobian_entries: usize,
    pub gradient_entries: usize,
}

/// Where the integer variables stand.
pub(super) struct Integers {
    groups: [Range<usize>; 4],
    pub binaries: Range<usize>,
}

impl Integers {
    pub fn contains(&self, variable: usize) -> bool {
        self.groups.iter().any(|group| group.contains(&variable))
    }

    pub fn is_empty(&self) -> bool {
        self.groups.iter().all(Range::is_empty)
    }
}

pub(super) fn unsupported(what: &str) -> Error {
    Error::invalid(format!("the problem has {what}, which are not supported"))
}

fn refuse(count: usize, what: &str) -> Result<(), Error> {
    if count == 0 {
        Ok(())
    } else {
        Err(unsupported(what))
    }
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
}

/// A line's numbers, of which at least `fewest` must be there. The rest are 0.
fn numbers(scanner: &mut Scanner<'_>, fewest: usize) -> Result<[usize; 6], Error> {
    let mut numbers = [0; 6];
    let line = scanner.line()?;
    require(
        words(line).count() >= fewest,
        &format!("this line of the header needs {fewest} numbers"),
    )?;
    for (number, word) in numbers.iter_mut().zip(words(line)) {
        *number = whole(word)?;
    }
    Ok(numbers)
}

fn total(numbers: &[usize]) -> usize {
    numbers
        .iter()
        .fold(0, |sum, &number| sum.saturating_add(number))
}

/// Nothing is allocated for a count until it is known to fit the limits and the file.
fn check_size(scanner: &Scanner<'_>, count: usize, what: &str, limit: usize) -> Result<(), Error> {
    if count > limit {
        return Err(Error::too_large(format!(
            "the header gives {count} {what}, and the limit is {limit}"
        )));
    }
    require(
        count <= scanner.remaining(),
        &format!("the header gives {count} {what}, more than the file can hold"),
    )
}

/// Integers come last in each group of variables: those that are nonlinear in both the constraints and
/// the objective, in the constraints, in the objective, and in neither, where binaries precede the rest.
fn integers(
    variables: usize,
    [in_rows, in_objective, in_both, ..]: [usize; 6],
    [binary, general, of_both, of_rows, of_objective, _]: [usize; 6],
) -> Result<Integers, Error> {
    let last = |end: usize, count: usize| match end.checked_sub(count) {
        _ if count == 0 => Ok(0..0),
        Some(first) if end <= variables => Ok(first..end),
        _ => Err(Error::invalid(
            "the header gives more integer variables than there is room for",
        )),
    };
    let linear = last(variables, binary.saturating_add(general))?;
    Ok(Integers {
        binaries: linear.start..linear.start + binary,
        groups: [
            last(in_both, of_both)?,
            last(in_rows, of_rows)?,
            last(in_objective, of_objective)?,
            linear,
        ],
    })
}

impl Header {
    pub fn read(scanner: &mut Scanner<'_>) -> Result<Self, Error> {
        let first = scanner.line()?;
        let (form, rest) = (first[0].to_ascii_lowercase(), &first[1..]);
        let options: Vec<String> = words(rest)
            .map(|word| String::from_utf8_lossy(word).into())
            .collect();
        let has_numbers = options.iter().all(|word| word.parse::<f64>().is_ok());
        require(
            !(form == b'h' && has_numbers),
            "the binary form `h` is not supported; write the file as text",
        )?;
        let is_header = matches!(form, b'g' | b'b' | b'z') && has_numbers;
        require(
            is_header,
            "this is no .nl file, which begins with `g` or `b` and some numbers",
        )?;

        let [variables, rows, objectives, _, _, logical] = numbers(scanner, 3)?;
        check_size(scanner, variables, "variables", MAX_VARIABLES)?;
        check_size(scanner, rows, "constraints", MAX_ROWS)?;
        check_size(scanner, objectives, "objectives", MAX_ROWS)?;
        refuse(logical, "logical constraints")?;
        refuse(
            total(&numbers(scanner, 2)?[2..4]),
            "complementarity constraints",
        )?;
        // Network rows make no difference here.
        numbers(scanner, 2)?;
        let nonlinear = numbers(scanner, 2)?;
        let [_, functions, arithmetic, ..] = numbers(scanner, 2)?;
        refuse(functions, "imported functions")?;
        let integers = integers(variables, nonlinear, numbers(scanner, 2)?)?;
        let [jacobian_entries, gradient_entries, ..] = numbers(scanner, 2)?;
        check_size(
            scanner,
            jacobian_entries,
            "nonzeros in the Jacobian",
            MAX_ENTRIES,
        )?;
        numbers(scanner, 2)?;
        let defined = total(&numbers(scanner, 3)?);
        check_size(scanner, defined, "defined variables", MAX_ENTRIES)?;

        scanner.has_short_operators = form == b'z';
        scanner.encoding = match (form, arithmetic) {
            (b'g', _) => Encoding::Text,
            (_, BIG_ENDIAN) => Encoding::BigEndian,
            _ => Encoding::LittleEndian,
        };
        Ok(Self {
            options,
            variables,
            rows,
            objectives,
            defined,
            integers,
            jacobian_entries,
            gradient_entries,
        })
    }
}
