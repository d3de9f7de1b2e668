use optim::prelude::*;

model! {
    struct M;
    param name: String = String::new();
    var x;
    minimize (x - name)^2;
}

fn main() {
    let _ = M::new().solve();
}
