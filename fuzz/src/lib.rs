//! What must hold for any bytes: reading gives an error or a consistent cloud of finite points.

use std::panic;
use std::sync::Once;

use cloud_io::{DecimalMark, ReadOptions, read_bytes};

const BUDGET: u64 = 4 << 20;

/// Reads with options that vary with the length, so that ordinary files serve as seeds.
pub fn check_file(name: &str, bytes: &[u8]) {
    let options = ReadOptions::new().drop_invalid(bytes.len() % 2 == 1);
    let options = match bytes.len() % 11 {
        0 => options.weights("2"),
        1 => options.columns("2-"),
        2 => options.header(true),
        3 => options.header(false),
        4 => options.decimal_mark(DecimalMark::Comma),
        5 | 6 => options.density(true),
        7 => options.density(true).invert(true),
        _ => options,
    };
    check(name, bytes, options);
}

/// Panics if reading does, or if it breaks a promise of `Cloud`.
pub fn check(name: &str, bytes: &[u8], options: ReadOptions) {
    static HOOK: Once = Once::new();
    HOOK.call_once(let_the_laz_decoder_unwind);
    match read_bytes(name, bytes, &options.max_memory(BUDGET)) {
        Err(error) => assert!(error.to_string().contains(name)),
        Ok(cloud) => {
            let (coordinates, weights, description) = cloud.into_parts();
            let values = coordinates.into_f64();
            assert!(!values.is_empty() && values.len() as u64 <= BUDGET / 4);
            assert_eq!(values.len(), description.points() * description.dimension());
            assert!(values.iter().all(|value| value.is_finite()));
            assert!(description.dropped_rows().is_sorted());
            if let Some(weights) = weights {
                assert_eq!(weights.len(), description.points());
                assert!(weights.iter().all(|weight| weight.is_finite() && *weight >= 0.0));
            }
        }
    }
}

/// libFuzzer's hook would abort before the reader turns such a panic into an error. Any target can reach the
/// decoder, by the file's signature. A panic that escapes the reader still aborts.
fn let_the_laz_decoder_unwind() {
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !info.location().is_some_and(|place| place.file().contains("/laz-")) {
            abort(info);
        }
    }));
}
