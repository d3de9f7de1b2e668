use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    let loss(r) = r^2;
    minimize loss(x[0], x[1]);
}

fn main() {}
