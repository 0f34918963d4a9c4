//! The additions to `cloud-io`.

use std::fmt::Debug;
use std::path::Path;

use cloud_io::{Cloud, Error, LabelledCloud, Output, ReadOptions};

use crate::auto_traits::AutoTraits;

fn read_many(
    paths: &[impl AsRef<Path>],
    options: &ReadOptions,
) -> Result<Vec<LabelledCloud>, Error> {
    cloud_io::read_many(paths, options)
}

fn labelled_cloud(it: LabelledCloud) -> (usize, String, Cloud) {
    (it.file, it.label, it.cloud)
}

fn labelled_cloud_traits(it: LabelledCloud) -> impl Clone + Debug + AutoTraits {
    it
}

fn output() {
    let _: fn(&Output) -> Result<(), Error> = Output::check_sparse;
    let _: fn(&Output, usize, &[usize], &[usize], &[f64]) -> Result<(), Error> =
        Output::write_sparse;
}

fn write_matrix(
    it: &Output,
    values: &[f64],
    rows: &[impl AsRef<str>],
    columns: &[impl AsRef<str>],
) -> Result<(), Error> {
    it.write_matrix(values, rows, columns)
}
