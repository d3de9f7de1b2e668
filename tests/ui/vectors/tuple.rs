use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    let (p, q, r) = x[..];
    minimize p * q * r;
}

fn main() {}
