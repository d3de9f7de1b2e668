use optim::prelude::*;

model! {
    struct M;
    var n >= 0, integer;
    minimize (n - 2.4)^2;
}

fn main() {
    let _ = M::new().with(Settings::new()).solve_with(Sqp::default());
}
