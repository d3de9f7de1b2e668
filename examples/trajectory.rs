//! A trajectory with a plot: the quickest slide between two points, which is a cycloid.
use optim::prelude::*;
use plotters::prelude::*;

const GRAVITY: f64 = 9.81;

model! {
    struct Slide;
    param steps: usize;
    var x[i in 0..=steps], start PI * i / steps;
    var depth[i in 0..=steps], start 2 * i / steps;
    var speed[i in 0..=steps], start 6 * i / steps;
    var angle[0..=steps] in 0..=PI, start 1;
    var time >= 0.1, start 1;
    let half = time / steps / 2;

    minimize time;
    subject to
        across[i in 1..=steps]: x[i] - x[i - 1] == half * sum(speed[k] * sin(angle[k]) for k in [i - 1, i]);
        down[i in 1..=steps]: depth[i] - depth[i - 1] == half * sum(speed[k] * cos(angle[k]) for k in [i - 1, i]);
        faster[i in 1..=steps]: speed[i] - speed[i - 1] == half * GRAVITY * (cos(angle[i - 1]) + cos(angle[i]));
        x[0] == 0;
        depth[0] == 0;
        speed[0] == 0;
        x[steps] == PI;
        depth[steps] == 2;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let best = Slide::new(200).solve()?;
    println!("{best}");
    assert!((best.objective - PI / GRAVITY.sqrt()).abs() < 1e-4);

    let path = std::env::temp_dir().join("optim-trajectory.svg");
    let area = SVGBackend::new(&path, (640, 440)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(15)
        .x_label_area_size(30)
        .y_label_area_size(40)
        .build_cartesian_2d(0.0..3.2, -2.1..0.0)?;
    chart.configure_mesh().max_light_lines(0).draw()?;
    chart.draw_series(LineSeries::new(
        best.vars
            .x
            .iter()
            .zip(&best.vars.depth)
            .map(|(x, depth)| (*x, -depth)),
        BLUE.stroke_width(2),
    ))?;
    area.present()?;
    println!("\nThe curve is in {}", path.display());
    Ok(())
}
