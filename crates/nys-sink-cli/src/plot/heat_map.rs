use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{FONT, render};
use crate::failure::Failure;
use crate::report::short;

/// The side of the matrix, the room for names beside it and above it, and that for the scale, in pixels.
const SIDE: i32 = 640;
const MARGIN: i32 = 190;
const SCALE_ROOM: i32 = 170;
/// A larger matrix is drawn by the means of blocks, which keeps the file small.
const MOST_CELLS: usize = 160;
/// More names would overlap, and longer ones leave the margin.
const MOST_NAMES: usize = 40;
const LONGEST_NAME: usize = 24;
const NAME_FONT: (&str, u32) = ("sans-serif", 14);
const SCALE_STEPS: i32 = 64;
/// From the least value to the largest: light to dark, so that it reads in grey too.
const RAMP: [[f64; 3]; 3] = [[250.0, 250.0, 215.0], [70.0, 175.0, 190.0], [15.0, 30.0, 95.0]];
const UNFINISHED: RGBColor = RGBColor(190, 190, 190);

/// `values` is row-major. Those that are NaN are drawn in grey.
pub fn heat_map(
    values: &[f64],
    rows: &[&str],
    columns: &[&str],
    title: &str,
) -> Result<String, Failure> {
    let least = values.iter().copied().fold(f64::NAN, f64::min);
    let largest = values.iter().copied().fold(f64::NAN, f64::max);
    let range = (largest - least).max(f64::MIN_POSITIVE);
    let place = |index: usize, count: usize| MARGIN + (index * SIDE as usize / count) as i32;

    render(((MARGIN + SIDE + SCALE_ROOM) as u32, (MARGIN + SIDE + 20) as u32), |area| {
        for down in blocks(rows.len()) {
            for across in blocks(columns.len()) {
                let sum: f64 = down
                    .clone()
                    .flat_map(|row| &values[row * columns.len()..][across.clone()])
                    .sum();
                let mean = sum / (down.len() * across.len()) as f64;
                let corners = [
                    (place(across.start, columns.len()), place(down.start, rows.len())),
                    (place(across.end, columns.len()), place(down.end, rows.len())),
                ];
                area.draw(&Rectangle::new(corners, colour((mean - least) / range).filled()))?;
            }
        }

        let middle =
            |index: usize, count: usize| (place(index, count) + place(index + 1, count)) / 2;
        let beside = TextStyle::from(NAME_FONT).pos(Pos::new(HPos::Right, VPos::Center));
        for (row, name) in some_names(rows) {
            area.draw(&Text::new(name, (MARGIN - 6, middle(row, rows.len())), &beside))?;
        }
        let above = TextStyle::from(NAME_FONT)
            .transform(FontTransform::Rotate270)
            .pos(Pos::new(HPos::Left, VPos::Center));
        for (column, name) in some_names(columns) {
            area.draw(&Text::new(name, (middle(column, columns.len()), MARGIN - 6), &above))?;
        }

        let left = MARGIN + SIDE + 20;
        let height = |step: i32| MARGIN + SIDE - step * SIDE / SCALE_STEPS;
        for step in 0..SCALE_STEPS {
            let shade = colour(f64::from(step) / f64::from(SCALE_STEPS - 1));
            area.draw(&Rectangle::new(
                [(left, height(step + 1)), (left + 20, height(step))],
                shade.filled(),
            ))?;
        }
        area.draw(&Text::new(title, (left, MARGIN - 28), FONT))?;
        area.draw(&Text::new(short(largest), (left + 26, MARGIN), FONT))?;
        area.draw(&Text::new(short(least), (left + 26, MARGIN + SIDE - 14), FONT))
    })
}

fn blocks(count: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let length = count.div_ceil(MOST_CELLS);
    (0..count).step_by(length).map(move |start| start..count.min(start + length))
}

/// Files differ in their ends, so a long name loses its start.
fn some_names(names: &[&str]) -> Vec<(usize, String)> {
    let shortened = |name: &str| match name.chars().count().saturating_sub(LONGEST_NAME) {
        0 => name.to_owned(),
        surplus => "…".chars().chain(name.chars().skip(surplus + 1)).collect(),
    };
    let some = names.iter().enumerate().step_by(names.len().div_ceil(MOST_NAMES));
    some.map(|(index, name)| (index, shortened(name))).collect()
}

fn colour(share: f64) -> RGBColor {
    if share.is_nan() {
        return UNFINISHED;
    }
    let way = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let from = (way as usize).min(RAMP.len() - 2);
    let mix = |channel: usize| {
        let start = RAMP[from][channel];
        (start + (way - from as f64) * (RAMP[from + 1][channel] - start)).round() as u8
    };
    RGBColor(mix(0), mix(1), mix(2))
}
