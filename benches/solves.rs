//! Whole solves, each large model at two sizes ten times apart.
mod models;

use criterion::{BenchmarkId, Criterion};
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
}
