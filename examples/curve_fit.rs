//! A curve fit to measured data: logistic growth of the population of the United States, 1790 to
//! 1940.
use optim::prelude::*;

/// Millions of people at each ten-yearly count (U.S. Census Bureau).
const CENSUS: [f64; 16] = [
    3.9, 5.3, 7.2, 9.6, 12.9, 17.1, 23.2, 31.4, 38.6, 50.2, 63.0, 76.2, 92.2, 106.0, 123.2, 132.2,
];

model! {
    struct Growth;
    param counts: Vec<(f64, f64)>;
    var ceiling >= 0, start 300;
    var rate >= 0, start 0.01;
    var midpoint, start 1900;

    minimize sum((ceiling / (1 + exp(-rate * (year - midpoint))) - people)^2 for &(year, people) in &counts);
}

fn main() -> Result<(), optim::Error> {
    let counts = (1790..).step_by(10).map(f64::from).zip(CENSUS).collect();
    let fit = Growth::new(counts).solve()?;
    let typical_error = (fit.objective / 16.0).sqrt();
    println!(
        "{fit}\n\nThe curve misses a count by {typical_error:.2} million, as a root mean square."
    );
    assert!(fit.status == Status::Optimal && typical_error < 1.0);
    Ok(())
}
