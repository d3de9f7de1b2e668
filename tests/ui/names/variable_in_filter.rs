use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize sum(x[i] for i in 0..3 if x[i] > 0.0);
}

fn main() {
    let _ = M::new().solve();
}
