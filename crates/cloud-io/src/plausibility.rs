//! Looks for row numbers, flags, labels, normals and colours among columns that nobody named as
//! coordinates.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use crate::advice::{Doubt, ask};
use crate::context::Context;
use crate::error::Result;
use crate::{Cloud, Column, density};

/// Fewer points than this show any pattern by chance.
pub(crate) const FEW: usize = 3;
/// Small hand-typed clouds of whole numbers often count upwards.
const FEW_WHOLE: usize = 10;
/// A table of so few points and so many columns may have been saved the wrong way round.
const WIDE: usize = 20;
/// The columns of a scan with normals or colours, and of a table that may have a flag. In a wider one, such
/// patterns arise by chance.
const SCAN_WIDTHS: RangeInclusive<usize> = 6..=10;
const FLAGGED_WIDTHS: RangeInclusive<usize> = 3..=10;
/// Beside a column that spans more than this, one of zeros and ones would hardly count as a coordinate.
const FAR_BEYOND_FLAG: f64 = 100.0;
/// In a table with a flag, whole numbers that span less than this share of the widest column are in doubt too.
const NARROW: f64 = 0.1;
/// Normals are often saved with three digits.
const UNIT_SLACK: f64 = 0.01;

/// `doubts` are those that were raised before the values were read.
pub(crate) fn check(
    cloud: &Cloud,
    mut doubts: Vec<Doubt>,
    has_row_names: bool,
    context: &Context,
) -> Result<()> {
    let description = &cloud.description;
    let dimension = description.dimension();
    if description.points <= FEW && dimension >= WIDE {
        context.note(format!(
            "each row is one point of dimension {dimension}; transpose the file if the points are its columns"
        ));
    }
    let is_square = description.points == dimension && dimension > FEW;
    if is_square
        && description.columns.iter().all(|column| column.name().is_none())
        && (0..dimension * dimension).all(|index| cloud.coordinates.get(index) >= 0.0)
    {
        context.note(format!(
            "the table is square, and is read as {dimension} points in {dimension} dimensions; {}",
            density::ADVICE
        ));
    }
    let mut table = Table::new(cloud, has_row_names);
    table.leave_out(&doubts);
    // What is left after one doubt may raise another, so the suggestion comes only after the last.
    while let Some(found) = table.next_doubts(!doubts.is_empty()) {
        table.leave_out(&found);
        doubts.extend(found);
    }
    if !doubts.is_empty() {
        return Err(ask(&doubts, &description.columns, context));
    }
    if let Some(doubt) = table.labels().into_iter().chain(table.flags()).next() {
        let flag = context.columns_flag();
        context
            .note(format!("{}, but is read as a coordinate; {flag} can leave it out", doubt.text));
    }
    Ok(())
}

/// Latitude and longitude are no coordinates in a plane.
pub(crate) fn note_angles(columns: &[Column], context: &Context) {
    let has_any = |short: &[&str], long: &str| {
        columns.iter().filter_map(Column::name).map(str::to_lowercase).any(|name| {
            name.contains(long)
                || name.split(|c: char| !c.is_alphabetic()).any(|word| short.contains(&word))
        })
    };
    if has_any(&["lat"], "latitude") && has_any(&["lon", "lng", "long"], "longitude") {
        context.note(
            "latitude and longitude are read as flat coordinates, in which 179 and -179 are 358 apart; for distances on the globe, convert them to unit vectors (docs/densities.md)".into(),
        );
    }
}

/// The columns that no doubt has touched so far.
struct Table<'a> {
    cloud: &'a Cloud,
    axes: Vec<Axis<'a>>,
    has_row_names: bool,
}

struct Axis<'a> {
    /// Among the cloud's coordinates.
    place: usize,
    column: &'a Column,
    /// The least and the largest value, if all are whole numbers.
    whole: Option<[f64; 2]>,
}

impl Axis<'_> {
    fn doubt(&self, why: &str, may_be_measured: bool) -> Doubt {
        Doubt {
            columns: vec![self.column.index],
            text: format!("column {} {why}", self.column),
            may_be_measured,
        }
    }
}

impl<'a> Table<'a> {
    fn new(cloud: &'a Cloud, has_row_names: bool) -> Self {
        let mut table = Self { cloud, axes: Vec::new(), has_row_names };
        let axis = |(place, column)| {
            let is_whole = table.values(place).all(|x| x.fract() == 0.0);
            Axis { place, column, whole: is_whole.then(|| table.extent(place)) }
        };
        if cloud.description.points >= FEW {
            table.axes = cloud.description.columns.iter().enumerate().map(axis).collect();
        }
        table
    }

