//! NumPy's description of a type: a code such as `'<f4'`, or a list of fields.

use crate::columns::{MAX_COLUMNS, Schema, check_width};
use crate::context::Context;
use crate::error::Result;
use crate::records::Record;
use crate::scalar::{ByteOrder, Scalar};

/// Deeper fields, and longer ones, are taken for damage.
const MOST_DEPTH: usize = 8;
const MOST_FIELD_BYTES: usize = 1 << 20;

/// The type whose code starts `text`, if it is a plain number.
pub(super) fn plain(text: &str) -> Option<(Scalar, ByteOrder)> {
    scalar(Parser(text).string()?)
}

/// The columns of the list of fields that starts `text`. Nested names are joined, as in `position.x`, and
/// the entries of a subarray are numbered, as in `normal_1`.
pub(super) fn structure(text: &str, context: &Context) -> Result<Option<(Schema, Record)>> {
    let Some(fields) = Parser(text).fields(0) else { return Ok(None) };
    check_width(width(&fields), context)?;
    let mut columns = Columns::default();
    columns.add("", &fields, context)?;
    // As in a table, text in the first column names the rows.
    let row_names = columns.opaque.first().is_some_and(|(index, _)| *index == 0);
    Ok(Some((
        Schema { opaque: columns.opaque, row_names, ..Schema::named(&columns.names) },
        columns.record,
    )))
}

struct Field<'a> {
    name: &'a str,
    kind: Kind<'a>,
    /// The entries of its subarray.
    copies: u64,
}

enum Kind<'a> {
    Number(Scalar, ByteOrder),
    /// Text, a date or the like, or else padding if it has no name.
    Other {
        bytes: usize,
    },
    Nested(Vec<Field<'a>>),
}

/// At least the number of columns, and of steps to find them.
fn width(fields: &[Field<'_>]) -> u64 {
    let of_field = |field: &Field<'_>| match &field.kind {
        Kind::Nested(inner) => width(inner).max(1).saturating_mul(field.copies),
        Kind::Number(..) | Kind::Other { .. } => field.copies,
    };
    fields.iter().map(of_field).fold(0, u64::saturating_add)
}

#[derive(Default)]
struct Columns {
    names: Vec<String>,
    opaque: Vec<(usize, String)>,
    record: Record,
}

impl Columns {
    fn add(&mut self, prefix: &str, fields: &[Field<'_>], context: &Context) -> Result<()> {
        for field in fields {
            for copy in 1..=field.copies {
                let number = if field.copies == 1 { String::new() } else { format!("_{copy}") };
                let name = format!("{prefix}{}{number}", field.name);
                context.charge(name.len() as u64)?;
                match field.kind {
                    Kind::Nested(ref inner) => self.add(&format!("{name}."), inner, context)?,
                    Kind::Other { bytes } if field.name.is_empty() => self.record.skip(bytes),
                    Kind::Other { bytes } => {
                        self.opaque.push((self.names.len(), "holds no plain numbers".into()));
                        self.record.add_opaque(bytes);
                        self.names.push(name);
                    }
                    Kind::Number(scalar, order) => {
                        self.record.add(scalar, order);
                        self.names.push(name);
                    }
                }
            }
        }
        Ok(())
    }
}

/// The Python text that is left to read.
struct Parser<'a>(&'a str);

impl<'a> Parser<'a> {
    fn take(&mut self, mark: char) -> Option<()> {
        self.0 = self.0.trim_start().strip_prefix(mark)?;
        Some(())
    }

    fn string(&mut self) -> Option<&'a str> {
        let quote = ['\'', '"'].into_iter().find(|&quote| self.take(quote).is_some())?;
        let (string, rest) = self.0.split_once(quote)?;
        self.0 = rest;
        Some(string)
    }

    /// Such as `[('x', '<f4'), ('normal', '<f4', (3,))]`.
    fn fields(&mut self, depth: usize) -> Option<Vec<Field<'a>>> {
        self.take('[').filter(|()| depth < MOST_DEPTH)?;
        let mut fields = Vec::new();
        while self.take(']').is_none() {
            self.take('(')?;
            let name = self.string().or_else(|| self.titled_name())?;
            self.take(',')?;
            let kind = match self.string() {
                Some(code) => kind(code)?,
                None => Kind::Nested(self.fields(depth + 1)?),
            };
            let copies = if self.take(',').is_some() { self.shape()? } else { 1 };
            self.take(')')?;
            self.take(',');
            fields.push(Field { name, kind, copies });
        }
        Some(fields)
    }

    /// The name in `('title', 'name')`.
    fn titled_name(&mut self) -> Option<&'a str> {
        self.take('(')?;
        self.string()?;
        self.take(',')?;
        self.string().filter(|_| self.take(')').is_some())
    }

    /// The product of its sizes.
    fn shape(&mut self) -> Option<u64> {
        self.take('(')?;
        let (sizes, rest) = self.0.split_once(')')?;
        self.0 = rest;
        let mut sizes = sizes.split(',').map(str::trim).filter(|size| !size.is_empty());
        let copies = sizes
            .try_fold(1u64, |product, size| Some(product.saturating_mul(size.parse().ok()?)))?;
        Some(copies.min(MAX_COLUMNS as u64 + 1))
    }
}

fn kind(code: &str) -> Option<Kind<'static>> {
    if let Some((scalar, order)) = scalar(code) {
        return Some(Kind::Number(scalar, order));
    }
    let mut letters = code.chars().skip(1);
    let unit = match letters.next()? {
        'U' => size_of::<char>(),
        'S' | 'V' | 'M' | 'm' | 'c' | 'f' => 1,
        // Objects are pickled, and so have no place in a record.
        _ => return None,
    };
    let count: usize = letters.take_while(char::is_ascii_digit).collect::<String>().parse().ok()?;
    count
        .checked_mul(unit)
        .filter(|&bytes| bytes <= MOST_FIELD_BYTES)
        .map(|bytes| Kind::Other { bytes })
}

fn scalar(code: &str) -> Option<(Scalar, ByteOrder)> {
    let mut letters = code.chars();
    let order = match letters.next()? {
        '<' | '|' => ByteOrder::Little,
        '>' => ByteOrder::Big,
        _ => return None,
    };
    Some((Scalar::new(letters.next()?, letters.as_str().parse().ok()?)?, order))
}
