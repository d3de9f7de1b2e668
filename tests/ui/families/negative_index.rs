use optim::prelude::*;

model! {
    struct M;
    param n: usize = 3;
    var x[0..n];
    minimize x[-1];
}

fn main() {
    let _ = M::new().solve();
}
