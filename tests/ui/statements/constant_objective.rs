use optim::prelude::*;

model! {
    struct M;
    param c: f64 = 1.0;
    var x;
    minimize c;
}

fn main() {
    let _ = M::new().solve();
}
