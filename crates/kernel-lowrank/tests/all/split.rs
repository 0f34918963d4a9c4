//! A low-rank bulk keeps its residuals beside exact strays.

use kernel_exact::{Gaussian, Kernel, Limits, Partition, Points, Split};
use kernel_lowrank::Nystrom;
use linear_operator::check_conformance;

#[test]
fn a_poor_bulk_conforms_with_strays_among_its_points() {
    let kernel = Gaussian::new(3.0).unwrap();
    let line = |len: u32, step: f64| (0..len).map(|k| step * f64::from(k)).collect::<Vec<_>>();
    let x = line(12, 0.2);
    let y = line(9, 0.3);
    let [rows, columns] = [&x, &y].map(|coordinates| {
        Partition::new(&Points::new(coordinates.clone(), 1).unwrap(), &[0, 4]).unwrap()
    });
    let mut landmarks = Nystrom::new(kernel, rows.bulk(), columns.bulk()).unwrap();
    landmarks.grow(3, &Limits::new()).unwrap();
    let bulk = landmarks.build::<f64>(&Limits::new()).unwrap();
    let split = Split::new(bulk, &kernel, &rows, &columns, 1e-12).unwrap();
    check_conformance(&split, |i, j| kernel.evaluate(&[x[i]], &[y[j]])).unwrap();
}
