use optim::prelude::*;

model! {
    struct M;
    var x in 2..=1;
    minimize x^2;
}

fn main() {
    let _ = M::new().solve();
}
