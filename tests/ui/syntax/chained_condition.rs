use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize if 0 < x < 1 { x } else { 0 };
}

fn main() {
    let _ = M::new().solve();
}
