//! Large square systems, which Newton's method takes whole or block by block.

use crate::support::*;
use optim::prelude::*;

#[test]
fn a_train_of_stages_in_which_whole_steps_fail_is_solved_stage_by_stage() {
    // Linearised at the start, each stage multiplies the error of the one before.
    let model = model! {
        var t[0..=150], start 0;
        subject to
            t[0] == 1;
            stage[k in 1..=150]: t[k] + exp(t[k]) == 5 * sin(t[k - 1]) - 5 * sin(1) + 1 + exp(1);
    };
    let best = optimal(model.solve());
    assert_eq!(best.stats.methods, ["BlockNewton"]);
    near(best.vars.t[150], 1.0);
}

#[test]
fn balances_in_joules_and_traces_are_solved_together() {
    let model = model! {
        var heat[0..80], start 1;
        var trace[0..80] >= 0, start 1e-3;
        subject to
            energy[k in 0..80]: heat[k] == 4e10 + heat[(k + 1) % 80] / 2 + 1e18 * trace[k];
            reaction[k in 0..80]: trace[k] * (1 + 1e9 * trace[k]) == 6e-9;
    };
    let best = optimal(model.solve());
    near(best.vars.trace[7] * 1e9, 2.0);
    near(best.vars.heat[7], 8.4e10);
}
