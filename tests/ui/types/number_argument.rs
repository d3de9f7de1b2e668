use optim::prelude::*;

model! {
    struct M;
    var r;
    minimize optim::functions::logsumexp(r);
}

fn main() {}
