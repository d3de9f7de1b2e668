use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    var y[0..3];
    minimize sum(x[..] * y[..]);
}

fn main() {}
