use optim::prelude::*;

model! {
    struct M;
    var x;
    subject to
        two words: x >= 0;
}

fn main() {
    let _ = M::new().solve();
}
