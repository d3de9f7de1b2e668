use optim::prelude::*;

model! {
    struct M;
    var x;
    subject to
        low: x >= 0
        high: x <= 1;
}

fn main() {
    let _ = M::new().solve();
}
