use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize exp * x;
}

fn main() {
    let _ = M::new().solve();
}
