use kernel_exact::{Error, Points};
use linear_operator::Real;

use crate::clouds::{assert_close, cube_coordinates};

/// The same points, stored in `f32` and in `f64`. The coordinates must be exact in both.
fn in_both_precisions(coordinates: &[f64], dimension: usize) -> [Points; 2] {
    let narrow: Vec<f32> = coordinates.iter().map(|&x| x as f32).collect();
    [Points::new(narrow, dimension).unwrap(), Points::new(coordinates.to_vec(), dimension).unwrap()]
}

/// Coordinates that `f32` holds exactly.
fn short_coordinates(count: usize, dimension: usize) -> Vec<f64> {
    cube_coordinates(count, dimension, 0.2).iter().map(|&x| f64::from(x as f32)).collect()
}

#[test]
fn a_cloud_without_points_or_axes_is_refused() {
    assert!(matches!(Points::new(Vec::<f32>::new(), 2), Err(Error::Empty)));
    assert!(matches!(Points::new(vec![1.0f64], 0), Err(Error::Empty)));
}

#[test]
fn coordinates_that_make_no_whole_points_are_refused() {
    let refused = Points::new(vec![0.0f32; 7], 3);
    assert!(matches!(refused, Err(Error::Ragged { coordinates: 7, dimension: 3, .. })));
}

fn first_bad_coordinate_is_named<T: Real>(bad: f64) {
    // Far enough in to lie beyond the first task.
    let mut coordinates = vec![T::ZERO; 300_000];
    coordinates[3 * 90_000 + 2] = T::narrow(bad);
    coordinates[3 * 95_000] = T::narrow(f64::NAN);
    let Err(Error::InvalidCoordinate { row, column, value, .. }) = Points::new(coordinates, 3)
    else {
        panic!("{bad} was not refused as a coordinate");
    };
    assert_eq!([row, column], [90_000, 2]);
    assert!(value == bad || (value.is_nan() && bad.is_nan()));
}

#[test]
fn the_first_invalid_coordinate_is_named() {
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        first_bad_coordinate_is_named::<f32>(bad);
        first_bad_coordinate_is_named::<f64>(bad);
    }
    first_bad_coordinate_is_named::<f64>(-1.1e100);
}

#[test]
fn the_largest_valid_coordinates_have_a_finite_radius() {
    assert_eq!(Points::new(vec![f32::MAX], 1).unwrap().radius(), f64::from(f32::MAX));
    assert_close(Points::new(vec![-1e100; 4], 4).unwrap().radius() / 2e100, 1.0, 1e-15);
}

#[test]
fn every_way_of_reading_gives_the_coordinates_back() {
    let coordinates = short_coordinates(2500, 3);
    for points in in_both_precisions(&coordinates, 3) {
        assert_eq!([points.len(), points.dimension()], [2500, 3]);
        assert_eq!(points.to_vec(), coordinates);
        assert_eq!(points.read(5..7, &mut [0.0; 10]), &coordinates[15..21]);
        assert_eq!(points.gather(&[9, 0]), [&coordinates[27..30], &coordinates[..3]].concat());
    }
}

#[test]
fn tiles_cover_their_range_in_order() {
    // In the second case one point is larger than a tile.
    for (count, dimension) in [(2500, 3), (6, 3000)] {
        let coordinates: Vec<f64> = (0..count * dimension).map(|k| k as f64).collect();
        for points in in_both_precisions(&coordinates, dimension) {
            let mut seen = Vec::new();
            points.for_each_tile(2..count - 1, |first, tile| {
                assert_eq!(first, 2 + seen.len() / dimension);
                seen.extend_from_slice(tile);
            });
            assert_eq!(seen, coordinates[2 * dimension..(count - 1) * dimension]);
        }
    }
}

#[test]
fn a_view_applies_its_matrix_after_moving_the_origin() {
    for d in 1..=5 {
        let coordinates = short_coordinates(20, d);
        let origin = cube_coordinates(1, d, 0.7);
        let matrix = cube_coordinates(d, d, 0.9);
        for points in in_both_precisions(&coordinates, d) {
            let moved = points.transformed(&origin, None).to_vec();
            let mapped = points.transformed(&origin, Some(&matrix)).to_vec();
            for (index, x) in coordinates.chunks(d).enumerate() {
                for (axis, row) in matrix.chunks(d).enumerate() {
                    let image = (0..d).map(|k| row[k] * (x[k] - origin[k])).sum();
                    assert_close(moved[index * d + axis], x[axis] - origin[axis], 1e-15);
                    assert_close(mapped[index * d + axis], image, 1e-14);
                }
            }
            assert_eq!(points.to_vec(), coordinates);
        }
    }
}

#[test]
fn a_view_of_a_view_applies_both_maps() {
    let quarter_turn = [0.0, -1.0, 1.0, 0.0];
    for points in in_both_precisions(&[3.0, 5.0], 2) {
        let turned = points.transformed(&[1.0, 1.0], Some(&quarter_turn));
        assert_eq!(turned.transformed(&[10.0, 0.0], None).to_vec(), [-14.0, 2.0]);
    }
}

#[test]
#[should_panic(expected = "wrong dimension")]
fn a_view_needs_an_origin_of_the_right_dimension() {
    let _ = Points::new(vec![0.0; 4], 2).unwrap().transformed(&[0.0], None);
}

#[test]
#[should_panic(expected = "entries must be finite")]
fn a_view_needs_a_finite_matrix() {
    let _ = Points::new(vec![0.0], 1).unwrap().transformed(&[0.0], Some(&[f64::NAN]));
}

#[test]
fn a_selection_keeps_the_order_the_view_and_the_precision() {
    let clouds = in_both_precisions(&[1.0, 2.0, 30.0, 40.0, 5.0, 6.0], 2);
    for (points, scalar_bytes) in clouds.iter().zip([4, 8]) {
        let selected = points.transformed(&[1.0, 0.0], None).select(&[2, 0, 2, 2]);
        assert_eq!(selected.len(), 4);
        assert_eq!(selected.to_vec(), [4.0, 6.0, 0.0, 2.0, 4.0, 6.0, 4.0, 6.0]);
        assert_eq!(selected.memory(), 8 * scalar_bytes);
    }
}

#[test]
#[should_panic(expected = "at least one point")]
fn a_selection_cannot_be_empty() {
    let _ = Points::new(vec![0.0], 1).unwrap().select(&[]);
}

#[test]
fn the_extent_covers_the_points_of_every_task() {
    for d in [1, 3, 5] {
        // The farthest point is the first, and the highest the last.
        let mut coordinates = short_coordinates(70_000, d);
        coordinates[..d].fill(-3.0);
        coordinates.extend((0..d).map(|axis| 1.0 + axis as f64 / 4.0));
        for points in in_both_precisions(&coordinates, d) {
            let (low, high) = points.bounding_box();
            assert_eq!(low, vec![-3.0; d]);
            assert_eq!(high, &coordinates[70_000 * d..]);
            assert_close(points.radius(), 3.0 * (d as f64).sqrt(), 1e-14);
        }
    }
}

#[test]
fn views_and_selections_do_not_inherit_a_known_extent() {
    for points in in_both_precisions(&[1.0, 8.0], 1) {
        assert_eq!(points.radius(), 8.0);
        assert_eq!(points.transformed(&[6.0], None).radius(), 5.0);
        assert_eq!(points.select(&[0]).radius(), 1.0);
    }
}
