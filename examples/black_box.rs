//! A simulator in another process: the throw that carries a ball furthest under a roof. Each run starts this
//! program again with the argument `simulate`, and some runs crash.
use optim::prelude::*;
use optim::{BoxError, compare};
use picture::{BLUE, GREY, Mark, ORANGE};
use std::process::Command;
use std::sync::Mutex;

mod picture;

struct Flight {
    distance: f64,
    height: f64,
}

/// Steps the flight until it lands. Like many a simulator, it gives up on part of its range.
fn simulate(angle: f64, speed: f64) -> Result<Flight, BoxError> {
    const STEP: f64 = 1e-3;
    if angle > 1.3 {
        return Err("the throw is too steep to integrate".into());
    }
    let (mut x, mut y, mut height) = (0.0, 2.0, 2.0_f64);
    let (mut u, mut v) = (speed * angle.cos(), speed * angle.sin());
    while y + STEP * v > 0.0 {
        let drag = 0.01 * u.hypot(v);
        (x, y) = (x + STEP * u, y + STEP * v);
        (u, v) = (u - STEP * drag * u, v - STEP * (9.81 + drag * v));
        height = height.max(y);
    }
    Ok(Flight {
        distance: x - y * u / v,
        height,
    })
}

// ANCHOR: run
/// Runs it as a child process, and reads what it prints.
fn run(x: &[f64]) -> Result<Flight, BoxError> {
    let mut command = Command::new(std::env::current_exe()?);
    let output = command
        .arg("simulate")
        .args(x.iter().map(f64::to_string))
        .output()?;
    let text = String::from_utf8(output.stdout)?;
    let (distance, height) = text.trim().split_once(' ').ok_or("the simulator crashed")?;
    Ok(Flight {
        distance: distance.parse()?,
        height: height.parse()?,
    })
}
// ANCHOR_END: run

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if let [_, task, angle, speed] = &std::env::args().collect::<Vec<_>>()[..]
        && task == "simulate"
    {
        let flight =
            simulate(angle.parse()?, speed.parse()?).map_err(|failure| failure.to_string())?;
        println!("{} {}", flight.distance, flight.height);
        return Ok(());
    }

    // The picture shows each run, and whether it stayed under the roof.
    let tried = Mutex::new(Vec::new());
    let run = |x: &[f64]| {
        let flight = run(x);
        let is_low = flight.as_ref().ok().map(|flight| flight.height < 10.001);
        tried.lock().unwrap().push(((x[0], x[1]), is_low));
        flight
    };

    // ANCHOR: solve
    let throw = || {
        Simulation::parallel([1.2, 10.0], run)
            .bounds([0.0, 0.0], [PI / 2.0, 30.0])
            .skipping_failures()
            .maximize(|flight| flight.distance)
    };
    let indoors = throw().at_most("roof", 10.0, |flight| flight.height);
    let best = indoors.with(Settings::new().max_evaluations(300)).solve()?;
    println!(
        "{best}\n\nA metre more of roof would add about {:.2} m.",
        best.duals[0]
    );
    // ANCHOR_END: solve
    assert!(best.vars.x[1] > 29.99 && best.duals[0] > 0.0);
    let tried = tried.lock().unwrap().clone();

    // ANCHOR: compare
    // Without the roof the problem is a box, which the global searches take too.
    let outdoors = throw();
    let report = compare(&outdoors)
        .settings(Settings::new().max_evaluations(150))
        .method(Automatic::default())
        .method(CmaEs::default())
        .method(DifferentialEvolution::default())
        .method(Direct::default())
        .run()?;
    println!("\n{report}");
    // ANCHOR_END: compare
    let path = std::env::temp_dir().join("optim-black-box.html");
    std::fs::write(&path, report.to_html())?;
    eprintln!("The plots are in {}.", path.display());

    let ending = |outcome: Option<bool>| {
        tried
            .iter()
            .filter(|run| run.1 == outcome)
            .map(|run| run.0)
            .collect()
    };
    let series = vec![
        ("under the roof", Mark::Dots(4), BLUE, ending(Some(true))),
        ("too high", Mark::Dots(4), GREY, ending(Some(false))),
        ("crashed", Mark::Dots(4), ORANGE, ending(None)),
    ];
    picture::draw("black_box", ["angle, radians", "speed, m/s"], series)
}
