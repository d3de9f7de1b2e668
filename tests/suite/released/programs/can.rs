//! An engineering design: the closed can of a given volume that takes the least metal.
use optim::prelude::*;

model! {
    struct Can;
    param volume: f64;
    var radius >= 0.1, start 1;
    var height in 0.1..=20, start 1;

    minimize 2 * PI * radius * (radius + height);
    subject to
        holds: PI * radius^2 * height >= volume;
}

#[test]
fn main() -> Result<(), optim::Error> {
    let best = Can::new(330.0).solve()?;
    println!("{best}");
    // The best can is as tall as it is wide.
    assert!((best.vars.height - 2.0 * best.vars.radius).abs() < 1e-6);
    Ok(())
}
