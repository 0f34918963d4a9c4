//! A barycentre is finite, and one of histograms has a mass among those of its inputs.

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use nys_sink::linear_operator::Weights;
use nys_sink::{Cloud, CostMatrix};
use transport_barycenter::BarycenterSolver;

use crate::input::{cloud, number, optional, sample};

/// That of a sum of masses, as a share of it.
const ROUNDING: f64 = 1e-9;

pub fn run(input: &mut Unstructured<'_>) -> Result<()> {
    let count = input.int_in_range(1..=3)?;
    let shares = numbers(input, count)?;
    let solver = BarycenterSolver::new()
        .shares(shares)
        .debiased(input.arbitrary()?)
        .max_iterations(5)
        .max_memory(1 << 26);
    let solver = optional(input)?.into_iter().fold(solver, BarycenterSolver::reg);
    if input.arbitrary()? {
        of_clouds(input, &solver, count)
    } else {
        of_histograms(input, &solver, count)
    }
}

fn numbers(input: &mut Unstructured<'_>, count: usize) -> Result<Vec<f64>> {
    (0..count).map(|_| number(input).map(f64::abs)).collect()
}

fn of_clouds(input: &mut Unstructured<'_>, solver: &BarycenterSolver, count: usize) -> Result<()> {
    let dimension = input.int_in_range(1..=3)?;
    let samples = (0..count).map(|_| sample(input, dimension)).collect::<Result<Vec<_>>>()?;
    let clouds: Option<Vec<Cloud>> = samples.iter().map(|it| cloud(it).ok()).collect();
    if let Some(found) = clouds.and_then(|clouds| solver.of_clouds(&clouds).ok()) {
        let mut numbers = found.cloud().points().to_vec().into_iter().chain([found.objective()]);
        assert!(numbers.all(f64::is_finite), "{found:?}: {solver:?} {samples:?}");
    }
    Ok(())
}

fn of_histograms(
    input: &mut Unstructured<'_>,
    solver: &BarycenterSolver,
    count: usize,
) -> Result<()> {
    let bins = input.int_in_range(1..=5)?;
    let entries = numbers(input, bins * bins)?;
    let symmetric: Vec<f64> =
        (0..bins * bins).map(|k| entries[k].min(entries[k % bins * bins + k / bins])).collect();
    let histograms = (0..count).map(|_| numbers(input, bins)).collect::<Result<Vec<_>>>()?;
    let costs = CostMatrix::new(symmetric.clone(), bins).ok();
    let weights: Option<Vec<Weights>> =
        histograms.iter().map(|it| Weights::new(it.clone()).ok()).collect();
    if let Some(found) =
        weights.zip(costs).and_then(|(weights, costs)| solver.of_histograms(&weights, &costs).ok())
    {
        let total: f64 = found.masses().iter().sum();
        let totals = || histograms.iter().map(|it| it.iter().sum::<f64>());
        let is_among = totals().any(|it| it <= total * (1.0 + ROUNDING))
            && totals().any(|it| total <= it * (1.0 + ROUNDING));
        assert!(
            found.masses().iter().all(|&mass| mass >= 0.0) && is_among,
            "{found:?}: {solver:?} {histograms:?} {symmetric:?}"
        );
    }
    Ok(())
}
