use optim::prelude::*;

model! {
    struct M;
    var x;
    minimze x^2;
}

fn main() {
    let _ = M::new().solve();
}
