use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize atan2(x);
}

fn main() {
    let _ = M::new().solve();
}
