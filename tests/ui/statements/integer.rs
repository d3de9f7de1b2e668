use optim::prelude::*;

model! {
    struct M;
    var x in 0..=1, int;
    minimize x;
}

fn main() {}
