#![deny(deprecated)]
use optim::prelude::*;

model! {
    struct M;
    param n: usize;
    var x[0..n^2];
    minimize sum(x[optim::functions::xor(i, 1)] for i in 0..2);
}

fn main() {}
