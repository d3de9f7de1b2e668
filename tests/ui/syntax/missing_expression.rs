use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize x +;
}

fn main() {
    let _ = M::new().solve();
}
