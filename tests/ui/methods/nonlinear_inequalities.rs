use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize x^4;
    subject to x^2 <= 1;
}

fn main() {
    let _ = M::new().solve_with(ProjectedConjugateGradient::default());
}
