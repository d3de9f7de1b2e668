use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    minimize sum(x[i] for i in);
}

fn main() {
    let _ = M::new().solve();
}
