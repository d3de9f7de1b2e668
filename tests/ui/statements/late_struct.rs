use optim::prelude::*;

model! {
    struct M;
    var x;
    struct Other;
    minimize x^2;
}

fn main() {
    let _ = M::new().solve();
}
