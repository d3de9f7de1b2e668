//! The parts of an HTML report. Users' text never reaches the plotting crate, and is escaped here.

use plotters::coord::Shift;
use plotters::prelude::*;

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;margin:2em auto;max-width:1100px;padding:0 1em;color:#222;background:#fff}\
table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums}th,td{padding:2px 6px;text-align:right}\
.text{text-align:left}td:first-child{overflow-wrap:anywhere}thead{border-bottom:1px solid #888}tbody tr:nth-child(even){background:#f3f4f6}\
.panels{display:flex;flex-wrap:wrap;gap:12px 16px}figure{margin:0;width:min-content}figcaption{font-size:13px;overflow-wrap:anywhere}\
.key{display:flex;flex-wrap:wrap;gap:0 14px;padding-left:50px}.key i{display:inline-block;width:18px;height:4px;margin:0 5px 3px 0}\
h2{margin:1.4em 0 .2em}p{margin:.4em 0}";

pub(crate) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

pub(crate) fn table((heading, rows, text_columns): (&[&str], Vec<Vec<String>>, usize)) -> String {
    let line = |tag: &str, cells: &mut dyn Iterator<Item = &str>| {
        let cell = |(column, text): (usize, &str)| {
            format!(
                "<{tag}{}>{}</{tag}>",
                if column < text_columns {
                    " class=\"text\""
                } else {
                    ""
                },
                escaped(text)
            )
        };
        format!(
            "<tr>{}</tr>\n",
            cells.enumerate().map(cell).collect::<String>()
        )
    };
    let body: String = rows
        .iter()
        .map(|row| line("td", &mut row.iter().map(String::as_str)))
        .collect();
    format!(
        "<table><thead>{}</thead><tbody>{body}</tbody></table>\n",
        line("th", &mut heading.iter().copied())
    )
}

/// A page with this title and heading. `body` is HTML.
pub(crate) fn whole(title: &str, body: &str) -> String {
    let title = escaped(title);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><title>{title}</title>\
         <style>{STYLE}</style></head><body>\n<h1>{title}</h1>{body}</body></html>\n"
    )
}

/// Okabe and Ito's colours, which stay distinct for colour-blind readers.
pub(crate) const PALETTE: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
];

pub(crate) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// The SVG text of a picture. Drawing into a string cannot fail to write, so a failure leaves the
/// picture out.
pub(crate) fn picture(
    size: (u32, u32),
    draw: impl FnOnce(&DrawingArea<SVGBackend<'_>, Shift>) -> Drawn,
) -> String {
    let mut svg = String::new();
    let outcome = {
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        draw(&area).and_then(|()| area.present())
    };
    outcome.map(|()| svg).unwrap_or_default()
}

/// How a series is drawn.
#[derive(Clone, Copy)]
pub(crate) enum Marks {
    Dots,
    Line,
    /// A thin grey line.
    Guide,
}

/// Series on linear axes that fit them all.
pub(crate) fn plot(
    size: (u32, u32),
    titles: [&'static str; 2],
    series: &[(Marks, &[(f64, f64)])],
) -> String {
    let is_drawn = |point: &(f64, f64)| point.0.is_finite() && point.1.is_finite();
    let range = |part: fn((f64, f64)) -> f64| {
        let values = series
            .iter()
            .flat_map(|own| own.1.iter().copied().filter(is_drawn))
            .map(part);
        let [low, high] = [values.clone().reduce(f64::min)?, values.reduce(f64::max)?];
        let margin =
            Some(0.05 * (high - low).max(1e-9 * high.abs())).filter(|margin| margin.is_normal());
        Some(low - margin.unwrap_or(1.0)..high + margin.unwrap_or(1.0))
    };
    let Some((x, y)) = range(|point| point.0).zip(range(|point| point.1)) else {
        return String::new();
    };
    picture(size, |area| {
        let mut chart = ChartBuilder::on(area)
            .margin(12)
            .margin_right(24)
            .x_label_area_size(38)
            .y_label_area_size(64)
            .build_cartesian_2d(x.clone(), y.clone())?;
        // A tick that should be zero may be a rounding error away.
        let label = |value: f64, span: f64| {
            crate::text::number(if value.abs() < 1e-9 * span {
                0.0
            } else {
                value
            })
        };
        chart
            .configure_mesh()
            .x_labels(size.0 as usize / 80)
            .y_labels(6)
            .x_label_formatter(&|&value| label(value, x.end - x.start))
            .y_label_formatter(&|&value| label(value, y.end - y.start))
            .x_desc(titles[0])
            .y_desc(titles[1])
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.07))
            .label_style(("sans-serif", 15))
            .draw()?;
        for &(marks, points) in series {
            // Many points may fall on one pixel, and would only swell the page.
            let mut seen = rustc_hash::FxHashSet::default();
            let mut visible: Vec<(f64, f64)> = points.iter().copied().filter(is_drawn).collect();
            visible.retain(|point| seen.insert(chart.backend_coord(point)));
            match marks {
                Marks::Dots => chart.draw_series(
                    visible
                        .into_iter()
                        .map(|point| Circle::new(point, 2, PALETTE[0].filled())),
                ),
                Marks::Line => {
                    chart.draw_series(LineSeries::new(visible, PALETTE[0].stroke_width(2)))
                }
                Marks::Guide => chart.draw_series(LineSeries::new(visible, BLACK.mix(0.35))),
            }?;
        }
        Ok(())
    })
}
