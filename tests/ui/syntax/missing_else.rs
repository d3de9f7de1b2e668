use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize if x > 0 { x };
}

fn main() {
    let _ = M::new().solve();
}
