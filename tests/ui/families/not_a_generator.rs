use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    subject to low[0..3]: x[0] >= 0;
}

fn main() {
    let _ = M::new().solve();
}
