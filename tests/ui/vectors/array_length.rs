use optim::prelude::*;

model! {
    struct M;
    param now: [f64; 4];
    var x[0..3];
    subject to x[..] == now;
}

fn main() {}
