//! Numbers, clouds and costs from the fuzzer's bytes.

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use nys_sink::{Cloud, Cost, CostMatrix, Error};

use crate::reference::{self, Sample};

/// Mostly a small whole number times a power of two, so that ties and wide ranges are common; and
/// sometimes any bits at all.
pub fn number(input: &mut Unstructured<'_>) -> Result<f64> {
    let exponent: i8 = input.arbitrary()?;
    if exponent == i8::MAX {
        return input.arbitrary();
    }
    Ok(f64::from(input.arbitrary::<i8>()?) * 2f64.powi(i32::from(exponent) / 6 - 4))
}

pub fn optional(input: &mut Unstructured<'_>) -> Result<Option<f64>> {
    input.arbitrary::<bool>()?.then(|| number(input)).transpose()
}

pub fn sample(input: &mut Unstructured<'_>, dimension: usize) -> Result<Sample> {
    let len: usize = input.int_in_range(1..=6)?;
    let weighted: bool = input.arbitrary()?;
    let coordinates = (0..len * dimension).map(|_| number(input)).collect::<Result<_>>()?;
    let weights = (0..len)
        .map(|_| if weighted { number(input).map(f64::abs) } else { Ok(1.0) })
        .collect::<Result<_>>()?;
    Ok(Sample { coordinates, weights })
}

fn length(vector: impl Iterator<Item = f64>) -> f64 {
    vector.fold(0.0, f64::hypot)
}

pub fn costs_between(cost: Cost, x: &Sample, y: &Sample) -> Vec<f64> {
    let between = |x: &[f64], y: &[f64]| {
        let distance = |x_unit: f64, y_unit: f64| {
            length(x.iter().zip(y).map(|(x, y)| x / x_unit - y / y_unit))
        };
        let unit = |point: &[f64]| length(point.iter().copied()).max(f64::from_bits(1));
        match cost {
            Cost::Euclidean => distance(1.0, 1.0),
            _ => distance(unit(x), unit(y)).powi(2) / 2.0,
        }
    };
    if cost == Cost::SquaredEuclidean {
        return reference::costs(x, y);
    }
    x.points().flat_map(|x| y.points().map(move |y| between(x, y))).collect()
}

pub fn cloud(sample: &Sample) -> std::result::Result<Cloud, Error> {
    Cloud::new(sample.coordinates.clone(), sample.dimension())?.with_weights(sample.weights.clone())
}

/// How the solver is given the costs.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    Clouds(Cost),
    Dense,
    Sparse,
}

#[derive(Debug)]
pub struct Problem {
    pub clouds: [Sample; 2],
    pub form: Form,
    pub costs: Vec<f64>,
}

impl Problem {
    pub fn new(input: &mut Unstructured<'_>, dimension: usize) -> Result<Self> {
        let form = match input.int_in_range(0..=4)? {
            0 => Form::Dense,
            1 => Form::Sparse,
            _ => Form::Clouds(*input.choose(Cost::CHOICES)?),
        };
        let x = sample(input, dimension)?;
        let y = sample(input, dimension)?;
        let entry = |_| if input.ratio(1, 8)? { Ok(f64::INFINITY) } else { number(input) };
        let costs = match form {
            Form::Clouds(cost) => costs_between(cost, &x, &y),
            Form::Dense | Form::Sparse => {
                (0..x.len() * y.len()).map(entry).collect::<Result<_>>()?
            }
        };
        Ok(Self { clouds: [x, y], form, costs })
    }

    pub fn matrix(&self) -> std::result::Result<CostMatrix, Error> {
        let [x, y] = &self.clouds;
        let allowed = self.costs.iter().enumerate().filter(|(_, cost)| **cost != f64::INFINITY);
        let entries = allowed.map(|(place, &cost)| (place / y.len(), place % y.len(), cost));
        let matrix = match self.form {
            Form::Sparse => CostMatrix::sparse([x.len(), y.len()], entries.collect()),
            _ => CostMatrix::new(self.costs.clone(), y.len()),
        };
        matrix?.with_source_weights(x.weights.clone())?.with_target_weights(y.weights.clone())
    }

    /// The size of the largest finite cost.
    pub fn largest_cost(&self) -> f64 {
        let finite = self.costs.iter().filter(|cost| cost.is_finite());
        finite.fold(0.0, |most, cost| cost.abs().max(most))
    }

    /// The reference's own directions are rounded, however near they are to each other.
    pub fn cost_rounding(&self) -> f64 {
        let direction = 4.0 * f64::EPSILON;
        match self.form {
            Form::Clouds(Cost::Cosine) => direction * (self.largest_cost().sqrt() + direction),
            _ => 0.0,
        }
    }
}
