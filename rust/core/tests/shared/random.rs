use std::f64::consts::{LN_2, PI};

use bnprel_core::random::{beta, choose, log_gamma, quick_stream, stream};
use rand::RngExt;

use super::assert_mean;

#[test]
fn a_stream_depends_on_its_seed_and_its_task() {
    let first = |seed, task| -> [u64; 2] {
        [stream([seed; 32], task).random(), quick_stream([seed; 32], task).random()]
    };
    assert_eq!(first(1, 2), first(1, 2));
    for other in [first(1, 3), first(2, 2)] {
        assert!(other[0] != first(1, 2)[0] && other[1] != first(1, 2)[1]);
    }
}

#[test]
fn log_gamma_draws_have_the_digamma_function_as_their_mean() {
    const EULER: f64 = 0.577_215_664_901_532_9;
    let mut rng = quick_stream([3; 32], 0);
    for (shape, digamma, trigamma) in [
        (1e-6, -1e6 - EULER, 1e12),
        (0.5, -EULER - 2.0 * LN_2, PI * PI / 2.0),
        (1.0, -EULER, PI * PI / 6.0),
        (2.0, 1.0 - EULER, PI * PI / 6.0 - 1.0),
    ] {
        let draws: Vec<f64> = (0..4_000).map(|_| log_gamma(&mut rng, shape)).collect();
        assert_mean(&draws, digamma, trigamma);
    }
}

#[test]
fn both_sides_of_a_beta_draw_are_right() {
    let mut rng = quick_stream([4; 32], 0);
    for (a, b) in [(3.0, 1.0), (2.0, 5.0), (1e30, 1.0), (1e30, 4.0)] {
        let draws: Vec<_> = (0..2_000).map(|_| beta(&mut rng, a, b)).collect();
        assert!(draws.iter().all(|draw| (draw.works + draw.fails - 1.0).abs() < 1e-15));
        let fails: Vec<f64> = draws.iter().map(|draw| draw.fails).collect();
        assert_mean(&fails, b / (a + b), a * b / ((a + b) * (a + b) * (a + b + 1.0)));
    }
}

#[test]
fn a_choice_never_has_zero_weight_even_when_rounding_leaves_nothing() {
    let mut rng = quick_stream([5; 32], 0);
    assert!((0..100).all(|_| choose(&mut rng, &[0.0, 5e-324, 0.0]) == 1));
}
