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
    let name = match code {
        4 => "mod",
        13 => "floor",
        14 => "ceil",
        55 => "div",
        56 => "precision",
        57 => "round",
        58 => "trunc",
        59..=63 | 65..=69 | 72..=75 => {
            return format!(
                "operator {code} belongs to logical constraints, which are not supported"
            );
        }
        _ => return format!("there is no operator {code}"),
    };
    format!("`{name}` of a variable is not supported, as models must be continuous")
}
