use plotters::prelude::*;

use super::canvas::{COLOURS, FONT, render};
use crate::failure::Failure;

pub struct Measurement {
    pub series: String,
    pub aligned: bool,
    pub seconds: f64,
    pub error: f64,
}

/// One colour for each series, hollow without alignment. Errors below `floor`, the reference's
/// own bound, mean nothing and are drawn on it.
pub fn error_against_time(measurements: &[Measurement], floor: f64) -> Result<String, Failure> {
    let floor = floor.max(1e-300);
    let place =
        |measurement: &Measurement| (measurement.seconds.max(1e-6), measurement.error.max(floor));
    let (fastest, slowest) = measurements
        .iter()
        .map(place)
        .fold((f64::MAX, 0.0f64), |(low, high), (x, _)| (low.min(x), high.max(x)));
    let times = if measurements.is_empty() { 1e-3..1.0 } else { fastest / 2.0..slowest * 2.0 };
    let worst = measurements.iter().map(place).fold(10.0 * floor, |worst, (_, y)| worst.max(y));
    let mut names: Vec<&str> =
        measurements.iter().map(|measurement| measurement.series.as_str()).collect();
    names.dedup();

    render((940, 520), |area| {
        let (left, legend) = area.split_horizontally(720);
        let mut chart = ChartBuilder::on(&left)
            .margin(16)
            .x_label_area_size(48)
            .y_label_area_size(72)
            .build_cartesian_2d(
                times.clone().log_scale(),
                (floor / 3.0..worst * 3.0).log_scale(),
            )?;
        let label = |value: &f64| format!("{value:.0e}");
        chart
            .configure_mesh()
            .x_desc("seconds")
            .y_desc("error against the reference")
            .x_label_formatter(&label)
            .y_label_formatter(&label)
            .label_style(FONT)
            .light_line_style(TRANSPARENT)
            .draw()?;
        chart.draw_series(LineSeries::new(
            [(times.start, floor), (times.end, floor)],
            BLACK.mix(0.5),
        ))?;
        for (index, name) in names.iter().enumerate() {
            let colour = COLOURS[index % COLOURS.len()];
            let height = 36 + 24 * index as i32;
            for aligned in [true, false] {
                let points = || {
                    measurements
                        .iter()
                        .filter(|it| it.series == *name && it.aligned == aligned)
                        .map(place)
                };
                chart.draw_series(LineSeries::new(
                    points(),
                    colour.mix(if aligned { 1.0 } else { 0.35 }),
                ))?;
                chart.draw_series(points().map(|point| {
                    Circle::new(
                        point,
                        5,
                        if aligned { colour.filled() } else { colour.stroke_width(2) },
                    )
                }))?;
            }
            legend.draw(&Circle::new((10, height), 5, colour.filled()))?;
            legend.draw(&Text::new(*name, (24, height - 6), FONT))?;
        }
        for (line, text) in ["hollow: without alignment", "grey line: the reference's bound"]
            .into_iter()
            .enumerate()
        {
            legend.draw(&Text::new(text, (4, 48 + 24 * (names.len() + line) as i32), FONT))?;
        }
        Ok(())
    })
}
