use optim::prelude::*;

fn main() {
    let model = model! { var x; minimize y^2 + log(x); };
    let _ = model.solve().map(|best| best.vars.x);
}
