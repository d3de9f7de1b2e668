//! The examples of the first release, changed only to run as tests. They are never edited: each must keep working.

#[rustfmt::skip]
mod black_box;
#[rustfmt::skip]
mod can;
#[rustfmt::skip]
mod compare;
#[rustfmt::skip]
mod control_loop;
#[rustfmt::skip]
mod curve_fit;
#[rustfmt::skip]
mod infeasible;
#[rustfmt::skip]
mod network;
#[rustfmt::skip]
mod own_method;
#[rustfmt::skip]
mod portfolio;
#[rustfmt::skip]
mod profiles;
#[rustfmt::skip]
mod trajectory;
