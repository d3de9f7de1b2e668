use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize sine(x);
}

fn main() {
    let _ = M::new().solve();
}
