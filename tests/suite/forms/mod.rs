//! Vectors, recurrences, keys, and functions of every kind.

mod functions;
pub mod keys;
mod recurrences;
mod special;
mod vectors;
