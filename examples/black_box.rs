//! A simulator in another process: the throw that carries a ball furthest under a roof. Each run starts this
//! program again with the argument `simulate`, and some runs crash.
use optim::prelude::*;
use optim::{BoxError, compare};
use std::process::Command;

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

fn main() -> Result<(), BoxError> {
    if let [_, task, angle, speed] = &std::env::args().collect::<Vec<_>>()[..]
        && task == "simulate"
    {
        let flight = simulate(angle.parse()?, speed.parse()?)?;
        println!("{} {}", flight.distance, flight.height);
        return Ok(());
    }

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
    assert!(best.vars.x[1] > 29.99 && best.duals[0] > 0.0);

    // Without the roof the problem is a box, which the global searches take too.
    let outdoors = throw();
    let report = compare(&outdoors)
        .settings(Settings::new().max_evaluations(150))
        .method(optim::methods::Automatic::default())
        .method(CmaEs::default())
        .method(DifferentialEvolution::default())
        .method(Direct::default())
        .run()?;
    let path = std::env::temp_dir().join("optim-black-box.html");
    std::fs::write(&path, report.to_html())?;
    println!("\n{report}\n\nThe plots are in {}.", path.display());
    Ok(())
}
