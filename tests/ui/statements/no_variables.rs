use optim::prelude::*;

model! {
    struct M;
    minimize 1;
}

fn main() {
    let _ = M::new().solve();
}
