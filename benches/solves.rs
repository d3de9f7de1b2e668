//! Whole solves, each large model at two sizes ten times apart, and two under both engines.
use optim_benches as models;

use criterion::{BenchmarkId, Criterion};
use optim::{Derivatives, Model, Settings};
use std::time::Duration;

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    for (name, sizes, solve) in models::ALL {
        let mut group = criterion.benchmark_group(name);
        for &size in sizes {
            // The script that runs Ipopt checks that both reach this.
            println!("objective {name}/{size} {}", solve(size));
            group.bench_function(BenchmarkId::from_parameter(size), |bencher| {
                bencher.iter(|| solve(size))
            });
        }
    }

    let mut group = criterion.benchmark_group("engines");
    let (oscillator, film) = (models::Oscillator::new(3_000), models::Film::new(60));
    for engine in [Derivatives::Compiled, Derivatives::NumDual] {
        let settings = || Settings::new().derivatives(engine);
        group.bench_function(format!("oscillator/{engine:?}"), |bencher| {
            bencher.iter(|| oscillator.with(settings()).solve())
        });
        group.bench_function(format!("film/{engine:?}"), |bencher| {
            bencher.iter(|| film.with(settings()).solve())
        });
    }
}
