use optim::prelude::*;

model! {
    struct M;
    param n = 3;
    var x;
    minimize n * x;
}

fn main() {
    let _ = M::new().solve();
}
