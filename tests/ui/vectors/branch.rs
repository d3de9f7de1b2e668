use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    let y[k in 0..2, ..] = if k == 0 { 0 } else { x[..] };
    minimize y[1, 0];
}

fn main() {}
