use plotters::prelude::*;

use super::canvas::{COLOURS, FONT, render};
use crate::failure::Failure;
use crate::input::Side;

/// Points drawn of each cloud, and how many of the source's get a line.
const POINTS: usize = 2500;
const LINES: usize = 120;

/// A sample of both clouds on their first two coordinates, with lines to where some source points
/// moved. On a line, the clouds are drawn one above the other.
pub fn displacement(source: &Side, target: &Side, moved: &[f64]) -> Result<String, Failure> {
    let d = source.original.dimension();
    let flat = |point: &[f64], level: f64| (point[0], point.get(1).copied().unwrap_or(level));
    let sample = |side: &Side, most: usize, level: f64| {
        let len = side.original.len();
        let rows: Vec<usize> = if len <= most {
            (0..len).collect()
        } else {
            numeric_core::scattered_indices(len).take(most).collect()
        };
        let points: Vec<_> = side
            .original
            .points()
            .gather(&rows)
            .chunks(d)
            .map(|point| flat(point, level))
            .collect();
        (rows, points)
    };
    let (clouds, (rows, starts)) = (
        [sample(source, POINTS, 1.0).1, sample(target, POINTS, 0.0).1],
        sample(source, LINES, 1.0),
    );
    let ends: Vec<_> = rows.iter().map(|row| flat(&moved[row * d..][..d], 0.0)).collect();

    let extent = |axis: fn(&(f64, f64)) -> f64| {
        let (low, high) = clouds
            .iter()
            .flatten()
            .chain(&ends)
            .map(axis)
            .fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        (0.5 * (low + high), (0.53 * (high - low)).max(1e-9 * high.abs()).max(1e-100))
    };
    let ((x, width), (y, height)) = (extent(|point| point.0), extent(|point| point.1));
    let (width, height) =
        if d == 1 { (width, height) } else { (width.max(height), width.max(height)) };
    let names = source
        .column_names()
        .into_iter()
        .map(|name| name.replace(char::is_control, " "))
        .collect::<Vec<_>>();

    render((760, 736), |area| {
        let mut chart = ChartBuilder::on(area)
            .margin(16)
            .x_label_area_size(48)
            .y_label_area_size(72)
            .build_cartesian_2d(x - width..x + width, y - height..y + height)?;
        chart
            .configure_mesh()
            .disable_mesh()
            .x_labels(6)
            .y_labels(if d == 1 { 0 } else { 6 })
            .x_desc(&names[0])
            .y_desc(names.get(1).map_or("", String::as_str))
            .label_style(FONT)
            .draw()?;
        for ((points, name), colour) in clouds.iter().zip(["source", "target"]).zip(COLOURS) {
            let dots = chart.draw_series(
                points.iter().map(|&point| Circle::new(point, 2, colour.mix(0.45).filled())),
            )?;
            dots.label(name).legend(move |(x, y)| Circle::new((x + 10, y), 4, colour.filled()));
        }
        let lines = chart.draw_series(
            starts
                .iter()
                .zip(&ends)
                .map(|(&start, &end)| PathElement::new([start, end], BLACK.mix(0.55))),
        )?;
        lines.label("displacement").legend(|(x, y)| PathElement::new([(x, y), (x + 20, y)], BLACK));
        chart.draw_series(ends.iter().map(|&end| Circle::new(end, 2, BLACK.filled())))?;
        chart
            .configure_series_labels()
            .label_font(FONT)
            .background_style(WHITE.mix(0.8))
            .position(SeriesLabelPosition::UpperRight)
            .draw()
    })
}
