use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    let f(r) = r * wdth;
    minimize f(x[0]) + f(x[1]);
}

fn main() {}
