use optim::prelude::*;

model! {
    struct M;
    param k: f64 = 1.0;
    var x[0..3];
    minimize x[k];
}

fn main() {
    let _ = M::new().solve();
}
