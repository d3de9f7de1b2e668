use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize sum(x[1..=3]);
}

fn main() {}
