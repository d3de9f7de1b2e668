use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize log(x);
}

fn main() {
    let _ = M::new().solve();
}
