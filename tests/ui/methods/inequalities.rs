use optim::prelude::*;

model! {
    struct M;
    var x >= 0;
    minimize x^2;
    subject to x >= 1;
        x == 2;
}

fn main() {
    let _ = M::new().solve_with(Powell::default());
}
