use optim::prelude::*;

model! {
    struct M;
    param n: usize = 1;
    var x;
    minimize if n { x } else { 0 };
}

fn main() {
    let _ = M::new().solve();
}
