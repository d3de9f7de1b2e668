use optim::prelude::*;

model! {
    struct M;
    var r;
    minimize sum(optim::functions::erf(r));
}

fn main() {}
