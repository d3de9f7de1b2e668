use optim::prelude::*;

model! {
    struct M;
    var x[0..2], start [1, 2];
    minimize dot(x[..], x[..]);
}

fn main() {}
