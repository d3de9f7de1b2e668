use optim::prelude::*;

fn scaled<D: Scalar>(x: D, by: &[f64]) -> D {
    x * by[0]
}

model! {
    struct M;
    var x;
    minimize scaled(x, 2);
}

fn main() {
    let _ = M::new().solve();
}
