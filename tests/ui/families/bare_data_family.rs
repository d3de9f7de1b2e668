use optim::prelude::*;

model! {
    struct M;
    let a[i in 0..3] = i;
    var x[0..3];
    minimize sum(x[i] for i in 0..3 if a > 0.0);
}

fn main() {
    let _ = M::new().solve();
}
