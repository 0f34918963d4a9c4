use proptest::prelude::*;
use transport_simplex::{Error, Masses};

fn weights() -> impl Strategy<Value = Vec<f64>> {
    let spanning = |decades: f64, scale: f64| {
        prop::collection::vec((-decades..=0.0).prop_map(move |it| scale * 10f64.powf(it)), 1..30)
    };
    prop_oneof![
        spanning(0.0, 0.1),
        spanning(1.0, 1e300),
        spanning(20.0, 1e-290),
        spanning(200.0, 1.0)
    ]
}

proptest! {
    #[test]
    fn shares_follow_the_weights(rows in weights(), columns in weights()) {
        let masses = Masses::new(&rows, &columns).unwrap();
        for (weights, found) in [(rows, masses.supplies()), (columns, masses.demands())] {
            let total: f64 = weights.iter().sum();
            for (weight, mass) in weights.iter().zip(found.iter()) {
                let share = weight / total;
                prop_assert!((masses.share(mass) - share).abs() <= 1e-13 * share + 1e-34);
            }
        }
        prop_assert!(masses.error() < 1e-15);
    }
}

#[test]
fn counts_keep_their_proportions_exactly() {
    let masses = Masses::new(&[1.0, 2.0, 4.0], &[30.0, 3.0]).unwrap();
    assert_eq!(Vec::from_iter(masses.supplies().iter()), [11, 22, 44]);
    assert_eq!(Vec::from_iter(masses.demands().iter()), [70, 7]);
    assert_eq!(masses.error(), 0.0);
}

#[test]
fn bad_masses_are_refused() {
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(
            Masses::new(&[1.0], &[1.0, bad]),
            Err(Error::InvalidWeight { index: 1, .. })
        ));
    }
    assert!(matches!(Masses::new(&[], &[1.0]), Err(Error::InvalidSize { .. })));
    assert!(matches!(Masses::from_counts(vec![1].into(), vec![2].into()), Err(Error::Unbalanced)));
    assert!(matches!(
        Masses::from_counts(vec![u128::MAX; 2].into(), vec![u128::MAX].into()),
        Err(Error::Unbalanced)
    ));
}
