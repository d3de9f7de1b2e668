//! A function that is not a model: the throw that carries a ball furthest through the air, by
//! simulation.
use optim::prelude::*;

/// Steps the flight until it lands, and returns the distance.
fn carry(angle: f64, speed: f64) -> f64 {
    const STEP: f64 = 1e-3;
    let mut x = 0.0;
    let mut y = 2.0;
    let mut u = speed * angle.cos();
    let mut v = speed * angle.sin();
    while y + STEP * v > 0.0 {
        let drag = 0.01 * u.hypot(v);
        x += STEP * u;
        y += STEP * v;
        u = u - STEP * drag * u;
        v = v - STEP * (9.81 + drag * v);
    }
    x - y * u / v
}

fn main() -> Result<(), optim::Error> {
    let throw =
        Closure::new([1.2, 10.0], |x| -carry(x[0], x[1])).bounds([0.0, 0.0], [PI / 2.0, 30.0]);
    let best = throw.solve()?;
    let degrees = best.vars.x[0].to_degrees();
    println!(
        "{best}\n\nThrown at {degrees:.1} degrees, the ball carries {:.1} m.",
        -best.objective
    );
    // Drag and the height of the hand both favour a throw flatter than 45 degrees.
    assert!((35.0..45.0).contains(&degrees) && best.vars.x[1] > 29.99);
    Ok(())
}
