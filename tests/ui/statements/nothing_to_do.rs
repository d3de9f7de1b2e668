use optim::prelude::*;

model! {
    struct M;
    var x;
}

fn main() {
    let _ = M::new().solve();
}
