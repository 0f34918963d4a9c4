use numeric_core::Buffer;

#[test]
fn small_and_large_buffers_start_as_zeros_of_the_length_asked_for() {
    for len in [0, 5, 300_001] {
        let mut buffer = Buffer::<f64>::zeros(len);
        assert_eq!(buffer.len(), len);
        assert!(buffer.iter().all(|&value| value == 0.0));
        buffer.fill(1.0);
        assert_eq!(buffer.iter().sum::<f64>(), len as f64);
    }
}
