use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    let f(i) = x[i];
    minimize f(x[0]);
}

fn main() {}
