use optim::prelude::*;

model! {
    struct M;
    var x[3..1];
    minimize x[2];
}

fn main() {
    let _ = M::new().solve();
}
