use optim::prelude::*;

model! {
    struct M;
    let a: f64 = 2;
    var x;
    minimize a * x;
}

fn main() {
    let _ = M::new().solve();
}
