use optim::prelude::*;

model! {
    struct M;
    param c: f64 = 1.0;
    var x;
    minimize x^2;
    subject to c >= 0;
}

fn main() {
    let _ = M::new().solve();
}
