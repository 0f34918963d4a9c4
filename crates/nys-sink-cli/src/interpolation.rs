//! `transport --density --output`: the density part of the way from the source to the target.
//!
//! Moving each cell's mass to one point and binning it leaves holes wherever the mass spreads out. The barycentre of
//! the two is the same interpolation, and is found on the lattice.

use nys_sink::Density;
use transport_barycenter::{BarycenterSolver, DensityBarycenter};

use crate::arguments::{Problem, Reading, set};
use crate::failure::Failure;
use crate::input::Input;
use crate::{barycenter, watch};

pub struct Interpolation {
    pub density: DensityBarycenter,
    /// The least that holds both densities.
    pub shape: Vec<usize>,
}

pub fn solver(
    problem: &Problem,
    reading: &Reading,
    fraction: f64,
    max_memory: usize,
) -> Result<BarycenterSolver, Failure> {
    if reading.normalize {
        return Err(Failure::Other("an interpolated density lies on its inputs' lattice; give --spacing in place of --normalize".into()));
    }
    let solver =
        barycenter::within_limits(&problem.run, max_memory).shares(vec![1.0 - fraction, fraction]);
    Ok(set(solver, problem.barycenter_reg()?, BarycenterSolver::reg))
}

pub fn interpolate(
    solver: BarycenterSolver,
    input: &Input,
    reading: &Reading,
) -> Result<Interpolation, Failure> {
    let densities: Vec<&Density> =
        input.sides.iter().filter_map(|side| side.density.as_ref()).collect();
    let [source, target] = [0, 1].map(|side| densities[side].lattice().shape());
    let shape: Vec<usize> =
        source.into_iter().zip(target).map(|(source, target)| source.max(target)).collect();
    let padded =
        densities.into_iter().map(|density| reading.on_lattice(padded(density, &shape), &shape));
    let padded = padded.collect::<Result<Vec<_>, _>>()?;
    let density =
        watch::observed(None, |observer| solver.observer(observer).of_densities(&padded))?;
    Ok(Interpolation { density, shape })
}

/// With empty cells after the end of each axis.
fn padded(density: &Density, shape: &[usize]) -> Vec<f64> {
    let mut masses = vec![0.0; shape.iter().product()];
    for (cell, &mass) in density.masses().iter().enumerate() {
        let indices = density.lattice().indices(cell);
        masses[indices.into_iter().zip(shape).fold(0, |place, (index, len)| place * len + index)] =
            mass;
    }
    masses
}
