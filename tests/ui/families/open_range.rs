use optim::prelude::*;

model! {
    struct M;
    var x[0..];
    minimize x[0];
}

fn main() {
    let _ = M::new().solve();
}
