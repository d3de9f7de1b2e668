//! A network model over your own structs: the flows in a water main, which waste the least energy.
use optim::prelude::*;

struct Junction {
    name: &'static str,
    /// Litres per second drawn off; negative at the source.
    demand: f64,
}

struct Pipe {
    from: usize,
    to: usize,
    resistance: f64,
}

model! {
    struct Mains;
    param junctions: &[Junction];
    param pipes: &[Pipe];
    var flow[0..pipes.len()];

    minimize sum(pipe.resistance * abs(flow[p])^3 / 3 for (p, pipe) in pipes.iter().enumerate());
    subject to
        // The source's own balance follows from the others.
        balance[(j, junction) in junctions.iter().enumerate() if junction.demand >= 0.0]:
            sum(flow[p] for (p, pipe) in pipes.iter().enumerate() if pipe.to == j)
                - sum(flow[p] for (p, pipe) in pipes.iter().enumerate() if pipe.from == j)
                == junction.demand;
}

fn main() -> Result<(), optim::Error> {
    let junctions = [
        ("tower", -30.0),
        ("mill", 8.0),
        ("school", 5.0),
        ("harbour", 17.0),
    ]
    .map(|(name, demand)| Junction { name, demand });
    let pipes = [
        (0, 1, 0.02),
        (0, 2, 0.03),
        (1, 2, 0.05),
        (1, 3, 0.04),
        (2, 3, 0.06),
    ]
    .map(|(from, to, resistance)| Pipe {
        from,
        to,
        resistance,
    });
    let best = Mains::new(&junctions, &pipes).solve()?;
    println!("{best}\n");

    // The price of drawing more at a junction is the head of pressure lost on the way to it.
    for (junction, loss) in junctions[1..].iter().zip(&best.duals.balance) {
        println!("{:8} is {loss:.2} m of head below the tower", junction.name);
    }
    assert!((best.duals.balance[0] - pipes[0].resistance * best.vars.flow[0].powi(2)).abs() < 1e-6);
    Ok(())
}
