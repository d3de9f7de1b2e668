use optim::prelude::*;

model! {
    struct M;
    var x;
    subject to
        0 <= x >= 1;
}

fn main() {
    let _ = M::new().solve();
}
