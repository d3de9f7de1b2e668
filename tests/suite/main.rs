//! The integration tests, in one program so that they link once.

mod bad_input;
mod certificate;
mod closures;
mod comparing;
mod constrained_theorems;
mod derivatives;
mod every_method;
mod failures;
mod floors;
mod forms;
mod hygiene;
mod insight;
mod interior_point;
mod language;
mod large;
mod nl_files;
mod planted;
mod reformulations;
mod released;
mod settings;
mod stored;
mod support;
mod unconstrained_theorems;
mod units;
mod verdicts;
mod warm;
