//! A method of your own, Barzilai and Borwein's, run and compared like the built-in ones.
use optim::nalgebra::DVector;
use optim::prelude::*;
use optim::scope::{NeedsGradients, Unconstrained};
use optim::{Answer, Error, Method, Run};

struct Spectral;

impl Method for Spectral {
    type Scope = Unconstrained<NeedsGradients>;

    fn name(&self) -> String {
        "Spectral".into()
    }

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let mut x = DVector::from_column_slice(run.start());
        let mut value = run.value(x.as_slice())?;
        let mut gradient = DVector::from(run.gradient(x.as_slice())?);
        let mut length = 1e-3;
        while !run.is_stationary(x.as_slice(), value, gradient.as_slice()) {
            let step = -length * &gradient;
            x += &step;
            value = run.value(x.as_slice())?;
            let next = DVector::from(run.gradient(x.as_slice())?);
            length = (step.norm_squared() / step.dot(&(&next - &gradient))).abs();
            gradient = next;
            run.iterate(x.as_slice())?;
        }
        Ok(Answer::converged(x.as_slice()))
    }
}

model! {
    struct Bowl;
    var x[1..=20], start 1;
    minimize sum(i * x[i]^2 + cosh(x[i] - 1) for i in 1..=20);
}

fn main() -> Result<(), Error> {
    let bowl = Bowl::new();
    assert_eq!(bowl.solve_with(Spectral)?.status, Status::Optimal);
    println!(
        "{}",
        optim::compare(&bowl)
            .method(Spectral)
            .method(GradientDescent::default())
            .method(Lbfgs::default())
            .run()?
    );
    Ok(())
}
