use optim::prelude::*;

model! {
    struct M;
    var x;
    var y;
    subject to y <= x <= 1;
}

fn main() {
    let _ = M::new().solve();
}
