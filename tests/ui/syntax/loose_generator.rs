use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize x[i]^2 for i in 0..3;
}

fn main() {
    let _ = M::new().solve();
}
