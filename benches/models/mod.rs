//! The models that are timed whole. `benches/peer/ipopt.py` states the same ones for Ipopt.
use optim::prelude::*;
use std::sync::LazyLock;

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
    param features: &[[f64; 20]];
    var w[0..20];
    let score[r in 0..features.len()] = dot(features[r], w[..]);
    minimize sum(exp(score[r]) - (r % 4) * score[r] for r in 0..features.len()) + dot(w[..], w[..]);
}

/// The rows of `Counts`, which like the peer's are made before the clock starts.
static FEATURES: LazyLock<Vec<[f64; 20]>> = LazyLock::new(|| {
    let row = |r: usize| std::array::from_fn(|j| ((r * (j + 1)) as f64 * 0.618).cos());
    (0..20_000).map(row).collect()
});

/// A crane's trolley and the swing of its load, one step of Runge and Kutta's rule later.
fn crane<D: Scalar>(x: [D; 4], push: D) -> [D; 4] {
    const STEP: f64 = 0.1;
    let rates = |[_, speed, angle, spin]: [D; 4]| {
        [
            speed,
            push,
            spin,
            -(angle.sin() * 9.81 + angle.cos() * push) / 2.0,
        ]
    };
    let ahead = |rate: [D; 4], share: f64| [0, 1, 2, 3].map(|i| x[i] + rate[i] * (share * STEP));
    let a = rates(x);
    let b = rates(ahead(a, 0.5));
    let c = rates(ahead(b, 0.5));
    let d = rates(ahead(c, 1.0));
    ahead(
        [0, 1, 2, 3].map(|i| a[i] + (b[i] + c[i]) * 2.0 + d[i]),
        1.0 / 6.0,
    )
}

model! {
    /// Bringing the crane to rest within `n` steps, with a limited push.
    pub struct Crane;
    param now: [f64; 4];
    param n: usize;
    var x[0..=n, 0..4];
    var push[0..n] in -2..=2;
    minimize sum(dot([4, 1, 20, 1], x[k + 1, ..]^2) + 0.1 * push[k]^2 for k in 0..n);
    subject to
        x[0, ..] == now;
        [k in 0..n]: x[k + 1, ..] == crane(x[k, ..], push[k]);
}

/// The summed costs of 100 solves, each warm-started from the one before. The target moves on every
/// 25 steps.
fn control_loop(n: usize) -> f64 {
    let mut model = Crane::new([-2.0, 0.0, 0.0, 0.0], n);
    let mut plan = model.solve().expect("a solution");
    let mut total = plan.objective;
    for step in 1..100 {
        model.now = crane(model.now, plan.vars.push[0]);
        model.now[0] -= if step % 25 == 0 { 1.5 } else { 0.0 };
        plan = model
            .with(Settings::new().warm_start(&plan))
            .solve()
            .expect("a solution");
        total += plan.objective;
    }
    total
}

/// A solve, model building included, that returns its objective.
pub type Solve = fn(usize) -> f64;

/// Each model's name, its sizes and its solve.
pub const ALL: [(&str, &[usize], Solve); 5] = [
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
        Counts::new(&FEATURES[..n])
            .solve()
            .expect("a solution")
            .objective
    }),
    ("control_loop", &[20, 100], control_loop),
];
