//! A curve fit to measured data: logistic growth of the population of the United States, 1790 to
//! 1940. It ends with error bars, a profile, and a plot of the fit with its band.
use optim::prelude::*;
use plotters::prelude::*;
use std::error::Error;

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

        let people(year) = ceiling / (1 + exp(-rate * (year - midpoint)));
    let curve[year in 1790..=2020] = people(year);
    minimize sum((people(year) - counted)^2 for &(year, counted) in &counts);
}

fn main() -> Result<(), Box<dyn Error>> {
    let growth = Growth::new((1790..).step_by(10).map(f64::from).zip(CENSUS).collect());
    let fit = growth.solve()?;
    let uncertainty = growth.uncertainty(&fit)?;
    let (low, high) = growth.profile(&fit, |v| &mut v.ceiling, 0.95)?;
    println!("{uncertainty}\n\nBy its profile, the ceiling lies between {low:.1} and {high:.1}.");
    let report = std::env::temp_dir().join("optim-fit.html");
    std::fs::write(&report, growth.fit_report(&fit)?)?;

    // Student's factor is the same for the curve as for any variable.
    let factor =
        (uncertainty.interval(0.95).1.rate - fit.vars.rate) / uncertainty.standard_errors.rate;
    let curve = growth.lets(&fit)?.curve;
    let errors = growth.let_errors(&uncertainty)?.curve;
    let shifted = |by: f64| -> Vec<(f64, f64)> {
        (1790..=2020)
            .map(|year| (year as f64, curve[year] + by * errors[year]))
            .collect()
    };
    let mut band = shifted(factor);
    band.extend(shifted(-factor).iter().rev());

    let path = std::env::temp_dir().join("optim-fit.svg");
    let page = SVGBackend::new(&path, (720, 440)).into_drawing_area();
    page.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&page)
        .margin(16)
        .set_left_and_bottom_label_area_size(48)
        .build_cartesian_2d(1790.0..2020.0, 0.0..210.0)?;
    chart
        .configure_mesh()
        .disable_mesh()
        .x_label_formatter(&|year| format!("{year:.0}"))
        .y_desc("millions, with a 95% band")
        .draw()?;
    chart.draw_series([Polygon::new(band, BLUE.mix(0.2))])?;
    chart.draw_series(LineSeries::new(shifted(0.0), BLUE))?;
    chart.draw_series(
        growth
            .counts
            .iter()
            .map(|&count| Circle::new(count, 3, BLACK.filled())),
    )?;
    page.present()?;
    println!(
        "The plot is {}, and the report {}.",
        path.display(),
        report.display()
    );

    assert!(
        fit.status == Status::Optimal
            && uncertainty.standard_errors.ceiling < 0.05 * fit.vars.ceiling
    );
    Ok(())
}
