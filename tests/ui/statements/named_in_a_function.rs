use optim::prelude::*;

fn main() {
    model! {
        struct M;
        var x;
        minimize y^2;
    }
    let _ = M::new().solve();
}
