use optim::prelude::*;

model! {
    struct M;
    var r[0..2];
    minimize optim::functions::erf(r[..]);
}

fn main() {}
