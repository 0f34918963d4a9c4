use numeric_core::scattered_indices;

#[test]
fn indices_stay_below_the_length() {
    for len in [1, 2, 7, 1000] {
        assert!(scattered_indices(len).take(10_000).all(|index| index < len));
    }
}

#[test]
fn any_first_few_leave_no_wide_gap() {
    let len = 1_000_000;
    for count in 1..200 {
        let mut indices: Vec<usize> = scattered_indices(len).take(count).chain([len]).collect();
        indices.sort_unstable();
        assert!(indices.windows(2).all(|pair| pair[1] - pair[0] <= 2 * len / count), "{count}");
    }
}

#[test]
fn a_sample_of_an_image_reaches_every_column() {
    let width = 16;
    let mut reached = vec![false; width];
    for index in scattered_indices(width * 1000).take(200) {
        reached[index % width] = true;
    }
    assert!(!reached.contains(&false));
}
