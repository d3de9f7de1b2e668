//! Step curves over a logarithmic cost.

use crate::page::{PALETTE, picture};
use plotters::prelude::*;
use std::ops::Range;

/// Corners of a step curve, with any logarithm already taken.
pub(super) type Series = Vec<(f64, f64)>;

pub(super) struct Axes {
    pub x: Range<f64>,
    pub y: Range<f64>,
    pub x_title: &'static str,
    pub y_title: &'static str,
    pub heights: Heights,
}

/// What the numbers on the vertical axis are.
#[derive(Clone, Copy)]
pub(super) enum Heights {
    Logarithms,
    Shares,
    Values,
}

/// Draws the series in `chosen` in colour, and the rest in grey.
pub(super) fn draw<'a>(
    axes: &Axes,
    series: impl Iterator<Item = &'a Series> + Clone,
    chosen: Range<usize>,
) -> String {
    picture((420, 300), |area| {
        let mut chart = ChartBuilder::on(area)
            .margin(12)
            .x_label_area_size(38)
            .y_label_area_size(52)
            .build_cartesian_2d(axes.x.clone(), axes.y.clone())?;
        let power = |exponent: &f64| {
            if exponent.fract() != 0.0 {
                String::new()
            } else if (0.0..4.0).contains(exponent) {
                10.0_f64.powf(*exponent).to_string()
            } else {
                format!("1e{exponent}")
            }
        };
        let height = |value: &f64| match axes.heights {
            Heights::Logarithms => power(value),
            Heights::Shares => format!("{:.0}%", 100.0 * value),
            Heights::Values => {
                crate::text::number(format!("{value:.3e}").parse().unwrap_or(*value))
            }
        };
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(axes.x.end as usize + 1)
            .y_labels(6)
            .x_label_formatter(&power)
            .y_label_formatter(&height)
            .x_desc(axes.x_title)
            .y_desc(axes.y_title);
        mesh.max_light_lines(0)
            .bold_line_style(BLACK.mix(0.07))
            .label_style(("sans-serif", 15))
            .draw()?;

        let coloured = series
            .clone()
            .skip(chosen.start)
            .take(chosen.len())
            .zip(PALETTE.iter().map(|colour| colour.stroke_width(2)));
        for (points, style) in series
            .map(|points| (points, BLACK.mix(0.1).stroke_width(1)))
            .chain(coloured)
        {
            // Thousands of tiny gains fall on one pixel, and would only swell the page.
            let mut visible = points.clone();
            visible.dedup_by_key(|point| chart.backend_coord(point));
            let corners = visible
                .windows(2)
                .flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)])
                .chain(visible.last().copied());
            chart.draw_series(LineSeries::new(corners, style))?;
        }
        Ok(())
    })
}
