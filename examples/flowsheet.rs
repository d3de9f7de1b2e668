//! A plant made of units. The decisions are fixed and the square system is solved, as a simulator would;
//! then they are freed, and the optimisation starts from that state.
use optim::prelude::*;
use picture::{BLUE, GREY, Mark, ORANGE};

mod picture;

// ANCHOR: model
model! {
    /// A stirred tank in which A turns into B. A stream is its flows of A and of B, in kmol/h.
    struct Reactor;
    param rate: f64;
    var inlet[0..2] >= 0, start 5;
    var outlet[0..2] >= 0, start 5;
    var volume in 0.5..=40, start 5;
    let turned = rate * volume * outlet[0] / sum(outlet[..]);
    let cost = 6 * volume^0.8;
    subject to balance: outlet[..] == inlet[..] + [-turned, turned];
}

model! {
    /// Sends a share of the A back, and the rest on with the B.
    struct Column;
    var feed[0..2] >= 0, start 5;
    var recovery in 0..=0.99, start 0.5;
    let recycle = recovery * feed[0];
    let cost = 0.2 * sum(feed[..]) / (1 - recovery)^0.5;
}

model! {
    struct Plant;
    param rates: Vec<f64>;
    param fresh: f64 = 10;
    block reactor[i in 0..rates.len()]: Reactor = Reactor::new(rates[i]);
    block column: Column = Column::new();

    maximize 20 * column.feed[1] - sum(reactor[..].cost) - column.cost;
    subject to
        mixer: reactor[0].inlet[..] == [fresh + column.recycle, 0];
        pipe[i in 1..rates.len()]: reactor[i].inlet[..] == reactor[i - 1].outlet[..];
        draw: column.feed[..] == reactor[rates.len() - 1].outlet[..];
}
// ANCHOR_END: model

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // ANCHOR: solve
    let plant = Plant::new(vec![2.0, 3.0]);
    let today = plant
        .edit()
        .fix(|v| &mut v.reactor[0].volume, 2.0)
        .fix(|v| &mut v.reactor[1].volume, 2.0)
        .fix(|v| &mut v.column.recovery, 0.3)
        .solve()?;
    println!(
        "As it is run today, the plant earns {:.2} an hour.",
        today.objective
    );
    let slope = today.bound_duals.reactor[1].volume;
    println!("A cubic metre more in the second reactor would add about {slope:.2}.\n");

    let best = plant.edit().start(&today.vars).solve()?;
    println!("{best}");
    // ANCHOR_END: solve
    assert!(best.status == Status::Optimal && best.objective > today.objective);

    let profit = |step: i32| {
        let recovery = 0.03 * f64::from(step);
        let held = plant
            .edit()
            .start(&best.vars)
            .fix(|v| &mut v.column.recovery, recovery)
            .solve()?;
        Ok::<_, optim::Error>((recovery, held.objective))
    };
    let series = vec![
        (
            "with the best reactors for it",
            Mark::Line,
            BLUE,
            (0..=33).map(profit).collect::<Result<_, _>>()?,
        ),
        (
            "today",
            Mark::Dots(6),
            GREY,
            vec![(today.vars.column.recovery, today.objective)],
        ),
        (
            "optimum",
            Mark::Dots(6),
            ORANGE,
            vec![(best.vars.column.recovery, best.objective)],
        ),
    ];
    picture::draw(
        "flowsheet",
        ["the column's recovery", "profit an hour"],
        series,
    )
}
