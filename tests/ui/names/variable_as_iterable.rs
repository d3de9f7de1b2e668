use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize sum(v for v in x);
}

fn main() {
    let _ = M::new().solve();
}
