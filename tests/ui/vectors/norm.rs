use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize norm(x[..], x[..]);
}

fn main() {}
