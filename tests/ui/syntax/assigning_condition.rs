use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize if x = 0 { x } else { 0 };
}

fn main() {
    let _ = M::new().solve();
}
