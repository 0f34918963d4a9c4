//! The ways in which numbers are spelled.

use crate::DecimalMark;

/// What R, pandas, spreadsheets and databases write for a missing value.
const MISSING: [&str; 17] = [
    "",
    "na",
    "n/a",
    "<na>",
    "null",
    "none",
    "-",
    "?",
    ".",
    "#n/a",
    "#div/0!",
    "#value!",
    "#num!",
    "#ref!",
    "-nan(ind)",
    "-1.#ind",
    "1.#qnan",
];

#[derive(Clone, Copy)]
pub(crate) struct Notation {
    pub mark: DecimalMark,
    /// Whether the other mark separates thousands.
    pub grouped: bool,
}

impl Notation {
    pub const PLAIN: Self = Self { mark: DecimalMark::Point, grouped: false };

    /// The cell's value, NaN if it is missing, or `None` if it is no number.
    #[inline]
    pub fn parse(self, cell: &str) -> Option<f64> {
        if self.mark == DecimalMark::Point
            && let Ok(value) = cell.parse()
        {
            return Some(value);
        }
        self.respell(cell).or_else(|| is_missing(cell).then_some(f64::NAN))
    }

    fn respell(self, cell: &str) -> Option<f64> {
        let (mark, other) = if self.mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
        let cell = cell.trim();
        let whole = cell.split(mark).next()?.trim_start_matches(['-', '+', '\u{2212}']);
        let separator =
            |c| matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\'' | '\u{2019}') || c == other;
        if whole.contains(separator) {
            let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
            let mut groups = whole.split(separator);
            let first = groups.next()?;
            let regular = (1..=3).contains(&first.len())
                && digits(first)
                && !first.starts_with('0')
                && groups.all(|group| group.len() == 3 && digits(group));
            // "1 234" may as well be two numbers, and "1,234" a fraction.
            let doubtful = whole.contains([' ', other]) && !self.grouped;
            if !regular || doubtful {
                return None;
            }
        }
        let mut plain = [0; 96];
        let mut length = 0;
        let mut fraction = false;
        for c in cell.chars() {
            *plain.get_mut(length)? = match c {
                _ if c == mark => b'.',
                _ if separator(c) && fraction => return None,
                _ if separator(c) => continue,
                '\u{2212}' => b'-',
                // Fortran's exponent, which always follows a fraction.
                'D' | 'd' if fraction => b'e',
                _ => u8::try_from(c).ok()?,
            };
            fraction |= c == mark;
            length += 1;
        }
        str::from_utf8(&plain[..length]).ok()?.parse().ok()
    }
}

pub(crate) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.trim().eq_ignore_ascii_case(word))
}

pub(crate) fn is_integer(cell: &str) -> bool {
    let digits = cell.strip_prefix(['-', '+']).unwrap_or(cell);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}
