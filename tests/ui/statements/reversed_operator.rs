use optim::prelude::*;

model! {
    struct M;
    var x;
    subject to
        x =< 1;
}

fn main() {
    let _ = M::new().solve();
}
