#![deny(unused_variables)]
use optim::prelude::*;

model! {
    struct M;
    var x;
    var idle;
    var _spare;
    let never = 2 * idle;
    minimize x^2;
}

fn main() {
    let _ = M::new().solve();
}
