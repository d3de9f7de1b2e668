use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize x^2;
    maximize x;
}

fn main() {
    let _ = M::new().solve();
}
