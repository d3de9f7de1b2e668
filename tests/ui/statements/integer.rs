use optim::prelude::*;

model! {
    struct M;
    var x in 0..=1, integer;
    minimize x;
}

fn main() {}
