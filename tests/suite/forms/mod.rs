//! Vectors, recurrences, keys, and functions of every kind.

pub mod functions;
pub mod keys;
mod recurrences;
mod special;
mod vectors;
