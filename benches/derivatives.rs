//! The sparse Hessian of a sum of elements, from the model and from derivatives written out
//! explicitly.
//!
//! Both read the variables through index lists and add into a sparse triangle through precomputed
//! positions.
use criterion::{Criterion, Throughput};
use optim::__private::HessianProbe;
use optim::prelude::*;
use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::Duration;

const ELEMENTS: usize = 4_000;

model! {
    struct Two;
    var x[0..ELEMENTS + 1];
    minimize sum((x[i + 1] - x[i]^2)^2 for i in 0..ELEMENTS);
}

model! {
    struct Three;
    var x[0..ELEMENTS + 2];
    minimize sum(x[i] * exp(x[i + 1]) * sin(x[i + 2]) for i in 0..ELEMENTS);
}

model! {
    struct Six;
    var x[0..3 * ELEMENTS + 3];
    minimize sum(1 / sqrt((x[k] - x[k + 3])^2 + (x[k + 1] - x[k + 4])^2 + (x[k + 2] - x[k + 5])^2) for k in (0..3 * ELEMENTS).step_by(3));
}

model! {
    struct Twelve;
    var x[0..6 * ELEMENTS + 6];
    minimize sum(
        exp(x[k] * x[k + 6] + x[k + 1] * x[k + 7] + x[k + 2] * x[k + 8] + x[k + 3] * x[k + 9] + x[k + 4] * x[k + 10] + x[k + 5] * x[k + 11])
        for k in (0..6 * ELEMENTS).step_by(6)
    );
}

/// Each of these gives an element's lower triangle, row by row.
fn two([a, b]: [f64; 2]) -> [f64; 3] {
    [12.0 * a * a - 4.0 * b, -4.0 * a, 2.0]
}

fn three([a, b, c]: [f64; 3]) -> [f64; 6] {
    let growth = b.exp();
    let (sine, cosine) = c.sin_cos();
    [
        0.0,
        growth * sine,
        a * growth * sine,
        growth * cosine,
        a * growth * cosine,
        -a * growth * sine,
    ]
}

fn six(x: [f64; 6]) -> [f64; 21] {
    let d = [x[0] - x[3], x[1] - x[4], x[2] - x[5]];
    let inverse_square = (d[0] * d[0] + d[1] * d[1] + d[2] * d[2]).recip();
    let cube = inverse_square * inverse_square.sqrt();
    let fifth = 3.0 * cube * inverse_square;
    let [xx, yy, zz] = d.map(|along| fifth * along * along - cube);
    let [xy, xz, yz] = [
        fifth * d[0] * d[1],
        fifth * d[0] * d[2],
        fifth * d[1] * d[2],
    ];
    [
        xx, xy, yy, xz, yz, zz, -xx, -xy, -xz, xx, -xy, -yy, -yz, xy, yy, -xz, -yz, -zz, xz, yz, zz,
    ]
}

fn twelve(x: [f64; 12]) -> [f64; 78] {
    let value = (0..6).map(|i| x[i] * x[i + 6]).sum::<f64>().exp();
    let slopes: [f64; 12] = std::array::from_fn(|i| x[(i + 6) % 12]);
    let mut triangle = [0.0; 78];
    for (i, slope) in slopes.iter().enumerate() {
        for (entry, other) in triangle[i * (i + 1) / 2..][..=i].iter_mut().zip(&slopes) {
            *entry = value * slope * other;
        }
    }
    for i in 6..12 {
        triangle[i * (i + 1) / 2 + i - 6] += value;
    }
    triangle
}

fn compare<const K: usize, const ENTRIES: usize>(
    criterion: &mut Criterion,
    model: &impl Model,
    stride: usize,
    explicit: impl Fn([f64; K]) -> [f64; ENTRIES],
) {
    let x: Vec<f64> = (0..stride * (ELEMENTS - 1) + K)
        .map(|i| (i as f64).sin())
        .collect();
    let variables: Vec<[u32; K]> = (0..ELEMENTS)
        .map(|element| std::array::from_fn(|slot| (stride * element + slot) as u32))
        .collect();
    let pairs = |own: &[u32; K]| {
        (0..K)
            .flat_map(|i| (0..=i).map(move |j| (i, j)))
            .map(|(i, j)| (own[i], own[j]))
            .collect::<Vec<_>>()
    };
    let mut positions: BTreeMap<_, u32> = variables
        .iter()
        .flat_map(pairs)
        .map(|pair| (pair, 0))
        .collect();
    for (position, next) in positions.values_mut().zip(0..) {
        *position = next;
    }
    let targets: Vec<u32> = variables
        .iter()
        .flat_map(pairs)
        .map(|pair| positions[&pair])
        .collect();
    let mut hessian = vec![0.0; positions.len()];
    let written_out = |weight: f64, hessian: &mut [f64]| {
        hessian.fill(0.0);
        for (own, targets) in variables.iter().zip(targets.as_chunks::<ENTRIES>().0) {
            for (value, &target) in explicit(own.map(|i| x[i as usize])).iter().zip(targets) {
                hessian[target as usize] += weight * value;
            }
        }
    };
    let mut probe = HessianProbe::new(model.instance().expect("valid data")).expect("a pattern");
    let squares = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
    written_out(1.0, &mut hessian);
    assert!(
        (squares(probe.at(&x)) / squares(&hessian) - 1.0).abs() < 1e-10,
        "the two Hessians differ"
    );

    let mut group = criterion.benchmark_group(format!("hessian of {K} variables"));
    group.throughput(Throughput::Elements(ELEMENTS as u64));
    group.bench_function("explicit", |bencher| {
        bencher.iter(|| written_out(black_box(1.0), black_box(&mut hessian)))
    });
    group.bench_function("model", |bencher| {
        bencher.iter(|| black_box(probe.at(&x)).len())
    });
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    compare(&mut criterion, &Two::new(), 1, two);
    compare(&mut criterion, &Three::new(), 1, three);
    compare(&mut criterion, &Six::new(), 3, six);
    compare(&mut criterion, &Twelve::new(), 6, twelve);
}
