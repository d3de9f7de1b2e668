use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize x[..]^2;
}

fn main() {}
