//! The models that are timed whole. `benches/peer/ipopt.py` states the same ones for Ipopt.
use optim::prelude::*;

model! {
    /// A quick small design, for the cost of setting up.
    pub struct Can;
    var radius >= 0.1, start 1;
    var height in 0.1..=20, start 1;
    minimize 2 * PI * radius * (radius + height);
    subject to PI * radius^2 * height >= 330;
}

model! {
    /// Damping a van der Pol oscillator with a limited force: a banded system.
    pub struct Oscillator;
    param n: usize;
    let h = 5 / n;
    var x[0..=n], start 1;
    var v[0..=n] >= -0.25;
    var u[0..n] in -1..=1;
    minimize h * sum(x[k]^2 + v[k]^2 + u[k]^2 for k in 0..n);
    subject to
        moves[k in 0..n]: x[k + 1] == x[k] + h * v[k];
        accelerates[k in 0..n]: v[k + 1] == v[k] + h * ((1 - x[k]^2) * v[k] - x[k] + u[k]);
        x[0] == 1;
        v[0] == 0;
}

model! {
    /// A loaded soap film above a dome, on an n × n grid: bounds only, with the fill of two
    /// dimensions.
    pub struct Film;
    param n: usize;
    let h = 1 / n;
    let dome[i in 0..=n, j in 0..=n] = 0.3 - 2 * ((i * h - 0.5)^2 + (j * h - 0.5)^2);
    var z[i in 0..=n, j in 0..=n] >= dome[i, j], start 0.4;
    minimize h^2 * sum(sqrt(1 + ((z[i + 1, j] - z[i, j])^2 + (z[i, j + 1] - z[i, j])^2) / h^2) + z[i, j] for i in 0..n, j in 0..n);
    subject to
        rim[i in 0..=n, j in 0..=n if i % n == 0 || j % n == 0]: z[i, j] == 0;
}

model! {
    /// Poisson regression on 20 features: many functions of sums.
    pub struct Counts;
    param n: usize;
    var w[0..20];
    let score[r in 0..n] = sum(cos(r * (j + 1) * 0.618) * w[j] for j in 0..20);
    minimize sum(exp(score[r]) - (r % 4) * score[r] for r in 0..n) + sum(w[j]^2 for j in 0..20);
}

/// A solve, model building included, that returns its objective.
pub type Solve = fn(usize) -> f64;

/// Each model's name, its sizes and its solve.
pub const ALL: [(&str, &[usize], Solve); 4] = [
    ("can", &[2], |_| {
        Can::new().solve().expect("a solution").objective
    }),
    ("oscillator", &[3_000, 30_000], |n| {
        Oscillator::new(n).solve().expect("a solution").objective
    }),
    ("film", &[60, 190], |n| {
        Film::new(n).solve().expect("a solution").objective
    }),
    ("counts", &[2_000, 20_000], |n| {
        Counts::new(n).solve().expect("a solution").objective
    }),
];
