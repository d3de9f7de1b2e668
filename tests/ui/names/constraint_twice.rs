use optim::prelude::*;

model! {
    struct M;
    var x;
    subject to
        cap: x <= 1;
        cap: x <= 2;
}

fn main() {
    let _ = M::new().solve();
}
