//! Looks for row numbers, labels, normals and colours among columns that nobody named as
//! coordinates.

use crate::Cloud;
use crate::columns::ask;
use crate::context::Context;
use crate::error::Result;

/// Fewer points than this show any pattern by chance.
const FEW: usize = 3;
/// Small hand-typed clouds of whole numbers often count upwards.
const FEW_WHOLE: usize = 10;

pub(crate) fn check(cloud: &Cloud, context: &Context) -> Result<()> {
    let description = &cloud.description;
    let points = description.points;
    let dimension = description.dimension();
    let columns = &description.columns;
    if points <= 3 && dimension >= 20 {
        context.note(format!(
            "each row is one point of dimension {dimension}; transpose the file if the points \
             are its columns"
        ));
    }
    if points < FEW || dimension < 2 {
        return Ok(());
    }
    let value = |row: usize, k: usize| cloud.coordinates.get(row * dimension + k);
    let all = |k: usize, test: &dyn Fn(f64) -> bool| (0..points).all(|row| test(value(row, k)));
    let whole: Vec<bool> = (0..dimension).map(|k| all(k, &|x| x.fract() == 0.0)).collect();
    let fractions = whole.contains(&false);
    let indices = |keep: &dyn Fn(usize) -> bool| -> Vec<usize> {
        (0..dimension).filter(|&k| keep(k)).map(|k| columns[k].index).collect()
    };

    // Dropped rows leave gaps in the numbering.
    let span = value(points - 1, 0) - value(0, 0);
    let counts = whole[0]
        && (0.0..=(1 + description.dropped_rows.len()) as f64).contains(&value(0, 0))
        && span < (points + description.dropped_rows.len()) as f64
        && (1..points).all(|row| value(row, 0) > value(row - 1, 0));
    let shuffled = || whole[0] && are_distinct_row_numbers((0..points).map(|row| value(row, 0)));
    let many = points >= FEW_WHOLE;
    if (counts && (fractions || many)) || (fractions && many && shuffled()) {
        let doubt = format!("column {} counts the rows, like an index", columns[0]);
        return Err(ask(&doubt, &indices(&|k| k > 0), context));
    }

    if (6..=10).contains(&dimension) {
        for k in 3..=dimension - 3 {
            let length = |row| (k..k + 3).map(|k| value(row, k).powi(2)).sum::<f64>();
            let normals = fractions && (0..points).all(|row| (length(row) - 1.0).abs() < 0.01);
            let colours = !whole[..3].contains(&true)
                && (k..k + 3).all(|k| whole[k] && all(k, &|x| (0.0..=255.0).contains(&x)))
                && (k..k + 3).any(|k| !all(k, &|x| x <= 1.0));
            if normals || colours {
                let kind = if normals { "normals" } else { "colours" };
                let doubt =
                    format!("columns {} to {} look like {kind}", columns[k], columns[k + 2]);
                return Err(ask(&doubt, &indices(&|k| k < 3), context));
            }
        }
    }

    // A column of zeros only makes the cloud flat.
    let is_label = |k: usize| fractions && whole[k] && !all(k, &|x| x == 0.0);
    if let Some(k) = (0..dimension).find(|&k| is_label(k)) {
        let doubt = format!("column {} holds only whole numbers, like a label", columns[k]);
        if columns[k].name.is_some() {
            return Err(ask(&doubt, &indices(&|k| !is_label(k)), context));
        }
        let flag = context.columns_flag();
        context.note(format!("{doubt}, but is read as a coordinate; {flag} can leave it out"));
    }
    Ok(())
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
