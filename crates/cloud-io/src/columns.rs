//! Which columns of a file are the coordinates.

use std::collections::HashSet;
use std::path::Path;

use crate::Column;
use crate::advice::Doubt;
use crate::context::{Context, Role};
use crate::description::list;
use crate::error::{Result, excerpt};
use crate::input::{is_stdin, split_array, split_column};

pub(crate) const MAX_COLUMNS: usize = 1 << 20;

/// Names that mark a column as something other than a position,
const NOT_COORDINATES: [&str; 20] = [
    "id",
    "idx",
    "index",
    "level_0",
    "row",
    "rownames",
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
    "nx",
    "ny",
    "nz",
    "classification",
];
/// and names of weights, which may be measurements too.
const AMOUNTS: [&str; 5] = ["weight", "weights", "mass", "count", "intensity"];

/// What a reader knows of the columns before it reads the rows.
#[derive(Default)]
pub(crate) struct Schema {
    pub columns: Vec<Column>,
    /// The first column holds row names.
    pub row_names: bool,
    /// Other columns that hold text, each with an example.
    pub text: Vec<(usize, String)>,
    /// Columns that cannot be read as numbers, each with the reason.
    pub opaque: Vec<(usize, String)>,
    /// The first column of numbers looks like an index, and the position follows it.
    pub index_first: bool,
    /// The format puts the position in the first three columns of numbers.
    pub position_first: bool,
}

/// The use of each column.
pub(crate) struct Selection {
    pub coordinates: Vec<usize>,
    pub weight: Option<usize>,
    /// Neither the user nor the file named the coordinates, so their values deserve a look.
    pub assumed: bool,
    /// What the names and the first rows have already shown. The values are still read, for the advice.
    pub doubts: Vec<Doubt>,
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
        let named =
            |coordinates| Selection { coordinates, weight, assumed: false, doubts: Vec::new() };
        let is_amount = |name: &str| AMOUNTS.contains(&name.to_lowercase().as_str());
        let amounts: Vec<usize> = (self.columns.iter())
            .filter_map(|column| column.name().is_some_and(is_amount).then_some(column.index))
            .collect();
        let selection = match (&context.options.columns, self.axes(weight)) {
            (Some(wanted), _) => named(self.chosen(wanted, weight, context)?),
            (None, _) if context.role == Role::Weights && amounts.len() == 1 => named(amounts),
            (None, Some(_)) if context.role == Role::Masses => {
                return Err(context.bad_columns(format!(
                    "its columns x and y make it a list of points, not a lattice; leave out --density, and name the column of masses with {}",
                    context.flag("weights")
                )));
            }
            (None, Some(axes)) => named(axes),
            (None, None) => self.remaining(weight, context),
        };
        let is_used =
            |index: &usize| selection.coordinates.contains(index) || weight == Some(*index);
        if let Some((index, why)) = self.opaque.iter().find(|(index, _)| is_used(index)) {
            let flag = context.columns_flag();
            return Err(context.bad_columns(format!(
                "column {} {why}; choose others with {flag}",
                self.columns[*index]
            )));
        }
        match selection.doubts.first() {
            _ if !selection.coordinates.is_empty() => Ok(selection),
            Some(doubt) => Err(context.bad_columns(format!(
                "{}, and no other is left; choose the coordinates with {}",
                doubt.text,
                context.columns_flag()
            ))),
            None => Err(context.bad_columns("no column of numbers is left for the coordinates")),
        }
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

    fn remaining(&self, weight: Option<usize>, context: &Context) -> Selection {
        let is_index = |column: &Column| {
            (column.index == 0 && self.row_names)
                || column.name().is_some_and(|name| name.starts_with("Unnamed: 0"))
        };
        let usable = self.columns.iter().filter(|c| !is_index(c) && Some(c.index) != weight);
        let mut coordinates: Vec<usize> = usable.map(|column| column.index).collect();
        if self.position_first {
            coordinates.truncate(3 + usize::from(self.index_first));
        }
        let doubts =
            if context.role == Role::Points { self.doubts(&coordinates) } else { Vec::new() };
        let unlikely: HashSet<usize> = doubts
            .iter()
            .filter(|it| !it.may_be_measured)
            .flat_map(|it| it.columns.clone())
            .collect();
        coordinates.retain(|index| !unlikely.contains(index));
        Selection { coordinates, weight, assumed: true, doubts }
    }

    /// Those that the names and the first rows raise about these columns, which rise.
    fn doubts(&self, columns: &[usize]) -> Vec<Doubt> {
        let doubt = |index: usize, why: &str, may_be_measured| Doubt {
            columns: vec![index],
            text: format!("column {} {why}", self.columns[index]),
            may_be_measured,
        };
        let of_text = self
            .text
            .iter()
            .map(|(index, cell)| doubt(*index, &format!("holds text such as {cell:?}"), false));
        let of_opaque = self.opaque.iter().map(|(index, why)| doubt(*index, why, false));
        let of_index = columns
            .first()
            .filter(|_| self.index_first)
            .map(|&index| doubt(index, "holds distinct whole numbers, like an index", false));
        let of_name = |&index: &usize| {
            let name = self.columns[index].name()?.to_lowercase();
            let is_amount = AMOUNTS.contains(&name.as_str());
            let is_other =
                is_amount || NOT_COORDINATES.contains(&name.as_str()) || name.ends_with("_id");
            (is_other && columns.len() > 1)
                .then(|| doubt(index, "is not named like a coordinate", is_amount))
        };
        let all =
            of_text.chain(of_opaque).chain(of_index).chain(columns.iter().filter_map(of_name));
        all.filter(|doubt| columns.binary_search(&doubt.columns[0]).is_ok()).collect()
    }

    fn weight_column(&self, context: &Context) -> Result<Option<usize>> {
        let Some(wanted) = &context.options.weights else { return Ok(None) };
        let (path, _) = split_array(split_column(Path::new(wanted)).0);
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
