//! Model-predictive control of a pendulum, with each solve warm-started from the one before.
use optim::prelude::*;

const STEP: f64 = 0.1;

/// The angle from upright and its rate, one step later. The plant and the model share it.
fn advance<D: Scalar>([angle, rate]: [D; 2], torque: D) -> [D; 2] {
    [angle + rate * STEP, rate + (angle.sin() + torque) * STEP]
}

model! {
    struct Horizon;
    param measured: [f64; 2];
    param steps: usize = 15;
    var state[0..=steps, 0..2];
    var torque[0..steps] in -1.5..=1.5;

    minimize sum(dot([10, 1], state[k + 1, ..]^2) + 0.1 * torque[k]^2 for k in 0..steps);
    subject to
        now: state[0, ..] == measured;
        motion[k in 0..steps]: state[k + 1, ..] == advance(state[k, ..], torque[k]);
}

fn main() -> Result<(), optim::Error> {
    let mut horizon = Horizon::new([0.8, 0.0]);
    let mut plan = horizon.solve()?;
    let mut warm = 0;
    let mut cold = 0;
    for _ in 0..50 {
        horizon.measured = advance(horizon.measured, plan.vars.torque[0]);
        plan = horizon.with(Settings::new().warm_start(&plan)).solve()?;
        warm += plan.stats.iterations;
        cold += horizon.solve()?.stats.iterations;
    }
    let miss = horizon.measured[0].abs();
    println!("The pendulum ends {miss:.1e} from upright.");
    println!("Fifty solves took {warm} iterations from warm starts, and {cold} from cold ones.");
    assert!(miss < 1e-3 && 2 * warm < cold);
    Ok(())
}
