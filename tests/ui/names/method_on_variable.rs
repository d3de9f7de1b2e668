use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize x.powi(2);
}

fn main() {
    let _ = M::new().solve();
}
