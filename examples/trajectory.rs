//! A trajectory by collocation: the quickest slide between two points, which is a cycloid. The mesh
//! runs from 0 to 1, and the free final time stretches it.
use optim::functions::Mesh;
use optim::prelude::*;
use picture::{BLUE, Mark, ORANGE};

mod picture;

const GRAVITY: f64 = 9.81;

// ANCHOR: model
model! {
    struct Slide;
    param mesh: Mesh;
    var x[k in 0..mesh.len()], start PI * mesh.time(k);
    var depth[k in 0..mesh.len()], start 2 * mesh.time(k);
    var speed[k in 0..mesh.len()], start 6 * mesh.time(k);
    var angle[1..mesh.len()] in 0..=PI, start 1;
    var time >= 0.1, start 1;
    let state[k in 0..mesh.len(), ..] = [x[k], depth[k], speed[k]];

    minimize time;
    subject to
        motion[k in 1..mesh.len()]: sum(w * state[j, ..] for (j, w) in mesh.derivative(k))
            == time * [speed[k] * sin(angle[k]), speed[k] * cos(angle[k]), GRAVITY * cos(angle[k])];
        at_rest: state[0, ..] == [0, 0, 0];
        arrival: state[mesh.len() - 1, 0..2] == [PI, 2];
}
// ANCHOR_END: model

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // ANCHOR: solve
    let times: Vec<f64> = (0..=10).map(|i| f64::from(i) / 10.0).collect();
    let best = Slide::new(Mesh::radau(&times, 3)?).solve()?;
    println!(
        "The slide takes {:.8} s, which is {:?}.",
        best.vars.time, best.status
    );
    println!("The cycloid takes {:.8} s.", PI / GRAVITY.sqrt());
    // ANCHOR_END: solve
    assert!((best.objective - PI / GRAVITY.sqrt()).abs() < 1e-6);

    let points = best
        .vars
        .x
        .iter()
        .zip(&best.vars.depth)
        .map(|(x, depth)| (*x, -depth));
    let turns = (0..=100).map(|step| PI * f64::from(step) / 100.0);
    let cycloid = turns.map(|turn| (turn - turn.sin(), turn.cos() - 1.0));
    let series = vec![
        ("cycloid", Mark::Line, BLUE, cycloid.collect()),
        (
            "collocation points",
            Mark::Dots(3),
            ORANGE,
            points.collect(),
        ),
    ];
    picture::draw("trajectory", ["metres across", "metres up"], series)
}
