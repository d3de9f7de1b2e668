use optim::prelude::*;

model! {
    struct M;
    var x[(i, j) in 0..3];
    minimize x[0];
}

fn main() {
    let _ = M::new().solve();
}
