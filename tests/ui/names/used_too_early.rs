use optim::prelude::*;

model! {
    struct M;
    var x >= floor;
    param floor: f64 = 1.0;
    minimize x^2;
}

fn main() {
    let _ = M::new().solve();
}
