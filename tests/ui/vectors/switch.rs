use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize x[0];
    subject to cap[if x[1] > 0]: x[0] <= 1;
}

fn main() {}
