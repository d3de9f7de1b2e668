use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize 1e999 * x;
}

fn main() {
    let _ = M::new().solve();
}
