//! Assertions, and the recording of a run's iterates.

use optim::prelude::*;
use optim::scope::Admits;
use optim::{Error, Method};
use std::ops::ControlFlow;

#[track_caller]
pub fn within(got: f64, want: f64, tolerance: f64) {
    assert!(
        (got - want).abs() <= tolerance * want.abs().max(1.0),
        "got {got}, want {want}"
    );
}

#[track_caller]
pub fn near(got: f64, want: f64) {
    within(got, want, 1e-6);
}

#[track_caller]
pub fn optimal<M: Model>(result: Result<Solution<M>, Error>) -> Solution<M> {
    let solution = result.unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(solution.status, Status::Optimal, "{solution}");
    solution
}

#[track_caller]
pub fn fails<T: std::fmt::Debug>(
    result: Result<T, Error>,
    kind: ErrorKind,
    words: &[&str],
) -> Error {
    let error = result.expect_err("an error");
    let message = error.to_string();
    assert!(
        error.kind() == kind && words.iter().all(|word| message.contains(word)),
        "{message:?} should be {kind:?} and mention {words:?}"
    );
    error
}

#[track_caller]
pub fn doubted<M: Model>(result: Result<Solution<M>, Error>, words: &[&str]) -> Solution<M> {
    let solution = result.unwrap_or_else(|error| panic!("{error}"));
    let says_so = solution
        .doubt()
        .is_some_and(|doubt| words.iter().all(|word| doubt.contains(word)));
    assert!(
        solution.status == Status::Acceptable && says_so,
        "{solution}"
    );
    solution
}

/// A seeded, quick property test.
pub fn property(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1975),
        failure_persistence: None,
        ..Default::default()
    }
}

pub struct Step {
    pub x: Vec<f64>,
    pub objective: f64,
    pub violation: f64,
}

pub struct Recording<M: Model> {
    /// The named method's own iterates, without the start.
    pub steps: Vec<Step>,
    pub result: Result<Solution<M>, Error>,
}

pub fn record<M: Model, S: Method<Scope: Admits<M>>>(model: &M, method: S) -> Recording<M> {
    record_with(model, method, Settings::new().tolerance(1e-12))
}

pub fn record_with<M: Model, S: Method<Scope: Admits<M>>>(
    model: &M,
    method: S,
    settings: Settings<'static>,
) -> Recording<M> {
    let mut steps = Vec::new();
    let name = method.name();
    let mut is_own = true;
    let settings = settings.observer(|iterate| {
        is_own &= iterate.method == name;
        steps.extend(is_own.then(|| Step {
            x: iterate.point.to_vec(),
            objective: iterate.objective,
            violation: iterate.violation,
        }));
        ControlFlow::Continue(())
    });
    let result = model.with(settings).solve_with(method);
    Recording { steps, result }
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).powi(2))
        .sum::<f64>()
        .sqrt()
}

impl<M: Model> Recording<M> {
    /// The distances from `solution`, for as long as they are above `floor`. The run must get that
    /// close.
    #[track_caller]
    pub fn errors(&self, solution: &[f64], floor: f64) -> Vec<f64> {
        let errors: Vec<f64> = self
            .steps
            .iter()
            .map(|step| distance(&step.x, solution))
            .collect();
        assert!(
            errors.iter().any(|&error| error < 1e4 * floor),
            "the run ends at {:?}",
            errors.last()
        );
        errors
            .into_iter()
            .take_while(|&error| error > floor)
            .collect()
    }
}

/// The order that the last three errors show.
#[track_caller]
pub fn order(errors: &[f64]) -> f64 {
    let [a, b, c] = errors
        .last_chunk()
        .unwrap_or_else(|| panic!("too few errors: {errors:?}"));
    (c / b).ln() / (b / a).ln()
}

/// Every `stride`th error, counted back from the last.
pub fn per_cycle(errors: &[f64], stride: usize) -> Vec<f64> {
    errors
        .iter()
        .copied()
        .skip((errors.len() - 1) % stride)
        .step_by(stride)
        .collect()
}

/// The ratios of successive errors tend to zero: the last is small, and far below the first.
#[track_caller]
pub fn assert_superlinear(errors: &[f64]) {
    let ratios: Vec<f64> = errors.windows(2).map(|pair| pair[1] / pair[0]).collect();
    let last = ratios[ratios.len() - 1];
    assert!(
        ratios.len() >= 2 && last < 0.01 && last < 0.2 * ratios[0],
        "{ratios:?}"
    );
}

/// The errors fall steadily, at a ratio that is neither 1 nor vanishing.
#[track_caller]
pub fn assert_linear(errors: &[f64]) {
    let half = (errors.len() - 1) / 2;
    let first = (errors[half] / errors[0]).ln();
    let second = (errors[2 * half] / errors[half]).ln();
    assert!(
        half >= 5 && second < 0.0 && (0.5..1.6).contains(&(second / first)),
        "{errors:?}"
    );
}

/// Numbers in [−1, 1), from Steele, Lea and Flood's SplitMix64.
pub struct Numbers(pub u64);

impl Numbers {
    pub fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (bits ^ (bits >> 31)) as f64 / 2.0_f64.powi(63) - 1.0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[((self.next() + 1.0) / 2.0 * choices.len() as f64) as usize]
    }

    /// Below `count`.
    pub fn index(&mut self, count: usize) -> usize {
        ((self.next() + 1.0) / 2.0 * count as f64) as usize
    }
}
