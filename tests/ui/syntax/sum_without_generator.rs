use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize sum(x[0], x[1]);
}

fn main() {
    let _ = M::new().solve();
}
