use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize dot(x[..], x[0]);
}

fn main() {}
