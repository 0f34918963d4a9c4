//! The additions to `cloud-io`.

use std::fmt::Debug;

use cloud_io::{Description, Error, Output, Raster, ReadOptions};

use crate::auto_traits::AutoTraits;

fn description() {
    let _: fn(&Description) -> Option<&Raster> = Description::raster;
}

fn raster() {
    let _: fn(&Raster) -> &[usize] = Raster::shape;
    let _: fn(&Raster) -> Option<u16> = Raster::white;
}

fn read_options() {
    let _: fn(ReadOptions, bool) -> ReadOptions = ReadOptions::density;
    let _: fn(ReadOptions, bool) -> ReadOptions = ReadOptions::invert;
}

fn output() {
    let _: fn(&Output, usize) -> Result<(), Error> = Output::check_density;
    let _: fn(&Output, &[f64], &[usize], &Raster, bool) -> Result<f64, Error> =
        Output::write_density;
}

fn raster_traits(it: Raster) -> impl Clone + Debug + Eq + AutoTraits {
    it
}
