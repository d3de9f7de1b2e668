use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize x[0];
    subject to x[..] == [1, 2];
}

fn main() {}
