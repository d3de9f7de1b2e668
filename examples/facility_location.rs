//! Which depots to open along a road, and which towns each is to serve.
use optim::prelude::*;

model! {
    struct Depots;
    /// Where each site and town lies, in kilometres.
    param sites: Vec<f64>;
    param towns: Vec<f64>;
    param rent: f64;
    var open[0..sites.len()], binary;
    var share[0..sites.len(), 0..towns.len()] >= 0;

    minimize rent * sum(open[..])
        + sum(abs(sites[s] - towns[t]) * share[s, t] for s in 0..sites.len(), t in 0..towns.len());
    subject to
        served[t in 0..towns.len()]: sum(share[s, t] for s in 0..sites.len()) == 1;
        capacity[s in 0..sites.len()]: sum(share[s, t] for t in 0..towns.len()) <= 4 * open[s];
}

fn main() -> Result<(), optim::Error> {
    let sites = vec![5.0, 30.0, 55.0, 80.0];
    let towns = vec![0.0, 5.0, 12.0, 70.0, 80.0, 85.0];
    let best = Depots::new(sites, towns, 40.0).solve()?;
    println!("{best}");
    assert!(best.is_global() && best.vars.open.as_slice() == [1.0, 0.0, 0.0, 1.0]);
    Ok(())
}
