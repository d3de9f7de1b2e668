//! The rates of a stiff reaction, fitted by collocation. Robertson's three reactions run at rates nine
//! orders apart, so the mesh widens with time and the unknowns are the rates' logarithms.
use optim::functions::Mesh;
use optim::prelude::*;

model! {
    /// A → B, 2B → B + C and B + C → A + C, from pure A. B is counted in units of 1e-5.
    struct Kinetics<'a>;
    param mesh: &'a Mesh;
    var log_rate[r in 0..3] in -3..=9, start [-1.0, 7.0, 3.5][r];
    var y[0..mesh.len(), s in 0..3], start [1, 1, 0][s];
    let k[r in 0..3] = 10^log_rate[r];
    let rate[p in 0..mesh.len(), ..] =
        [k[0] * y[p, 0], k[1] * 1e-10 * y[p, 1]^2, k[2] * 1e-5 * y[p, 1] * y[p, 2]];
    subject to
        y[0, ..] == [1, 0, 0];
        balance[p in 1..mesh.len()]: sum(w * y[j, ..] for (j, w) in mesh.derivative(p))
            == [rate[p, 2] - rate[p, 0], 1e5 * (rate[p, 0] - rate[p, 1] - rate[p, 2]), rate[p, 1]];
}

model! {
    struct Fit<'a>;
    param mesh: &'a Mesh;
    /// A time, and the amounts of A and of B then.
    param readings: Vec<(f64, [f64; 2])>;
    block run: Kinetics<'a> = Kinetics::new(mesh);
    minimize sum(
        (sum(w * run.y[j, s] for (j, w) in mesh.at(time)) / seen[s] - 1)^2
        for &(time, seen) in &readings, s in 0..2
    );
}

fn main() -> Result<(), optim::Error> {
    let widening = (0..=28).map(|i| 4e-5 * 10_f64.powf(f64::from(i) / 4.0));
    let mesh = Mesh::radau(&[vec![0.0], widening.collect()].concat(), 3)?;

    // The published solution for the rates 0.04, 3e7 and 1e4, to four digits.
    let readings = vec![
        (0.4, [0.9852, 3.386]),
        (4.0, [0.9055, 2.240]),
        (40.0, [0.7158, 0.9186]),
        (400.0, [0.4505, 0.3223]),
    ];
    let fit = Fit::new(&mesh, readings);
    let best = fit.solve()?;
    let rates = fit.lets(&best)?.run.k;
    println!(
        "{:?}, with the rates {:.4}, {:.3e} and {:.3e}.",
        best.status, rates[0], rates[1], rates[2]
    );
    for (found, truth) in rates.iter().zip([0.04, 3e7, 1e4]) {
        assert!((found / truth - 1.0).abs() < 0.01);
    }
    Ok(())
}
