//! What earlier releases promised: their programs keep working, and what they stored keeps opening.
//!
//! Add to these tests with each release. Never change one to make it pass.

mod formats;
mod interface;
mod interface_2;
mod interface_3;
mod programs;
