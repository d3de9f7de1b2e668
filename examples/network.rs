//! A network model in its own names: the flows in a water main, which waste the least energy.
use optim::prelude::*;
use std::collections::BTreeMap;

type Junction = &'static str;

model! {
    struct Mains;
    /// Litres per second drawn off at each junction but the tower, which supplies them.
    param demand: BTreeMap<Junction, f64>;
    /// Of each pipe, by its two ends.
    param resistance: BTreeMap<(Junction, Junction), f64>;
    var flow[(from, to) in resistance.keys()];

    minimize sum(r * abs(flow[from, to])^3 / 3 for ((from, to), r) in &resistance);
    subject to
        balance[(at, drawn) in &demand]: sum(flow[.., at]) - sum(flow[at, ..]) == drawn;
}

fn main() -> Result<(), optim::Error> {
    let demand = [("mill", 8.0), ("school", 5.0), ("harbour", 17.0)];
    let pipes = [
        (("tower", "mill"), 0.02),
        (("tower", "school"), 0.03),
        (("mill", "school"), 0.05),
        (("mill", "harbour"), 0.04),
        (("school", "harbour"), 0.06),
    ];
    let best = Mains::new(demand.into(), pipes.into()).solve()?;
    println!("{best}\n");

    // The price of drawing more at a junction is the head of pressure lost on the way to it.
    for (junction, loss) in best.duals.balance.with_keys() {
        println!("{junction:9} is {loss:.2} m of head below the tower");
    }
    let first_loss = 0.02 * best.vars.flow.at(("tower", "mill")).powi(2);
    assert!((best.duals.balance.at("mill") - first_loss).abs() < 1e-6);
    Ok(())
}
