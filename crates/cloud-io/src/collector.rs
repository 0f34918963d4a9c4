//! Gathers the rows that a reader finds into a cloud. Every format's values pass through here.

use crate::columns::{Schema, Selection};
use crate::context::{Context, Role};
use crate::error::{Error, Place, Result, excerpt};
use crate::number::{Notation, is_integer};
use crate::scalar::Scalar;
use crate::{Cloud, Coordinates, Description, plausibility};

pub(crate) struct Collector<'a> {
    context: &'a Context<'a>,
    schema: Schema,
    selection: Selection,
    /// The columns to fetch: the coordinates, then the weight.
    wanted: Vec<usize>,
    row: Vec<f64>,
    coordinates: Coordinates,
    weights: Vec<f64>,
    points: usize,
    capacity: usize,
    dropped: Vec<usize>,
}

impl<'a> Collector<'a> {
    pub fn new(schema: Schema, context: &'a Context<'a>) -> Result<Self> {
        let selection = schema.select(context)?;
        let wanted: Vec<_> =
            selection.coordinates.iter().copied().chain(selection.weight).collect();
        Ok(Self {
            context,
            schema,
            selection,
            row: vec![0.0; wanted.len()],
            wanted,
            coordinates: Coordinates::F32(Vec::new()),
            weights: Vec::new(),
            points: 0,
            capacity: 0,
            dropped: Vec::new(),
        })
    }

    /// The rows seen so far, kept or dropped.
    pub fn rows(&self) -> u64 {
        (self.points + self.dropped.len()) as u64
    }

    /// Makes room for `rows` more. Pass only a number that the file's length bears out.
    pub fn reserve(&mut self, rows: u64) -> Result<()> {
        let values = rows.saturating_mul(self.selection.coordinates.len() as u64);
        match &mut self.coordinates {
            Coordinates::F32(stored) => self.context.reserve(stored, values)?,
            Coordinates::F64(stored) => self.context.reserve(stored, values)?,
        }
        if self.selection.weight.is_some() {
            self.context.reserve(&mut self.weights, rows)?;
        }
        self.capacity += rows as usize;
        Ok(())
    }

    /// Adds a row of a binary file, whose column `k` is `value(k)`.
    #[inline]
    pub fn push(&mut self, value: impl Fn(usize) -> f64) -> Result<()> {
        for (slot, &column) in self.row.iter_mut().zip(&self.wanted) {
            *slot = value(column);
        }
        self.commit(Place::Row(self.rows() as usize + 1), |column| value(column).to_string())
    }

    /// Adds reserved rows of little-endian `scalar` in one copy, if they are stored just as the
    /// cloud stores them and are all valid. Otherwise adds nothing and returns false.
    pub fn try_copy(&mut self, rows: &[u8], scalar: Scalar) -> bool {
        fn copy<T: Copy + Into<f64>, const N: usize>(
            stored: &mut Vec<T>,
            rows: &[u8],
            decode: impl Fn([u8; N]) -> T,
        ) -> bool {
            let values = rows.as_chunks().0.iter().map(|bytes| decode(*bytes));
            // No early exit, so that the loop vectorises.
            let valid = values.clone().fold(true, |valid, x| valid & x.into().is_finite());
            if valid {
                stored.extend(values);
            }
            valid
        }
        let width = self.schema.columns.len();
        let copied = self.context.role == Role::Points
            && self.selection.coordinates.iter().copied().eq(0..width)
            && match (&mut self.coordinates, scalar) {
                (Coordinates::F32(stored), Scalar::F32) => copy(stored, rows, f32::from_le_bytes),
                (Coordinates::F64(stored), Scalar::F64) => copy(stored, rows, f64::from_le_bytes),
                _ => false,
            };
        if copied {
            self.points += rows.len() / (width * scalar.size());
        }
        copied
    }

    /// Adds a line of a text file.
    pub fn push_text(&mut self, line: usize, cells: &[&str], notation: Notation) -> Result<()> {
        self.push_scaled_text(line, cells, notation, |_, value| value)
    }

    /// Adds a line of a text file, passing each column's value through `scale`.
    pub fn push_scaled_text(
        &mut self,
        line: usize,
        cells: &[&str],
        notation: Notation,
        scale: impl Fn(usize, f64) -> f64,
    ) -> Result<()> {
        if cells.len() != self.schema.columns.len() {
            if self.skips_invalid() {
                return self.drop_row();
            }
            let file = self.context.file.clone();
            let expected = self.schema.columns.len();
            if self.context.role == Role::Masses {
                return Err(self.context.malformed(format!(
                    "line {line} has {} cells, but the others have {expected}",
                    cells.len()
                )));
            }
            return Err(Error::RaggedRow { file, line, found: cells.len(), expected });
        }
        for (k, &column) in self.wanted.iter().enumerate() {
            let Some(value) = notation.parse(cells[column]) else {
                if !self.selection.doubts.is_empty() {
                    return self.drop_row();
                }
                let reason = self.not_a_number(cells[column]);
                return Err(self.invalid(Place::Line(line), column, cells[column], &reason));
            };
            self.row[k] = scale(column, value);
        }
        self.commit(Place::Line(line), |column| cells[column].to_owned())
    }

    fn not_a_number(&self, cell: &str) -> String {
        if cell.contains([',', '.'])
            && cell.trim_start_matches('-').chars().all(|c| c.is_ascii_digit() || ",.".contains(c))
        {
            "is not a number in the notation of the first rows; use one decimal mark throughout \
             and no thousands separators, or give --decimal point or --decimal comma"
                .into()
        } else {
            let flag = self.context.columns_flag();
            format!("is not a number; correct it, or choose other columns with {flag}")
        }
    }

