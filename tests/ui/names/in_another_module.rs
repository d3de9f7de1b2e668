use optim::prelude::*;

mod inner {
    optim::model! { pub struct M; var x; minimize y^2; }
}

fn main() {
    let _ = inner::M::new().solve().map(|best| best.vars.x);
}
