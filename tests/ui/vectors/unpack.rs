use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    let [p, q] = x[..];
    minimize p * q;
}

fn main() {}
