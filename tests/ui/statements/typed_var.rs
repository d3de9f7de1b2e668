use optim::prelude::*;

model! {
    struct M;
    var x: f64;
    minimize x^2;
}

fn main() {
    let _ = M::new().solve();
}
