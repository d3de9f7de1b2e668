use optim::prelude::*;

model! {
    struct M;
    param n: usize = 3;
    var x[0..3];
    minimize sum(x[i] for i in n);
}

fn main() {
    let _ = M::new().solve();
}
