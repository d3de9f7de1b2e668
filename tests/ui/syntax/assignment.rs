use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize x = 1;
}

fn main() {
    let _ = M::new().solve();
}
