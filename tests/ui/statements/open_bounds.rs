use optim::prelude::*;

model! {
    struct M;
    var x in 0..;
    minimize x^2;
}

fn main() {
    let _ = M::new().solve();
}