    #[inline]
    fn commit(&mut self, place: Place, spelling: impl Fn(usize) -> String) -> Result<()> {
        let dimension = self.selection.coordinates.len();
        if let Some(k) = self.row.iter().position(|value| !value.is_finite()) {
            if self.skips_invalid() {
                return self.drop_row();
            }
            let cell = spelling(self.wanted[k]);
            let fault = if cell.is_empty() { "is empty" } else { "is not a finite number" };
            let otherwise = if self.context.role == Role::Masses {
                "set it to 0"
            } else {
                "skip such points with --drop-invalid"
            };
            let reason = format!("{fault}; correct it, or {otherwise}");
            return Err(self.invalid(place, self.wanted[k], &cell, &reason));
        }
        let first_weight = if self.context.role == Role::Points { dimension } else { 0 };
        if let Some(k) = (first_weight..self.row.len()).find(|&k| self.row[k] < 0.0) {
            let reason = "is negative; a weight must be zero or more";
            return Err(self.invalid(place, self.wanted[k], &spelling(self.wanted[k]), reason));
        }
        if self.points == self.capacity {
            // Near the budget, grow by what is left rather than refuse a cloud that fits.
            let affordable = self.context.available() / (8 * self.row.len() as u64);
            self.reserve((self.points as u64 / 2).min(affordable).max(1))?;
        }
        if matches!(self.coordinates, Coordinates::F32(_))
            && self.row[..dimension].iter().any(|&value| f64::from(value as f32) != value)
        {
            self.widen()?;
        }
        let (point, weight) = self.row.split_at(dimension);
        match &mut self.coordinates {
            Coordinates::F32(stored) => stored.extend(point.iter().map(|&value| value as f32)),
            Coordinates::F64(stored) => stored.extend(point.iter().copied()),
        }
        if let [weight] = weight {
            self.weights.push(*weight);
        }
        self.points += 1;
        Ok(())
    }

    #[cold]
    fn widen(&mut self) -> Result<()> {
        if let Coordinates::F32(narrow) = &self.coordinates {
            let values = (self.capacity * self.selection.coordinates.len()) as u64;
            let mut wide = Vec::new();
            self.context.release(4 * values);
            self.context.reserve(&mut wide, values)?;
            wide.extend(narrow.iter().map(|&value| f64::from(value)));
            self.coordinates = Coordinates::F64(wide);
        }
        Ok(())
    }

    /// With a doubt about the columns, the reading ends in a question whatever the rows hold.
    fn skips_invalid(&self) -> bool {
        self.context.options.drop_invalid || !self.selection.doubts.is_empty()
    }

    /// Divides those of the file's `columns` that are in use, and says whether any is.
    pub fn divide(&mut self, columns: std::ops::Range<usize>, divisor: f64) -> Result<bool> {
        let is_divided: Vec<bool> =
            self.selection.coordinates.iter().map(|it| columns.contains(it)).collect();
        if is_divided.contains(&true) {
            self.widen()?;
        }
        if let Coordinates::F64(stored) = &mut self.coordinates {
            let values = stored.iter_mut().zip(is_divided.iter().cycle());
            values.filter(|(_, is_divided)| **is_divided).for_each(|(value, _)| *value /= divisor);
        }
        if self.selection.weight.is_some_and(|it| columns.contains(&it)) {
            self.weights.iter_mut().for_each(|weight| *weight /= divisor);
        }
        Ok(self.wanted.iter().any(|it| columns.contains(it)))
    }

    /// Leaves out the next row. The others keep their numbers, and their weights in a file of those.
    pub fn drop_row(&mut self) -> Result<()> {
        self.context.charge(size_of::<usize>() as u64)?;
        self.dropped.push(self.rows() as usize);
        Ok(())
    }

    #[cold]
    fn invalid(&self, place: Place, column: usize, value: &str, reason: &str) -> Error {
        let column = match &self.schema.columns[column] {
            named if named.name().is_some_and(|name| !is_integer(name)) => {
                format!("{} ({named})", named.number())
            }
            numbered => numbered.to_string(),
        };
        let file = self.context.file.clone();
        Error::InvalidValue { file, place, column, value: excerpt(value), reason: reason.into() }
    }

    pub fn finish(mut self) -> Result<Cloud> {
        if self.points == 0 && self.selection.doubts.is_empty() {
            return Err(self.context.no_points(self.dropped.len()));
        }
        match &mut self.coordinates {
            Coordinates::F32(stored) => stored.shrink_to_fit(),
            Coordinates::F64(stored) => stored.shrink_to_fit(),
        }
        let mut left_out = self.schema.columns;
        let columns = self.selection.coordinates.iter().map(|&k| left_out[k].clone()).collect();
        self.wanted.sort_unstable();
        left_out.retain(|column| self.wanted.binary_search(&column.index).is_err());
        let cloud = Cloud {
            coordinates: self.coordinates,
            weights: self.selection.weight.map(|_| self.weights),
            description: Description {
                points: self.points,
                columns,
                left_out,
                dropped_rows: self.dropped,
                ..Description::default()
            },
        };
        if self.context.role == Role::Points {
            plausibility::note_angles(&cloud.description.columns, self.context);
        }
        if self.selection.assumed && self.context.role == Role::Points {
            plausibility::check(
                &cloud,
                self.selection.doubts,
                self.schema.row_names,
                self.context,
            )?;
        }
        Ok(cloud)
    }
}
