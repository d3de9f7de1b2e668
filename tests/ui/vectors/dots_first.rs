use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    let y[.., k in 0..2] = x[..];
    minimize y[1, 0];
}

fn main() {}
