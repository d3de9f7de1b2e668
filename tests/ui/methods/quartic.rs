use optim::prelude::*;

model! {
    struct M;
    var x;
    minimize x^4;
}

fn main() {
    let _ = M::new().solve_with(ProjectedConjugateGradient::default());
}
