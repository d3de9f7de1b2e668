//! A portfolio of least risk, what its shadow prices mean, and how it moves with the data. The
//! figures are made up.
use optim::nalgebra::DMatrix;
use optim::prelude::*;

model! {
    struct Portfolio;
    param returns: Vec<f64>;
    param covariance: DMatrix<f64>;
    param target: f64 = 0.08;
    param cap: f64 = 0.35;
    let n = returns.len();
    var share[0..n] in 0..=cap;

    minimize sum(covariance[(i, j)] * share[i] * share[j] for i in 0..n, j in 0..n);
    subject to
        invested: sum(share[i] for i in 0..n) == 1;
        earns: sum(returns[i] * share[i] for i in 0..n) >= target;
}

fn main() -> Result<(), optim::Error> {
    let volatility = [0.04, 0.12, 0.18, 0.25];
    let covariance = DMatrix::from_fn(4, 4, |i, j| {
        volatility[i] * volatility[j] * if i == j { 1.0 } else { 0.3 }
    });
    let mut portfolio = Portfolio::new(vec![0.03, 0.08, 0.10, 0.12], covariance);
    let best = portfolio.solve()?;
    println!("{best}\n");

    // A shadow price is the change in the objective per unit of the right-hand side. A sensitivity
    // gives the change in everything else too, by any number of the data.
    println!(
        "Raising the cap on the second asset changes the variance by {:.3e} per unit.\n",
        best.bound_duals.share[1]
    );
    let slopes = portfolio.sensitivity(&best, |portfolio| &mut portfolio.target)?;
    println!("{slopes}\n");

    let rise = 0.001;
    let predicted = best.vars.share[3] + rise * slopes.vars.share[3];
    portfolio.target += rise;
    let actual = portfolio.solve()?.vars.share[3];
    println!(
        "Asking 0.1% more return should take the last share to {predicted:.5}, and takes \
             it to {actual:.5}."
    );
    assert!(
        (predicted - actual).abs() < 1e-6 && (slopes.objective - best.duals.earns).abs() < 1e-6
    );
    Ok(())
}
