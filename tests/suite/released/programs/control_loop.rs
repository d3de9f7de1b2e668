//! Model-predictive control of a pendulum, with each solve warm-started from the one before.
use optim::prelude::*;

const STEP: f64 = 0.1;

model! {
    struct Horizon;
    /// The measured angle from upright, and its rate.
    param state: [f64; 2];
    param steps: usize = 15;
    var angle[0..=steps];
    var rate[0..=steps];
    var torque[0..steps] in -1.5..=1.5;

    minimize sum(10 * angle[k + 1]^2 + rate[k + 1]^2 + 0.1 * torque[k]^2 for k in 0..steps);
    subject to
        turns[k in 0..steps]: angle[k + 1] == angle[k] + STEP * rate[k];
        swings[k in 0..steps]: rate[k + 1] == rate[k] + STEP * (sin(angle[k]) + torque[k]);
        angle[0] == state[0];
        rate[0] == state[1];
}

#[test]
fn main() -> Result<(), optim::Error> {
    let mut horizon = Horizon::new([0.8, 0.0]);
    let mut plan = horizon.solve()?;
    let (mut warm, mut cold) = (0, 0);
    for _ in 0..50 {
        let [angle, rate] = horizon.state;
        horizon.state = [angle + STEP * rate, rate + STEP * (angle.sin() + plan.vars.torque[0])];
        plan = horizon.with(Settings::new().warm_start(&plan)).solve()?;
        warm += plan.stats.iterations;
        cold += horizon.solve()?.stats.iterations;
    }
    println!("The pendulum ends {:.1e} from upright.", horizon.state[0].abs());
    println!("Fifty solves took {warm} iterations from warm starts, and {cold} from cold ones.");
    assert!(horizon.state[0].abs() < 1e-3 && 2 * warm < cold);
    Ok(())
}
