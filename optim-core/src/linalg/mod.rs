//! Sparse patterns, the factorisation of KKT matrices, and the quadratic and linear subproblems.

mod block_triangular;
mod dense;
mod face_cg;
mod front_arithmetic;
mod front_substitution;
mod fronts;
mod inverse;
mod kkt;
mod least_squares;
mod lp;
mod lu;
mod pattern;
mod polyhedron;
mod precise;
mod precision;
mod qp;
pub(crate) mod simplex;
mod simplicial;
mod sparse;
mod sparse_kkt;
mod supernodal;
mod triple_double;
pub(crate) mod vector;

pub(crate) use block_triangular::BlockTriangular;
pub(crate) use face_cg::{FaceOutcome, minimise_on_faces};
pub(crate) use inverse::Inverse;
pub(crate) use kkt::{Blocks, Inertia, Kkt};
pub(crate) use least_squares::{MOST_DENSE_ENTRIES, Orthogonal};
pub(crate) use lp::{LinearProgram, LpFailure};
pub(crate) use lu::Lu;
pub(crate) use pattern::Pattern;
pub(crate) use polyhedron::Polyhedron;
pub(crate) use precision::{DoubleDouble, Precision};
pub(crate) use qp::{QpSolution, solve_qp};
