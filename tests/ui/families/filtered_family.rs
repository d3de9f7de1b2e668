use optim::prelude::*;

model! {
    struct M;
    var x[i in 0..3 if i > 0];
    minimize x[1];
}

fn main() {
    let _ = M::new().solve();
}
