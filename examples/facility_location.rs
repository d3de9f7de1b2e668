//! A network with integers: which depots to open, and which towns each is to serve.
use optim::prelude::*;
use picture::{BLUE, GREY, Mark, ORANGE};

mod picture;

// ANCHOR: model
model! {
    struct Depots;
    /// Where each site and town lies, in kilometres.
    param sites: Vec<(f64, f64)>;
    param towns: Vec<(f64, f64)>;
    param rent: f64;
    var open[0..sites.len()], binary;
    var share[0..sites.len(), 0..towns.len()] >= 0;
    let distance[s in 0..sites.len(), t in 0..towns.len()] =
        hypot(sites[s].0 - towns[t].0, sites[s].1 - towns[t].1);
    let load[s in 0..sites.len()] = sum(share[s, ..]);

    minimize rent * sum(open[..]) + sum(load[..]^2)
        + sum(dot(distance[s, ..], share[s, ..]) for s in 0..sites.len());
    subject to
        served[t in 0..towns.len()]: sum(share[.., t]) == 1;
        capacity[s in 0..sites.len()]: load[s] <= 5 * open[s];
}
// ANCHOR_END: model

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sites = vec![
        (10.0, 12.0),
        (18.0, 45.0),
        (45.0, 30.0),
        (52.0, 55.0),
        (78.0, 14.0),
        (82.0, 46.0),
    ];
    let east = [
        2.0, 8.0, 15.0, 22.0, 30.0, 41.0, 58.0, 63.0, 72.0, 85.0, 90.0, 88.0,
    ];
    let north = [
        20.0, 4.0, 52.0, 15.0, 40.0, 58.0, 48.0, 8.0, 22.0, 5.0, 24.0, 55.0,
    ];
    let towns = east.into_iter().zip(north).collect();
    // ANCHOR: solve
    let depots = Depots::new(sites, towns, 40.0);
    let best = depots.solve()?;
    let opened: Vec<usize> = (0..depots.sites.len())
        .filter(|&s| best.vars.open[s] == 1.0)
        .collect();
    println!("Open sites {opened:?}, at a cost of {:.2}.", best.objective);
    println!(
        "The status is {:?}; is it proved? {}",
        best.status,
        best.is_global()
    );

    let without = depots.edit().fix(|v| &mut v.open[opened[0]], 0.0).solve()?;
    println!(
        "Losing site {} would cost {:.2} more.",
        opened[0],
        without.objective - best.objective
    );
    // ANCHOR_END: solve
    assert!(best.is_global() && opened == [0, 1, 3, 4] && without.objective > best.objective);

    let pairs = opened
        .iter()
        .flat_map(|&s| (0..depots.towns.len()).map(move |t| (s, t)));
    let road =
        |(s, t): (usize, usize)| ("", Mark::Line, BLUE, vec![depots.sites[s], depots.towns[t]]);
    let mut map: Vec<_> = pairs
        .filter(|&pair| best.vars.share[pair] > 1e-6)
        .map(road)
        .collect();
    map.extend([
        ("town", Mark::Dots(4), BLUE, depots.towns.clone()),
        ("closed site", Mark::Dots(7), GREY, depots.sites.clone()),
        (
            "open depot",
            Mark::Dots(8),
            ORANGE,
            opened.iter().map(|&s| depots.sites[s]).collect(),
        ),
    ]);
    picture::draw("facility_location", ["km east", "km north"], map)
}
