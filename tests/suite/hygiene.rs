//! The macro in awkward surroundings. Clippy checks this file at its pedantic level.
#![deny(warnings, clippy::pedantic, clippy::nursery)]

use crate::support::{near, optimal};
use optim::Model as _;

/// No prelude, and the names that generated code might lean on mean something else.
#[allow(dead_code, non_camel_case_types)]
mod hostile {
    struct Result;
    struct Option;
    struct Vec;
    struct Ok;
    struct Some;
    struct Clone;
    struct D;
    mod core {}
    pub struct Pair;
    const N: usize = 2;

    optim::model! {
        /// Documented, and public.
        pub struct Shadowed<T> where T: Copy + Into<f64>;
        /// Also documented.
        param builder: T;
        param r#type: usize = N;
        param pair: Pair = Pair;
        var model[0..r#type];
        var start, start 1;
        var sum;
        let node = { Into::<f64>::into(builder) };
        minimize sum((model[data] - node)^2 for data in 0..N) + (start - 2)^2 + sum^2;
        subject to new: sum >= 1;
    }
}

macro_rules! nearest_to {
    ($name:ident, $target:expr, $range:expr) => {
        optim::model! { struct $name; var x in $range; minimize (x - 2 * $target)^2; }
    };
}

nearest_to!(FromMacro, 1 + 2, 0..=100);

#[test]
fn it_works_in_a_module_a_macro_and_a_function() {
    optim::model! { struct Local; param target: f64; var x; minimize (x - target)^2; }
    near(optimal(Local::new(3.0).solve()).vars.x, 3.0);
    near(optimal(FromMacro::new().solve()).vars.x, 6.0);
    let best = optimal(hostile::Shadowed::new(4_u8).solve());
    near(best.vars.model[1] + best.vars.start + best.duals.new, 8.0);
}

#[test]
fn models_results_and_errors_cross_threads() {
    fn is_shareable<T: Send + Sync>(value: T) -> T {
        value
    }
    let model = is_shareable(FromMacro::new());
    let best = std::thread::scope(|scope| {
        scope
            .spawn(|| is_shareable(model.with(is_shareable(optim::Settings::new())).solve()))
            .join()
    });
    near(optimal(best.unwrap()).vars.x, 6.0);
}
