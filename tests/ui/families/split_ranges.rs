use optim::prelude::*;

model! {
    struct M;
    var x[0..3][0..3];
    minimize x[1, 1];
}

fn main() {
    let _ = M::new().solve();
}
