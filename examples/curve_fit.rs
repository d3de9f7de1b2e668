//! A curve fit to measured data: logistic growth of the population of the United States, 1790 to
//! 1940. It ends with error bars, a profile, and a plot of the fit with its band.
use optim::prelude::*;
use picture::{BLUE, Mark, ORANGE};

mod picture;

/// Millions of people at each ten-yearly count (U.S. Census Bureau).
const CENSUS: [f64; 16] = [
    3.9, 5.3, 7.2, 9.6, 12.9, 17.1, 23.2, 31.4, 38.6, 50.2, 63.0, 76.2, 92.2, 106.0, 123.2, 132.2,
];

// ANCHOR: model
model! {
    struct Growth;
    param counts: Vec<(f64, f64)>;
    var ceiling >= 0, start 300;
    var rate >= 0, start 0.01;
    var midpoint, start 1900;
    let people(year) = ceiling / (1 + exp(-rate * (year - midpoint)));
    let curve[year in 1790..=2020] = people(year);

    minimize sum((people(year) - counted)^2 for &(year, counted) in &counts);
}
// ANCHOR_END: model

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // ANCHOR: solve
    let growth = Growth::new((1790..).step_by(10).map(f64::from).zip(CENSUS).collect());
    let fit = growth.solve()?;
    let uncertainty = growth.uncertainty(&fit)?;
    let (low, high) = growth.profile(&fit, |v| &mut v.ceiling, 0.95)?;
    println!("{uncertainty}\n\nBy its profile, the ceiling lies between {low:.1} and {high:.1}.");

    let curve = growth.lets(&fit)?.curve;
    let errors = growth.let_errors(&uncertainty)?.curve;
    println!(
        "In 2020 the curve is {:.1} ± {:.1}.",
        curve[2020], errors[2020]
    );
    // ANCHOR_END: solve
    assert!(
        fit.status == Status::Optimal
            && uncertainty.standard_errors.ceiling < 0.05 * fit.vars.ceiling
    );

    let report = std::env::temp_dir().join("optim-fit.html");
    std::fs::write(&report, growth.fit_report(&fit)?)?;
    eprintln!("The report is {}.", report.display());

    // Student's factor is the same for the curve as for any variable.
    let factor =
        (uncertainty.interval(0.95).1.rate - fit.vars.rate) / uncertainty.standard_errors.rate;
    let shifted = |by: f64| -> Vec<(f64, f64)> {
        (1790..=2020)
            .map(|year| (year as f64, curve[year] + by * errors[year]))
            .collect()
    };
    let mut band = shifted(factor);
    band.extend(shifted(-factor).iter().rev());
    let series = vec![
        ("95% band", Mark::Area, BLUE, band),
        ("fit", Mark::Line, BLUE, shifted(0.0)),
        ("census", Mark::Dots(3), ORANGE, growth.counts.clone()),
    ];
    picture::draw("curve_fit", ["year", "millions of people"], series)
}
