//! Plain loops, compiled for each vector width and chosen at run time. No width changes a result.

use super::Chance;

/// `work`, and all that it calls, must be `#[inline(always)]` to gain anything.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// A dot product over the length of `left`, in an order of addition that suits vectors.
#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left, right) = (left.as_chunks::<16>(), right[..left.len()].as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in left.0.iter().zip(right.0) {
        (0..16).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    let rest: f64 = left.1.iter().zip(right.1).map(|(a, b)| a * b).sum();
    (0..4).map(|i| (lanes[i] + lanes[i + 4]) + (lanes[i + 8] + lanes[i + 12])).sum::<f64>() + rest
}

/// exp(−`hazard`) and its complement, both to the last digit or two, with no branch or call to keep
/// a loop from being vectorised. A negative hazard counts as 0, and NaN as infinite.
#[inline(always)]
pub fn surviving(hazard: f64) -> Chance {
    /// The power of two is built this much too large, so that it is never subnormal.
    const LIFT: u64 = 64;
    /// Adding this rounds to a whole number, which is left in the lowest bits with the bias.
    const ROUNDER: f64 = ((3 << 51) + 1023 + LIFT) as f64;
    /// ln 2 in two parts, of which the first can be multiplied exactly.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    let hazard = if hazard < 750.0 { hazard } else { 750.0 };
    let log = if hazard > 0.0 { -hazard } else { 0.0 };

    let rounded = log * std::f64::consts::LOG2_E + ROUNDER;
    let x = (log - (rounded - ROUNDER) * LN_2[0]) - (rounded - ROUNDER) * LN_2[1];
    let (square, fourth) = (x * x, (x * x) * (x * x));
    let four =
        |[a, b, c, d]: [f64; 4]| (1.0 / a + x * (1.0 / b)) + square * (1.0 / c + x * (1.0 / d));
    let late = four([720.0, 5040.0, 40_320.0, 362_880.0])
        + fourth * four([3_628_800.0, 39_916_800.0, 479_001_600.0, 6_227_020_800.0]);
    let gain = x + square * (four([2.0, 6.0, 24.0, 120.0]) + fourth * late);
    let power = f64::from_bits(rounded.to_bits() << 52);
    let lower = f64::from_bits((1023 - LIFT) << 52);
    Chance {
        works: (power + power * gain) * lower,
        fails: (1.0 - power * lower) - power * lower * gain,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dot_product_takes_every_term_of_the_left_once() {
        let ramp: Vec<f64> = (1..=70).map(f64::from).collect();
        for n in 0..=70 {
            assert_eq!(dot(&ramp[..n], &ramp), (n * (n + 1) * (2 * n + 1) / 6) as f64);
        }
    }

    #[test]
    fn survival_and_its_complement_match_the_library_in_both_tails() {
        let tiny = (0..3000).map(|step| 0.8_f64.powi(step));
        for hazard in tiny.chain((0..80_000).map(|step| f64::from(step) / 100.0)) {
            let Chance { works, fails } = surviving(hazard);
            let close = |found: f64, true_: f64| (found - true_).abs() <= 5e-16 * true_ + 5e-324;
            assert!(close(works, (-hazard).exp()) && close(fails, -(-hazard).exp_m1()), "{hazard}");
        }
        assert_eq!([-1.0, 0.0].map(surviving), [Chance::WORKING; 2]);
        assert_eq!([f64::INFINITY, f64::NAN].map(surviving), [Chance::FAILED; 2]);
    }
}
