use optim::prelude::*;

model! {
    struct M;
    var x, y;
    minimize x * y;
}

fn main() {
    let _ = M::new().solve();
}
