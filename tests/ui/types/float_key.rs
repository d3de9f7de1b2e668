use optim::prelude::*;

model! {
    struct M;
    var x[t in [0.5_f64, 1.5]];
    minimize sum(x[..]);
}

fn main() {}