    fn values(&self, place: usize) -> impl ExactSizeIterator<Item = f64> + Clone + use<'a> {
        let cloud = self.cloud;
        let dimension = cloud.description.dimension();
        (0..cloud.description.points).map(move |row| cloud.coordinates.get(row * dimension + place))
    }

    fn extent(&self, place: usize) -> [f64; 2] {
        self.values(place)
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
    }

    fn leave_out(&mut self, doubts: &[Doubt]) {
        let doubted: HashSet<&usize> = doubts.iter().flat_map(|doubt| &doubt.columns).collect();
        self.axes.retain(|axis| !doubted.contains(&axis.column.index));
    }

    fn has_fractions(&self) -> bool {
        self.axes.iter().any(|axis| axis.whole.is_none())
    }

    /// Once there is a question to ask, weaker signs count too.
    fn next_doubts(&self, is_asking: bool) -> Option<Vec<Doubt>> {
        let is_named = |doubt: &Doubt| {
            let columns = &self.cloud.description.columns;
            columns
                .binary_search_by_key(&doubt.columns[0], |it| it.index)
                .is_ok_and(|place| columns[place].name.is_some())
        };
        let flags = || {
            let flags = self.flags();
            (is_asking || self.has_row_names || flags.iter().any(is_named)).then_some(flags)
        };
        let labels =
            || Some(self.labels()).filter(|labels| is_asking || labels.iter().any(is_named));
        let some = |doubts: Option<Vec<Doubt>>| doubts.filter(|doubts| !doubts.is_empty());
        let of_layout = self.index(is_asking).or_else(|| self.normals_or_colours());
        of_layout.map(|doubt| vec![doubt]).or_else(|| some(flags())).or_else(|| some(labels()))
    }

    fn index(&self, is_asking: bool) -> Option<Doubt> {
        let first = self.axes.first().filter(|_| is_asking || self.axes.len() > 1)?;
        let [least, largest] = first.whole?;
        let values = self.values(first.place);
        // Dropped rows leave gaps in the numbering.
        let dropped = self.cloud.description.dropped_rows.len();
        let counts = (0.0..=(1 + dropped) as f64).contains(&least)
            && largest - least < (values.len() + dropped) as f64
            && values.clone().is_sorted_by(|earlier, later| earlier < later);
        let is_many = values.len() >= FEW_WHOLE;
        let is_index = (counts && (is_asking || is_many || self.has_fractions()))
            || (is_many && self.has_fractions() && are_distinct_row_numbers(values));
        is_index.then(|| first.doubt("counts the rows, like an index", false))
    }

    /// It leaves only the position.
    fn normals_or_colours(&self) -> Option<Doubt> {
        let (position, rest) =
            self.axes.split_at_checked(3).filter(|_| SCAN_WIDTHS.contains(&self.axes.len()))?;
        rest.windows(3).find_map(|triple| {
            let [x, y, z] = [0, 1, 2].map(|k| self.values(triple[k].place));
            let mut squares = x.zip(y).zip(z).map(|((x, y), z)| x * x + y * y + z * z);
            let are_normals =
                self.has_fractions() && squares.all(|square| (square - 1.0).abs() < UNIT_SLACK);
            let all_up_to = |most: f64| {
                triple
                    .iter()
                    .all(|it| it.whole.is_some_and(|[low, high]| low >= 0.0 && high <= most))
            };
            let are_colours =
                position.iter().all(|it| it.whole.is_none()) && all_up_to(255.0) && !all_up_to(1.0);
            let kind =
                if are_normals { Some("normals") } else { are_colours.then_some("colours") }?;
            Some(Doubt {
                columns: rest.iter().map(|axis| axis.column.index).collect(),
                text: format!(
                    "columns {} to {} look like {kind}",
                    triple[0].column, triple[2].column
                ),
                may_be_measured: false,
            })
        })
    }

    /// Columns of zeros and ones beside far wider ones, and then the other narrow columns of whole numbers.
    fn flags(&self) -> Vec<Doubt> {
        let is_flag =
            |axis: &&Axis<'_>| axis.whole.is_some_and(|[low, high]| low >= 0.0 && high == 1.0);
        if !FLAGGED_WIDTHS.contains(&self.axes.len())
            || !self.axes.iter().any(|axis| is_flag(&axis))
        {
            return Vec::new();
        }
        let span = |[low, high]: [f64; 2]| high - low;
        let widest = self.axes.iter().map(|axis| span(self.extent(axis.place))).fold(0.0, f64::max);
        if widest <= FAR_BEYOND_FLAG {
            return Vec::new();
        }
        let is_narrow = |axis: &&Axis<'_>| {
            !is_flag(axis)
                && axis.whole.is_some_and(|it| 0.0 < span(it) && span(it) < NARROW * widest)
        };
        let flags = self
            .axes
            .iter()
            .filter(is_flag)
            .map(|axis| axis.doubt("holds only 0 and 1, like a flag", false));
        flags
            .chain(
                self.axes
                    .iter()
                    .filter(is_narrow)
                    .map(|axis| axis.doubt("holds small whole numbers", true)),
            )
            .collect()
    }

    fn labels(&self) -> Vec<Doubt> {
        let has_fractions = self.has_fractions();
        // A column of zeros only makes the cloud flat.
        let is_label =
            |axis: &&Axis<'_>| has_fractions && axis.whole.is_some_and(|extent| extent != [0.0; 2]);
        self.axes
            .iter()
            .filter(is_label)
            .map(|axis| axis.doubt("holds only whole numbers, like a label", true))
            .collect()
    }
}

/// Whether whole numbers could be an index after sorting, or after filtering out most rows.
fn are_distinct_row_numbers(mut numbers: impl ExactSizeIterator<Item = f64>) -> bool {
    let mut seen = vec![0u8; numbers.len()];
    numbers.all(|number| {
        let byte = number as usize / 8;
        let bit = 1 << (number as usize % 8);
        let is_new = number >= 0.0 && seen.get(byte).is_some_and(|byte| byte & bit == 0);
        if is_new {
            seen[byte] |= bit;
        }
        is_new
    })
}
