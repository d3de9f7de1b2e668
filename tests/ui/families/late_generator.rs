use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize sum(x[i] for i in 0..3 if i > 0, j in 0..2);
}

fn main() {
    let _ = M::new().solve();
}
