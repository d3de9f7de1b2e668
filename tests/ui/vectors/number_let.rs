use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    let d[..] = x[0] - 1;
    minimize sum(d[..]^2);
}

fn main() {}
