use optim::prelude::*;

model! {
    struct M;
    var x[i in 0..3, j in i..3];
    minimize x[0, 0];
}

fn main() {
    let _ = M::new().solve();
}
