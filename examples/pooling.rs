//! Haverly's pooling problem: two crudes mix in one tank, so flows multiply its sulphur content. A
//! local method is fooled, and `Global` proves the best plan.
use optim::prelude::*;
use picture::{BLUE, GREY, Mark, ORANGE};

mod picture;

// ANCHOR: model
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
// ANCHOR_END: model

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // ANCHOR: solve
    let refinery = Refinery::new(16.0);
    // Yesterday's plan made the first product from sour crude.
    let yesterday = Settings::new().start([50.0, 0.0, 50.0, 0.0, 50.0, 0.0, 3.0]);
    let local = refinery.with(yesterday.clone()).solve()?;
    println!("solve() makes {:.1}.\n", local.objective);
    let best = refinery.with(yesterday).solve_with(Global::default())?;
    println!("{best}");
    // ANCHOR_END: solve
    assert!(local.objective < 101.0);
    assert!(best.is_global() && (best.objective - 400.0).abs() < 1e-4);

    let profit = |step: i32| {
        let sulphur = 1.0 + f64::from(step) / 40.0;
        let held = refinery.edit().fix(|v| &mut v.sulphur, sulphur).solve()?;
        Ok::<_, optim::Error>((sulphur, held.objective))
    };
    let series = vec![
        (
            "best plan at that sulphur",
            Mark::Line,
            BLUE,
            (0..=80).map(profit).collect::<Result<_, _>>()?,
        ),
        (
            "solve()",
            Mark::Dots(6),
            GREY,
            vec![(local.vars.sulphur, local.objective)],
        ),
        (
            "Global",
            Mark::Dots(6),
            ORANGE,
            vec![(best.vars.sulphur, best.objective)],
        ),
    ];
    picture::draw("pooling", ["sulphur in the tank, %", "profit"], series)
}
