use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    let f(r) = r * f(r - 1);
    minimize f(x[0]);
}

fn main() {}
