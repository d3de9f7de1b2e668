//! Ordinary models, written as a newcomer would, on which a verdict is easily wrong.

mod descent;
mod feasibility;
mod fits;
mod functions;
mod kinks;
mod meaningless;
mod parts;
mod sizes;
mod vanishing;
