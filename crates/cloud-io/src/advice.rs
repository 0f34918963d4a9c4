//! Doubts about columns that nobody named as coordinates, and the readings to offer for them.

use std::collections::HashSet;

use crate::Column;
use crate::context::Context;
use crate::description::list;
use crate::error::Error;

/// A longer suggestion would not be typed.
const LONGEST_SUGGESTION: usize = 200;

/// A reason to think that some columns are no coordinates.
pub(crate) struct Doubt {
    pub columns: Vec<usize>,
    pub text: String,
    /// Whether they could as well be measurements, as counts can.
    pub may_be_measured: bool,
}

/// Stops at the first doubt. It suggests those of the `candidates` that no doubt touches, and then
/// those together with the ones that may be measurements.
pub(crate) fn ask(doubts: &[Doubt], candidates: &[Column], context: &Context) -> Error {
    let without = |is_counted: fn(&&Doubt) -> bool| -> Vec<Column> {
        let doubted: HashSet<&usize> =
            doubts.iter().filter(is_counted).flat_map(|it| &it.columns).collect();
        candidates.iter().filter(|column| !doubted.contains(&column.index)).cloned().collect()
    };
    let likely = without(|_| true);
    let possible = without(|doubt| !doubt.may_be_measured);
    let is_unlikely =
        |column: &&Column| likely.binary_search_by_key(&column.index, |it| it.index).is_err();
    let measured: Vec<Column> = possible.iter().filter(is_unlikely).cloned().collect();

    let condition = match measured.len() {
        0 => None,
        1 => Some(format!("if column {} is a measurement", list(&measured))),
        _ => Some(format!("if columns {} are measurements", list(&measured))),
    };
    let second = spelled(&possible)
        .zip(condition)
        .map(|(columns, condition)| format!("{columns} {condition}"));
    let examples: Vec<String> = spelled(&likely).into_iter().chain(second).collect();
    let examples = if examples.is_empty() {
        String::new()
    } else {
        format!(", for example {}", examples.join(", or "))
    };
    let cause = doubts.first().map_or("", |doubt| &doubt.text);
    context.ambiguous(format!(
        "{cause}; choose the coordinates with {}{examples}",
        context.columns_flag()
    ))
}

/// As `--columns` takes them.
fn spelled(columns: &[Column]) -> Option<String> {
    let runs = columns.chunk_by(|a, b| a.index + 1 == b.index).map(|run| match run {
        [first, .., last] => format!("{}-{}", first.number(), last.number()),
        _ => run[0].number().to_string(),
    });
    Some(runs.collect::<Vec<_>>().join(","))
        .filter(|it| (1..=LONGEST_SUGGESTION).contains(&it.len()))
}
