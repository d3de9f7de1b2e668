//! The format's numbers for its operators.

use crate::formula::{Binary, Unary};

pub(super) const LESS: u8 = 6;
pub(super) const MIN_LIST: u8 = 11;
pub(super) const MAX_LIST: u8 = 12;
pub(super) const OR: u8 = 20;
pub(super) const AND: u8 = 21;
pub(super) const NOT: u8 = 34;
pub(super) const IF: u8 = 35;
pub(super) const SUM_LIST: u8 = 54;
pub(super) const PIECEWISE_LINEAR: u8 = 64;
pub(super) const AND_LIST: u8 = 70;
pub(super) const OR_LIST: u8 = 71;
pub(super) const COUNT: u8 = 59;
pub(super) const IMPLIES: u8 = 72;
pub(super) const IFF: u8 = 73;
pub(super) const LOGISTIC: u8 = 79;
pub(super) const SIGNED_POWER: u8 = 80;

/// `atleast`, `atmost`, `exactly` and their negations, each of a number and a count.
pub(super) const COUNTING: [(u8, Binary); 6] = [
    (62, Binary::LessEqual),
    (63, Binary::GreaterEqual),
    (66, Binary::Equal),
    (67, Binary::Greater),
    (68, Binary::Less),
    (69, Binary::NotEqual),
];

/// An operator that jumps, and so can only be applied to numbers.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    pub name: &'static str,
    pub arity: usize,
    pub apply: fn(f64, f64) -> f64,
}

impl Rounding {
    pub fn with_code(code: u8) -> Option<Self> {
        let (name, arity, apply): (_, _, fn(f64, f64) -> f64) = match code {
            4 => ("mod", 2, |a, b| a % b),
            13 => ("floor", 1, |a, _| a.floor()),
            14 => ("ceil", 1, |a, _| a.ceil()),
            55 => ("div", 2, |a, b| (a / b).trunc()),
            56 => ("precision", 2, to_digits),
            57 => ("round", 2, |a, places| {
                to_places(a, places, f64::round_ties_even)
            }),
            58 => ("trunc", 2, |a, places| to_places(a, places, f64::trunc)),
            _ => return None,
        };
        Some(Self { name, arity, apply })
    }
}

fn to_places(value: f64, places: f64, to_whole: fn(f64) -> f64) -> f64 {
    let shift = 10_f64.powf(places.trunc());
    let rounded = to_whole(value * shift) / shift;
    if rounded.is_finite() { rounded } else { value }
}

fn to_digits(value: f64, digits: f64) -> f64 {
    match digits >= 1.0 {
        true => to_places(
            value,
            digits - 1.0 - value.abs().log10().floor(),
            f64::round_ties_even,
        ),
        false => value,
    }
}

pub(super) const UNARY: [(u8, Unary); 18] = [
    (15, Unary::Abs),
    (16, Unary::Neg),
    (37, Unary::Tanh),
    (38, Unary::Tan),
    (39, Unary::Sqrt),
    (40, Unary::Sinh),
    (41, Unary::Sin),
    (42, Unary::Log10),
    (43, Unary::Ln),
    (44, Unary::Exp),
    (45, Unary::Cosh),
    (46, Unary::Cos),
    (47, Unary::Atanh),
    (49, Unary::Atan),
    (50, Unary::Asinh),
    (51, Unary::Asin),
    (52, Unary::Acosh),
    (53, Unary::Acos),
];

pub(super) const BINARY: [(u8, Binary); 13] = [
    (0, Binary::Add),
    (1, Binary::Sub),
    (2, Binary::Mul),
    (3, Binary::Div),
    (4, Binary::Rem),
    (5, Binary::Pow),
    (22, Binary::Less),
    (23, Binary::LessEqual),
    (24, Binary::Equal),
    (28, Binary::GreaterEqual),
    (29, Binary::Greater),
    (30, Binary::NotEqual),
    (48, Binary::Atan2),
];

pub(super) fn with_code<T: Copy>(table: &[(u8, T)], code: u8) -> Option<T> {
    table
        .iter()
        .find(|entry| entry.0 == code)
        .map(|entry| entry.1)
}

pub(super) fn code_of<T: PartialEq>(table: &[(u8, T)], operator: T) -> Option<u8> {
    table
        .iter()
        .find(|entry| entry.1 == operator)
        .map(|entry| entry.0)
}

/// Why an operator that is in none of the tables is refused.
pub(super) fn refusal(code: usize) -> String {
    match code {
        60 | 61 | 65 | 74 | 75 => {
            format!("operator {code} belongs to logical constraints, which are not supported")
        }
        _ => format!("there is no operator {code}"),
    }
}
