use optim::prelude::*;

model! {
    struct M;
    var x[0..3, 0..3];
    minimize sum(x[.., ..]);
}

fn main() {}
