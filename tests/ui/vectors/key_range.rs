use optim::prelude::*;

model! {
    struct M;
    var d[i in 0..3 if i > 0];
    minimize sum(d[1..]);
}

fn main() {}
