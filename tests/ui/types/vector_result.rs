use optim::prelude::*;

fn polar<D: Scalar>(r: D, angle: D) -> [D; 2] {
    [r * angle.cos(), r * angle.sin()]
}

model! {
    struct M;
    var r;
    minimize polar(r, 1);
}

fn main() {}
