//! Which columns of a file are the coordinates.

use std::path::Path;

use crate::Column;
use crate::context::{Context, Role};
use crate::description::list;
use crate::error::{Error, Result, excerpt};
use crate::input::{is_stdin, split_array};

pub(crate) const MAX_COLUMNS: usize = 1 << 20;

/// Names that mark a column as something other than a position.
const NOT_COORDINATES: [&str; 24] = [
    "id",
    "idx",
    "index",
    "level_0",
    "row",
    "no",
    "nr",
    "label",
    "labels",
    "class",
    "cluster",
    "category",
    "group",
    "target",
    "batch",
    "weight",
    "weights",
    "mass",
    "count",
    "intensity",
    "nx",
    "ny",
    "nz",
    "classification",
];

/// What a reader knows of the columns before it reads the rows.
#[derive(Default)]
pub(crate) struct Schema {
    pub columns: Vec<Column>,
    /// The first column holds row names.
    pub row_names: bool,
    /// Other columns that hold text, each with an example.
    pub text: Vec<(usize, String)>,
    /// The format puts the position in the first three columns of numbers.
    pub position_first: bool,
}

/// The use of each column.
pub(crate) struct Selection {
    pub coordinates: Vec<usize>,
    pub weight: Option<usize>,
    /// Neither the user nor the file named the coordinates, so their values deserve a look.
    pub assumed: bool,
}

impl Schema {
    pub fn unnamed(width: usize) -> Self {
        Self::named(std::iter::repeat_n("", width))
    }

    pub fn named(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let column = |(index, name): (usize, &str)| Column {
            index,
            name: (!name.is_empty()).then(|| name.to_owned()),
        };
        let columns = names.into_iter().enumerate().map(|(i, name)| column((i, name.as_ref())));
        Self { columns: columns.collect(), ..Self::default() }
    }

    pub fn select(&self, context: &Context) -> Result<Selection> {
        check_width(self.columns.len() as u64, context)?;
        let weight = self.weight_column(context)?;
        let (coordinates, assumed) = match (&context.options.columns, self.axes(weight)) {
            (Some(wanted), _) => (self.chosen(wanted, weight, context)?, false),
            (None, Some(axes)) => (axes, false),
            (None, None) => (self.remaining(weight, context)?, true),
        };
        if coordinates.is_empty() {
            return Err(context.bad_columns("no column of numbers is left for the coordinates"));
        }
        Ok(Selection { coordinates, weight, assumed })
    }

    /// The columns named x, y and, if there is one, z.
    pub fn axes(&self, weight: Option<usize>) -> Option<Vec<usize>> {
        let named = |axis: &str| -> Vec<usize> {
            let bare = |column: &Column| {
                let name = column.name().unwrap_or("");
                name.split(['(', '[']).next().unwrap_or(name).trim().to_owned()
            };
            let others = || self.columns.iter().filter(|column| Some(column.index) != weight);
            // R calls a saved index "X", which may stand beside the real "x".
            [axis.to_owned(), axis.to_uppercase()]
                .iter()
                .map(|spelling| {
                    others().filter(|c| bare(c) == *spelling).map(|c| c.index).collect()
                })
                .find(|found: &Vec<usize>| !found.is_empty())
                .unwrap_or_default()
        };
        let x = named("x");
        let y = named("y");
        let z = named("z");
        (x.len() == 1 && y.len() == 1 && z.len() <= 1).then(|| [x, y, z].concat())
    }

    fn remaining(&self, weight: Option<usize>, context: &Context) -> Result<Vec<usize>> {
        let is_index = |column: &Column| {
            (column.index == 0 && self.row_names)
                || column.name().is_some_and(|name| name.starts_with("Unnamed: 0"))
        };
        let usable = self.columns.iter().filter(|c| !is_index(c) && Some(c.index) != weight);
        let mut kept: Vec<usize> = usable.map(|column| column.index).collect();
        if self.position_first {
            kept.truncate(3);
        }
        let text = self.text.iter().filter(|(index, _)| kept.binary_search(index).is_ok());
        let mut doubts: Vec<(usize, String)> =
            text.map(|(index, cell)| (*index, format!("holds text such as {cell:?}"))).collect();
        if context.role == Role::Weights {
            return Ok(kept);
        }
        for &index in kept.iter().filter(|_| kept.len() > 1) {
            let name = self.columns[index].name().unwrap_or("").to_lowercase();
            if NOT_COORDINATES.contains(&name.as_str()) || name.ends_with("_id") {
                doubts.push((index, "is not named like a coordinate".into()));
            }
        }
        let Some((index, why)) = doubts.first() else { return Ok(kept) };
        let mut doubtful: Vec<usize> = doubts.iter().map(|(index, _)| *index).collect();
        doubtful.sort_unstable();
        kept.retain(|index| doubtful.binary_search(index).is_err());
        Err(ask(&format!("column {} {why}", self.columns[*index]), &kept, context))
    }

