use optim::prelude::*;

fn main() {
    let _ = Closure::new([1.0], |x| x[0]).solve_with(Lbfgs::default());
}
