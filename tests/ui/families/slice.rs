use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize x[0..2];
}

fn main() {
    let _ = M::new().solve();
}
