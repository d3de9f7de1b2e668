use optim::prelude::*;

model! {
    struct M;
    var x[0..3];
    var k;
    minimize x[k];
}

fn main() {
    let _ = M::new().solve();
}
