use optim::prelude::*;

model! {
    struct M;
    var type;
    var x;
    minimize x^2;
}

fn main() {
    let _ = M::new().solve();
}
