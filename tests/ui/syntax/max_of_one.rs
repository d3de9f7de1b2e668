use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize max(x);
}

fn main() {
    let _ = M::new().solve();
}
