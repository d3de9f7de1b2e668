use optim::prelude::*;

model! {
    struct M;
    var speed;
    minimize sped^2 + sped;
}

fn main() {
    let _ = M::new().solve();
}
