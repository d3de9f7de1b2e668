use optim::prelude::*;

model! {
    struct M;
    var d[i in 0..3, j in 0..i];
    minimize d[1];
}

fn main() {}
