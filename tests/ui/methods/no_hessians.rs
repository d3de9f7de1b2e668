use optim::prelude::*;

fn main() {
    let _ = Closure::with_gradient([1.0], |x, _| x[0]).solve_with(Newton::default());
}
