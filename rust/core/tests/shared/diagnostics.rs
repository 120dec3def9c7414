//! Expected values are those of ArviZ 0.23.4 (`ess` and `rhat`) on the same traces.

use bnprel_core::run::Run;
use bnprel_core::sampling::{Mixing, mixing};

/// Autoregressive chains driven by the MINSTD generator, with `shape(chain, value)` applied.
fn trace(chains: usize, draws: usize, memory: f64, shape: fn(usize, f64) -> f64) -> Vec<f64> {
    let (mut state, mut trace) = (1_u64, Vec::new());
    for chain in 0..chains {
        let mut value = 0.0;
        for _ in 0..draws {
            state = state * 48_271 % 2_147_483_647;
            value = memory * value + (state as f64 / 2_147_483_647.0 - 0.5);
            trace.push(shape(chain, value));
        }
    }
    trace
}

fn of(traces: &[f64], chains: usize, draws: usize) -> Vec<Mixing> {
    mixing(traces, chains, draws, &Run::serial()).unwrap()
}

#[track_caller]
fn assert_equals(found: Mixing, expected: &[f64]) {
    let values = [found.bulk_ess, found.tail_ess, found.r_hat];
    assert!(values.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-9), "{found:?}");
}

#[test]
fn slow_antithetic_and_tied_quantities_agree_with_arviz() {
    let tied = trace(3, 202, 0.5, |_, x| (8.0 * x).floor());
    let traces = [trace(3, 202, 0.7, |_, x| x), trace(3, 202, -0.3, |_, x| x), tied].concat();
    let found = of(&traces, 3, 202);
    assert_eq!(found.len(), 3);
    assert_equals(found[0], &[111.095991929, 226.738347695, 1.00159561825]);
    assert_equals(found[1], &[1310.43734279, 685.846174346, 1.00251215142]);
    assert_equals(found[2], &[212.291877229, 291.041632079, 0.998056762848]);
}

#[test]
fn a_chain_with_a_wider_spread_raises_r_hat() {
    let traces = trace(4, 150, 0.2, |chain, x| if chain == 0 { 2.0 * x + 3.0 } else { x + 3.0 });
    assert!((of(&traces, 4, 150)[0].r_hat - 1.0917497492).abs() < 1e-9);
}

#[test]
fn an_odd_chain_loses_its_middle_draw() {
    assert_equals(of(&trace(2, 201, 0.6, |_, x| x), 2, 201)[0], &[91.0972039844]);
}

#[test]
fn the_effective_size_is_capped() {
    assert_equals(of(&trace(2, 100, -0.95, |_, x| x), 2, 100)[0], &[200.0 * 200f64.log10()]);
}

#[test]
fn chains_that_never_meet_are_read_sparsely_to_within_a_hundredth() {
    let found = of(&trace(2, 1_600, 0.5, |chain, x| x + chain as f64), 2, 1_600)[0];
    assert!((found.bulk_ess / 3.0417 - 1.0).abs() < 0.01, "{found:?}");
}

#[test]
fn a_constant_has_mixed_and_two_constants_have_not() {
    for value in [2.5, f64::INFINITY] {
        assert_equals(of(&[value; 16], 2, 8)[0], &[16.0, 16.0, 1.0]);
    }
    assert!(of(&[[1.0; 8], [2.0; 8]].concat(), 2, 8)[0].r_hat > 1e6);
}

#[test]
fn short_or_broken_chains_are_refused() {
    for (chains, draws) in [(0, 12), (4, 3), (2, 4)] {
        assert!(mixing(&[0.0; 12], chains, draws, &Run::serial()).is_err());
    }
    assert!(mixing(&[], 0, 12, &Run::serial()).is_err());
}
