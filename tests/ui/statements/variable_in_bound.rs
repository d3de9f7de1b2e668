use optim::prelude::*;

model! {
    struct M;
    var x;
    var y <= x;
    minimize x + y;
}

fn main() {
    let _ = M::new().solve();
}
