//! Seeded streams, and samplers that stay finite at tiny shapes.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1, Gamma};

use crate::numeric::Chance;

pub type Seed = [u8; 32];

/// The stream for one task. Tasks, not threads, own streams, so threads never change an answer.
pub fn stream(seed: Seed, task: usize) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::from_seed(seed);
    rng.set_stream(task as u64);
    rng
}

/// A generator for loops in which ChaCha's few nanoseconds a number would count.
pub type Quick = Xoshiro256PlusPlus;

/// A quick generator for one task, seeded from that task's stream.
pub fn quick_stream(seed: Seed, task: usize) -> Quick {
    Quick::from_rng(&mut stream(seed, task))
}

/// The logarithm of a Gamma(shape, 1) draw; the draw itself underflows when the shape is tiny.
pub fn log_gamma(rng: &mut impl Rng, shape: f64) -> f64 {
    let boosted = shape < 1.0;
    let Ok(gamma) = Gamma::new(if boosted { shape + 1.0 } else { shape }, 1.0) else {
        return f64::NEG_INFINITY;
    };
    let log = gamma.sample(rng).ln();
    if boosted { log - rng.sample::<f64, _>(Exp1) / shape } else { log }
}

/// A Beta(`works`, `fails`) draw with its complement. Either shape may be zero, but not both.
pub fn beta(rng: &mut impl Rng, works: f64, fails: f64) -> Chance {
    if works <= 0.0 {
        return Chance::FAILED;
    }
    if fails == 1.0 {
        let drop = -(-rng.sample::<f64, _>(Exp1) / works).exp_m1();
        return Chance { works: 1.0 - drop, fails: drop };
    }
    let log_odds = log_gamma(rng, works) - log_gamma(rng, fails);
    if log_odds.is_nan() {
        // Both shapes are so small that the draw is all or nothing.
        let survives = rng.random::<f64>() * (works + fails) < works;
        return if survives { Chance::WORKING } else { Chance::FAILED };
    }
    let odds = (-log_odds.abs()).exp();
    let larger = Chance { works: 1.0 / (1.0 + odds), fails: odds / (1.0 + odds) };
    if log_odds > 0.0 { larger } else { larger.flipped() }
}

/// An index drawn in proportion to `weights`, which are not negative and not all zero.
pub fn choose(rng: &mut impl Rng, weights: &[f64]) -> usize {
    let mut left = rng.random::<f64>() * weights.iter().sum::<f64>();
    let chosen = weights.iter().position(|weight| {
        left -= weight;
        left < 0.0
    });
    chosen.or_else(|| weights.iter().rposition(|&weight| weight > 0.0)).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beta_draws_have_the_right_moments_at_every_scale() {
        const DRAWS: f64 = 40_000.0;
        let shapes =
            [(3.0, 1.0), (0.4, 2.5), (1e-8, 3e-8), (1e-320, 3e-320), (1e9, 2e9), (2.0, 0.01)];
        for (task, (a, b)) in shapes.into_iter().enumerate() {
            let mut rng = stream([7; 32], task);
            let draws: Vec<f64> = (0..DRAWS as usize).map(|_| beta(&mut rng, a, b).works).collect();
            let moment =
                |k: i32| (0..k).map(|j| (a + j as f64) / (a + b + j as f64)).product::<f64>();
            for k in [1, 2] {
                let found = draws.iter().map(|x| x.powi(k)).sum::<f64>() / DRAWS;
                let error = ((moment(2 * k) - moment(k).powi(2)) / DRAWS).sqrt();
                assert!(
                    (found - moment(k)).abs() < 4.5 * error,
                    "Beta({a}, {b}), moment {k}: {found}"
                );
            }
        }
    }

    #[test]
    fn choices_follow_their_weights() {
        let (mut rng, mut counts) = (stream([2; 32], 0), [0.0_f64; 3]);
        (0..40_000).for_each(|_| counts[choose(&mut rng, &[1.0, 0.0, 3.0])] += 1.0);
        assert!(counts[1] == 0.0 && (counts[0] - 10_000.0).abs() < 4.5 * 7_500f64.sqrt());
    }

    #[test]
    fn a_zero_shape_gives_a_sure_outcome() {
        let mut rng = stream([0; 32], 0);
        assert_eq!(beta(&mut rng, 0.0, 2.0), Chance::FAILED);
        assert_eq!(beta(&mut rng, 2.0, 0.0), Chance::WORKING);
    }
}
