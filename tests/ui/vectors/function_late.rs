use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize f(x[0]);
    let f(r) = r^2;
}

fn main() {}
