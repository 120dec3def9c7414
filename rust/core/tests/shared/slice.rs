use bnprel_core::random::quick_stream;
use bnprel_core::sampling::slice_step;
use rand::RngExt;

use super::assert_mean;

#[test]
fn on_a_flat_density_the_bracket_is_64_widths_placed_at_random() {
    let mut rng = quick_stream([1; 32], 0);
    let mut jump = |_| {
        let mut seen = Vec::new();
        let next = slice_step(&mut rng, 7.0, 0.25, |x| {
            seen.push(x);
            0.0
        });
        // The start, 63 steps out, and one candidate.
        assert_eq!(seen.len(), 65);
        (next - 7.0) / 16.0
    };
    // In brackets, a jump is the difference of two uniforms.
    let jumps: Vec<f64> = (0..2_000).map(&mut jump).collect();
    assert_mean(&jumps, 0.0, 1.0 / 6.0);
    assert_mean(
        &jumps.iter().map(|x| x * x).collect::<Vec<_>>(),
        1.0 / 6.0,
        1.0 / 15.0 - 1.0 / 36.0,
    );
}

#[test]
fn a_step_crosses_a_whole_slice_from_any_start() {
    let mut rng = quick_stream([2; 32], 0);
    let uniform = |x| if (3.0..4.0).contains(&x) { -5.0 } else { f64::NAN };
    for (start, width) in [(3.05, 2.0), (3.95, 30.0)] {
        let draws: Vec<f64> =
            (0..2_000).map(|_| slice_step(&mut rng, start, width, uniform)).collect();
        assert_mean(&draws, 3.5, 1.0 / 12.0);
    }
}

#[test]
fn a_density_in_two_pieces_keeps_its_shares() {
    let mut rng = quick_stream([3; 32], 0);
    let inside = |x| (0.0..0.8).contains(&x) || (1.3..1.5).contains(&x);
    let density = |x| if inside(x) { 0.0 } else { f64::NEG_INFINITY };
    let mut in_small_piece = |_| {
        let uniform: f64 = rng.random();
        let start = if uniform < 0.8 { uniform } else { uniform + 0.5 };
        f64::from((0..3).fold(start, |x, _| slice_step(&mut rng, x, 1.5, density)) > 1.0)
    };
    assert_mean(&(0..4_000).map(&mut in_small_piece).collect::<Vec<_>>(), 0.2, 0.16);
}
