//! A portfolio of least risk, and what its shadow prices mean. The figures are made up.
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

#[test]
fn main() -> Result<(), optim::Error> {
    let volatility = [0.04, 0.12, 0.18, 0.25];
    let covariance = DMatrix::from_fn(4, 4, |i, j| volatility[i] * volatility[j] * if i == j { 1.0 } else { 0.3 });
    let mut portfolio = Portfolio::new(vec![0.03, 0.08, 0.10, 0.12], covariance);
    let best = portfolio.solve()?;
    println!("{best}\n");

    // A shadow price is the change in the objective per unit of the right-hand side, so it predicts a re-solve.
    let predicted = 0.001 * best.duals.earns;
    portfolio.target += 0.001;
    let actual = portfolio.solve()?.objective - best.objective;
    println!("Asking 0.1% more return should add {predicted:.3e} to the variance, and adds {actual:.3e}.");
    println!("Raising the cap on the second asset changes it by {:.3e} per unit.", best.bound_duals.share[1]);
    assert!((predicted / actual - 1.0).abs() < 0.05);
    Ok(())
}
