use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize 2x;
}

fn main() {
    let _ = M::new().solve();
}
