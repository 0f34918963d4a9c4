//! The map of a plan between other positions than those that it was solved for.

use kernel_exact::{Points, nearest_neighbours};
use linear_operator::{Direction, LinearOperator};

use crate::error::Error;

/// The images of `points`, or else of the source, row-major.
pub(super) fn images(
    plan: &impl LinearOperator<f64>,
    [source, target]: &[Points; 2],
    points: Option<&Points>,
) -> Result<Vec<f64>, Error> {
    let d = target.dimension();
    // Products are most accurate with positions that are measured from among them.
    let origin = target.gather(&[0]);
    let centred = target.transformed(&origin, None).to_vec();
    let with_ones: Vec<f64> =
        centred.chunks(d).flat_map(|y| y.iter().copied().chain([1.0])).collect();
    let mut sums = vec![0.0; source.len() * (d + 1)];
    plan.apply_matrix(Direction::Forward, &with_ones, d + 1, &mut sums);

    let sums_of = |row: usize| &sums[row * (d + 1)..][..=d];
    let sends = |&row: &usize| sums_of(row)[d] >= f64::MIN_POSITIVE;
    let (senders, others): (Vec<usize>, Vec<usize>) = (0..source.len()).partition(sends);
    if senders.is_empty() {
        return Err(Error::NoPlan);
    }
    let nearest_senders = |points: &Points| -> Result<Vec<usize>, Error> {
        let nearest = nearest_neighbours(points, &source.select(&senders), 1)?;
        Ok(nearest.into_iter().flatten().map(|place| senders[place]).collect())
    };
    let mut rows: Vec<usize> = (0..source.len()).collect();
    if let Some(points) = points {
        rows = nearest_senders(points)?;
    } else if !others.is_empty() {
        let nearest = nearest_senders(&source.select(&others))?;
        others.iter().zip(nearest).for_each(|(&row, sender)| rows[row] = sender);
    }
    let image = |row: usize| {
        let sums = sums_of(row);
        origin.iter().zip(sums).map(move |(origin, sum)| origin + sum / sums[d])
    };
    Ok(rows.into_iter().flat_map(image).collect())
}
