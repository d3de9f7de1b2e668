//! Haverly's pooling problem: two crudes mix in one tank, so flows multiply its sulphur content. A
//! local method is fooled, and `Global` proves the best plan.
use optim::prelude::*;

model! {
    struct Refinery;
    var sour >= 0;
    var sweet >= 0;
    var pooled[0..2] >= 0;
    var bought[0..2] >= 0;
    var sulphur in 1..=3, start 3;
    param price: [f64; 2] = [9.0, 15.0];
    param purity: [f64; 2] = [2.5, 1.5];
    param demand: [f64; 2] = [100.0, 200.0];
    param sweet_cost: f64;

    let sold[k in 0..2] = pooled[k] + bought[k];
    maximize sum(price[k] * sold[k] - 10 * bought[k] for k in 0..2) - 6 * sour - sweet_cost * sweet;
    subject to
        flow: sour + sweet == sum(pooled[..]);
        mix: 3 * sour + sweet == sulphur * sum(pooled[..]);
        clean[k in 0..2]: sulphur * pooled[k] + 2 * bought[k] <= purity[k] * sold[k];
        market[k in 0..2]: sold[k] <= demand[k];
}

fn main() -> Result<(), optim::Error> {
    let refinery = Refinery::new(16.0);
    // Yesterday's plan made the first product from sour crude.
    let yesterday = [50.0, 0.0, 50.0, 0.0, 50.0, 0.0, 3.0];
    let local = refinery.with(Settings::new().start(yesterday)).solve()?;
    println!("solve() makes {:.1}", local.objective);
    let best = refinery
        .with(Settings::new().start(yesterday))
        .solve_with(Global::default())?;
    println!("{best}");
    assert!(local.objective < 101.0);
    assert!(best.is_global() && (best.objective - 400.0).abs() < 1e-4);
    Ok(())
}
