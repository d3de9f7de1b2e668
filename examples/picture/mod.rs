//! A small SVG chart, for the examples that end with a picture.
#![allow(dead_code, reason = "no example uses every kind of mark")]

use plotters::prelude::*;
use std::error::Error;
use std::ops::Range;

pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const ORANGE: RGBColor = RGBColor(213, 94, 0);
pub const GREY: RGBColor = RGBColor(130, 130, 130);

pub enum Mark {
    Line,
    /// With this radius.
    Dots(u32),
    Area,
}

/// Its name in the legend, unless that is empty; how it is drawn; and its points.
pub type Series<'a> = (&'a str, Mark, RGBColor, Vec<(f64, f64)>);

/// Writes `optim-NAME.svg` to the temporary folder, and says so on standard error.
pub fn draw(
    name: &str,
    [across, up]: [&str; 2],
    all: Vec<Series<'_>>,
) -> Result<(), Box<dyn Error>> {
    let points = || all.iter().flat_map(|series| &series.3);
    let path = std::env::temp_dir().join(format!("optim-{name}.svg"));
    let page = SVGBackend::new(&path, (680, 420)).into_drawing_area();
    page.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&page)
        .margin(16)
        .set_left_and_bottom_label_area_size(52)
        .build_cartesian_2d(
            span(points().map(|at| at.0), 0.04),
            span(points().map(|at| at.1), 0.3),
        )?;
    let short = |value: &f64| ((value * 1e6).round() / 1e6 + 0.0).to_string();
    chart
        .configure_mesh()
        .disable_mesh()
        .label_style(("sans-serif", 15))
        .x_label_formatter(&short)
        .y_label_formatter(&short)
        .x_desc(across)
        .y_desc(up)
        .draw()?;
    for (label, mark, colour, points) in all {
        let fill = colour
            .mix(if matches!(mark, Mark::Area) { 0.2 } else { 1.0 })
            .filled();
        let drawn = match mark {
            Mark::Line => chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?,
            Mark::Dots(radius) => {
                chart.draw_series(points.into_iter().map(|at| Circle::new(at, radius, fill)))?
            }
            Mark::Area => chart.draw_series([Polygon::new(points, fill)])?,
        };
        if !label.is_empty() {
            let [wide, high] = if matches!(mark, Mark::Line) {
                [8, 1]
            } else {
                [4, 4]
            };
            drawn.label(label).legend(move |(x, y)| {
                Rectangle::new([(x + 8 - wide, y - high), (x + 8 + wide, y + high)], fill)
            });
        }
    }
    chart
        .configure_series_labels()
        .label_font(("sans-serif", 15))
        .position(SeriesLabelPosition::UpperLeft)
        .draw()?;
    page.present()?;
    eprintln!("The picture is {}.", path.display());
    Ok(())
}

/// The range of the values, with this share of it added above for the legend.
fn span(values: impl Iterator<Item = f64> + Clone, headroom: f64) -> Range<f64> {
    let low = values.clone().fold(f64::INFINITY, f64::min);
    let high = values.fold(f64::NEG_INFINITY, f64::max);
    low - 0.04 * (high - low)..high + headroom * (high - low)
}
