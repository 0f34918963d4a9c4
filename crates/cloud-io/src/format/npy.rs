//! NumPy's .npy: a Python dictionary of type, order and shape, then the raw values.

use super::npy_type;
use crate::collector::Collector;
use crate::columns::{Schema, check_width};
use crate::context::{Context, Role, Side};
use crate::error::{Error, Result, excerpt};
use crate::input::Input;
use crate::records::Record;
use crate::{Cloud, density};

const MAX_HEADER_BYTES: u32 = 1 << 20;

pub(super) fn read(mut input: Input, context: &Context) -> Result<Cloud> {
    let text = header_text(&mut input, context)?;
    let mut header = Header::parse(&text).ok_or_else(|| {
        context.malformed(format!("the .npy header {:?} makes no sense", excerpt(&text)))
    })?;
    if context.role == Role::Masses {
        return read_density(&header, input, context);
    }
    header.flatten(context);
    let (schema, record) = header.columns(context)?;
    let rows = header.shape[0];
    check_length(&record, rows, &mut input, context)?;
    let mut collector = Collector::new(schema, context)?;
    if header.by_columns && header.shape.len() == 2 {
        record.read_columns(rows, &mut input, &mut collector, context)?;
    } else {
        record.read_rows(rows, &mut input, &mut collector, context, |r, k| record.value(r, k))?;
    }
    collector.finish()
}

fn read_density(header: &Header, mut input: Input, context: &Context) -> Result<Cloud> {
    let (scalar, order) =
        npy_type::plain(header.descr).ok_or_else(|| header.unsupported(context))?;
    if header.shape.is_empty() || context.options.columns.is_some() {
        return Err(context.unsupported(
            "a density is a whole array with at least one axis; save it so, and choose no columns",
        ));
    }
    let record = Record::opaque(scalar.size());
    let cells = header.shape.iter().fold(1u64, |cells, &len| cells.saturating_mul(len));
    check_length(&record, cells, &mut input, context)?;
    let mut values = Vec::new();
    context.reserve(&mut values, cells)?;
    record.read_blocks(cells, &mut input, context, |block| {
        values.extend(block.chunks_exact(record.size).map(|bytes| scalar.decode(bytes, order)));
        Ok(())
    })?;
    let shape: Vec<usize> = header.shape.iter().map(|&len| len as usize).collect();
    if header.by_columns {
        context.afford(size_of_val(&values[..]) as u64)?;
        let stored = |cell| {
            let add = |(place, stride), (index, len): (usize, &usize)| {
                (place + index * stride, stride * len)
            };
            density::indices(&shape, cell).zip(&shape).fold((0, 1), add).0
        };
        values = (0..values.len()).map(|cell| values[stored(cell)]).collect();
    }
    density::into_cloud(values, shape, None, context)
}

/// The records must be all that is left.
fn check_length(record: &Record, rows: u64, input: &mut Input, context: &Context) -> Result<()> {
    record.check_claim(rows, input, context)?;
    match input.remaining(context)? - rows * record.size as u64 {
        0 => Ok(()),
        surplus => Err(context.malformed(format!("{surplus} bytes follow the array"))),
    }
}

fn header_text(input: &mut Input, context: &Context) -> Result<String> {
    let length = match input.array(context)? {
        [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _] => {
            u16::from_le_bytes(input.array(context)?).into()
        }
        [0x93, b'N', b'U', b'M', b'P', b'Y', 2 | 3, _] => u32::from_le_bytes(input.array(context)?),
        _ => return Err(context.malformed("this is not .npy of version 1, 2 or 3")),
    };
    if length > MAX_HEADER_BYTES {
        return Err(context.malformed(format!("the header claims to be {length} bytes long")));
    }
    let mut bytes = vec![0; length as usize];
    input.fill(&mut bytes, context)?;
    // Versions 1 and 2 spell field names in Latin-1.
    Ok(String::from_utf8(bytes)
        .unwrap_or_else(|e| e.as_bytes().iter().copied().map(char::from).collect()))
}

struct Header<'a> {
    /// The text from the value of `descr` on.
    descr: &'a str,
    by_columns: bool,
    shape: Vec<u64>,
}

impl<'a> Header<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let value = |key: &str| {
            [format!("'{key}'"), format!("\"{key}\"")].iter().find_map(|key| {
                let mut after = text.match_indices(key).map(|(at, _)| &text[at + key.len()..]);
                after.find_map(|rest| rest.trim_start().strip_prefix(':')).map(str::trim_start)
            })
        };
        let by_columns = match value("fortran_order")? {
            order if order.starts_with("True") => true,
            order if order.starts_with("False") => false,
            _ => return None,
        };
        let (sizes, _) = value("shape")?.strip_prefix('(')?.split_once(')')?;
        let sizes = sizes.split(',').map(str::trim).filter(|size| !size.is_empty());
        let shape =
            sizes.map(|size| size.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
        Some(Self { descr: value("descr")?, by_columns, shape })
    }

    /// Brings an array of more dimensions down to two, where it has one plain reading.
    fn flatten(&mut self, context: &Context) {
        let row_axes = self.shape.len().saturating_sub(usize::from(!self.descr.starts_with('[')));
        let (rows, width) = self.shape.split_at(row_axes);
        let long: Vec<u64> = rows.iter().copied().filter(|&size| size != 1).collect();
        let may_be_stack =
            context.side == Side::Listed && context.role == Role::Points && !self.by_columns;
        let rows = match long[..] {
            _ if rows.len() < 2 => return,
            [] => 1,
            [rows] => rows,
            // In a list of files, it is a stack of clouds, which are read as one.
            [clouds, points @ (1..)] if may_be_stack => {
                context.stack.set(Some(points as usize));
                clouds.saturating_mul(points)
            }
            _ => return,
        };
        self.shape = [&[rows], width].concat();
    }

    fn unsupported(&self, context: &Context) -> Error {
        context.unsupported(format!(
            "the array's type, {}, is not plain floats or integers; convert it with astype(float)",
            excerpt(self.descr.split(", 'fortran_order'").next().unwrap_or(""))
        ))
    }

    fn columns(&self, context: &Context) -> Result<(Schema, Record)> {
        let unsupported = || self.unsupported(context);
        let width = match (&self.shape[..], self.descr.starts_with('[')) {
            ([_], true) => {
                return npy_type::structure(self.descr, context)?.ok_or_else(unsupported);
            }
            ([_], false) => 1,
            (&[_, width], false) => width,
            (shape, _) => {
                return Err(context.unsupported(format!(
                    "the array has shape {}; reshape it to one point in each row, or give --density for mass on a lattice",
                    excerpt(&format!("{shape:?}"))
                )));
            }
        };
        check_width(width, context)?;
        let (scalar, order) = npy_type::plain(self.descr).ok_or_else(unsupported)?;
        let mut record = Record::default();
        (0..width).for_each(|_| record.add(scalar, order));
        Ok((Schema::unnamed(width as usize), record))
    }
}
