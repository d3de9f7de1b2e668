use optim::prelude::*;

model! {
    struct M;
    var x: bool;
    minimize x;
}

fn main() {}