    fn weight_column(&self, context: &Context) -> Result<Option<usize>> {
        let Some(wanted) = &context.options.weights else { return Ok(None) };
        let (path, _) = split_array(Path::new(wanted));
        let is_file = is_stdin(&path) || (path.exists() && !path.is_dir());
        let flag = context.flag("weights");
        match (self.find(wanted, context)?, is_file) {
            (Some(index), true) => Err(context.ambiguous(format!(
                "{flag} {wanted:?} names both a column and a file; write ./{wanted} for the \
                 file, or {} for the column",
                index + 1
            ))),
            (None, false) => Err(context.bad_weights(format!(
                "{flag} {wanted:?} is neither a file nor one of the columns {}",
                list(&self.columns)
            ))),
            (found, _) => Ok(found),
        }
    }

    /// A number is always a position, even where columns are named by numbers.
    fn find(&self, wanted: &str, context: &Context) -> Result<Option<usize>> {
        let wanted = wanted.trim();
        if let Ok(number) = wanted.parse::<usize>()
            && (1..=self.columns.len()).contains(&number)
        {
            return Ok(Some(number - 1));
        }
        if wanted == "0" {
            return Ok(None);
        }
        let matching = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            self.columns.iter().filter(|c| c.name().is_some_and(same)).map(|c| c.index).collect()
        };
        let mut found = matching(&|name| name == wanted);
        if found.is_empty() {
            found = matching(&|name| name.to_lowercase() == wanted.to_lowercase());
        }
        match found[..] {
            [first, second, ..] => Err(context.bad_columns(format!(
                "columns {} and {} are both named {wanted:?}; give a number instead",
                first + 1,
                second + 1
            ))),
            _ => Ok(found.pop()),
        }
    }

    fn range(&self, item: &str, context: &Context) -> Result<Option<(usize, usize)>> {
        for (dash, _) in item.match_indices('-') {
            let last = match item[dash + 1..].trim() {
                "" => self.columns.len().checked_sub(1),
                last => self.find(last, context)?,
            };
            if let (Some(first), Some(last)) = (self.find(&item[..dash], context)?, last)
                && first <= last
            {
                return Ok(Some((first, last)));
            }
        }
        Ok(None)
    }

    fn chosen(&self, wanted: &str, weight: Option<usize>, context: &Context) -> Result<Vec<usize>> {
        let flag = context.columns_flag();
        let mut chosen = Vec::new();
        let mut taken = vec![false; self.columns.len()];
        for item in wanted.split(',') {
            let (first, last) = match self.find(item, context)? {
                Some(index) if Some(index) == weight => {
                    return Err(context.bad_columns(format!(
                        "column {} holds the weights, so it cannot be a coordinate; take it out \
                         of {flag}",
                        self.columns[index]
                    )));
                }
                Some(index) => (index, index),
                None => self.range(item, context)?.ok_or_else(|| {
                    context.bad_columns(format!(
                        "there is no column {:?}; give {flag} names, numbers from 1 or ranges \
                         among the columns {}",
                        excerpt(item.trim()),
                        list(&self.columns)
                    ))
                })?,
            };
            for index in (first..=last).filter(|&index| Some(index) != weight) {
                if std::mem::replace(&mut taken[index], true) {
                    let column = &self.columns[index];
                    return Err(context.bad_columns(format!("column {column} is twice in {flag}")));
                }
                chosen.push(index);
            }
        }
        Ok(chosen)
    }
}

pub(crate) fn check_width(width: u64, context: &Context) -> Result<()> {
    if width > MAX_COLUMNS as u64 {
        return Err(context.unsupported(format!(
            "there are more than {MAX_COLUMNS} columns; save one point in each row"
        )));
    }
    Ok(())
}

/// Stops at a doubt about the columns, suggesting the `likely` coordinates.
pub(crate) fn ask(doubt: &str, likely: &[usize], context: &Context) -> Error {
    let runs = likely.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{}-{}", first + 1, last + 1),
        _ => (run[0] + 1).to_string(),
    });
    let example = match runs.collect::<Vec<_>>().join(",") {
        ranges if ranges.is_empty() || ranges.len() > 200 => String::new(),
        ranges => format!(", for example {ranges}"),
    };
    let flag = context.columns_flag();
    context.ambiguous(format!("{doubt}; choose the coordinates with {flag}{example}"))
}
