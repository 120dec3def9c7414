//! Rank-normalised R-hat and effective sample sizes (Vehtari and others, 2021).

use statrs::function::erf::erfc_inv;

use crate::Result;
use crate::error::require;
use crate::numeric::{dot, vectorised};
use crate::run::Run;

const FEWEST_DRAWS: usize = 4;
/// Autocorrelations past this lag are read ever more sparsely, so a stuck chain costs n log n.
const DENSE_LAGS: usize = 400;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mixing {
    pub bulk_ess: f64,
    pub tail_ess: f64,
    pub r_hat: f64,
}

/// The mixing of each quantity. `traces` runs over quantities, then chains, then draws.
pub fn mixing(traces: &[f64], chains: usize, draws: usize, run: &Run) -> Result<Vec<Mixing>> {
    require(chains > 0 && draws >= FEWEST_DRAWS, "diagnostics need at least 4 draws a chain")?;
    require(traces.len().is_multiple_of(chains * draws), "the traces must hold whole chains")?;
    let half = draws / 2;
    let kept = 2 * chains * half;
    // The normal score of every whole and half rank; ties get the mean of their ranks.
    let scores: Vec<f64> = (0..2 * kept)
        .map(|twice| {
            -std::f64::consts::SQRT_2
                * erfc_inv(2.0 * (twice as f64 / 2.0 + 0.625) / (kept as f64 + 0.25))
        })
        .collect();
    let quantities: Vec<&[f64]> = traces.chunks(chains * draws).collect();
    run.map(quantities.len(), traces.len().saturating_mul(100), |quantity| {
        let halves = quantities[quantity]
            .chunks(draws)
            .flat_map(|chain| [&chain[..half], &chain[draws - half..]]);
        let split: Vec<f64> = halves.flatten().copied().collect();
        let sorted = ranked(&split);
        let below = |fraction: f64| {
            let bound = sorted[(fraction * (kept - 1) as f64) as usize].0;
            Spread::of(split.iter().map(|&x| f64::from(u8::from(x <= bound))).collect(), half)
                .ess(run)
        };
        let bulk = Spread::of(normal_scores(&sorted, &scores), half);
        Ok(Mixing {
            bulk_ess: bulk.ess(run)?,
            tail_ess: below(0.05)?.min(below(0.95)?),
            r_hat: bulk
                .r_hat()
                .max(Spread::of(normal_scores(&folded(&sorted), &scores), half).r_hat()),
        })
    })
}

/// The values in order, each with its place among the draws.
fn ranked(values: &[f64]) -> Vec<(f64, usize)> {
    // Whole numbers sort faster than pairs, so the place stands in for a value's last bits. The
    // few values that differ only there are then put right.
    let places = values.len().next_power_of_two() as i64 - 1;
    let key = |(value, place): (&f64, i64)| {
        let bits = value.to_bits() as i64;
        (if bits < 0 { bits ^ i64::MAX } else { bits }) & !places | place
    };
    let mut keys: Vec<i64> = values.iter().zip(0..).map(key).collect();
    keys.sort_unstable();
    let mut sorted: Vec<_> = keys
        .iter()
        .map(|key| (key & places) as usize)
        .map(|place| (values[place], place))
        .collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    sorted
}

/// An even number of ranked values, as their ranked distances from the median.
fn folded(sorted: &[(f64, usize)]) -> Vec<(f64, usize)> {
    let (below, above) = sorted.split_at(sorted.len() / 2);
    let median = below[below.len() - 1].0 / 2.0 + above[0].0 / 2.0;
    let distance =
        |&(x, place): &(f64, usize)| (if x == median { 0.0 } else { (x - median).abs() }, place);
    // The stable sort sees two runs, and only merges them.
    let mut distances: Vec<_> = below.iter().rev().chain(above).map(distance).collect();
    distances.sort_by(|a, b| a.0.total_cmp(&b.0));
    distances
}

/// The normal score of each value's rank, in the order of the draws.
fn normal_scores(sorted: &[(f64, usize)], scores: &[f64]) -> Vec<f64> {
    let (mut normal, mut below) = (vec![0.0; sorted.len()], 0);
    for tie in sorted.chunk_by(|a, b| a.0 == b.0) {
        tie.iter().for_each(|&(_, place)| normal[place] = scores[2 * below + tie.len() - 1]);
        below += tie.len();
    }
    normal
}

/// Chains centred on their own means, with the variance within them and that of all together.
struct Spread {
    centred: Vec<f64>,
    draws: usize,
    within: f64,
    total: f64,
}

impl Spread {
    fn of(mut centred: Vec<f64>, draws: usize) -> Self {
        let (length, chains) = (draws as f64, (centred.len() / draws) as f64);
        let means: Vec<f64> =
            centred.chunks(draws).map(|chain| chain.iter().sum::<f64>() / length).collect();
        for (chain, mean) in centred.chunks_mut(draws).zip(&means) {
            chain.iter_mut().for_each(|value| *value -= mean);
        }
        let overall = means.iter().sum::<f64>() / chains;
        let between =
            means.iter().map(|mean| (mean - overall).powi(2)).sum::<f64>() / (chains - 1.0);
        let within = dot(&centred, &centred) / (chains * (length - 1.0));
        Self { centred, draws, within, total: within * (length - 1.0) / length + between }
    }

    fn is_constant(&self) -> bool {
        self.total < 1e-20
    }

    fn r_hat(&self) -> f64 {
        if self.is_constant() { 1.0 } else { (self.total / self.within).sqrt() }
    }

    /// By Geyer's initial monotone sequence.
    fn ess(&self, run: &Run) -> Result<f64> {
        let size = self.centred.len() as f64;
        if self.is_constant() {
            return Ok(size);
        }
        let correlation = |lag: usize| {
            let products = |chain: &[f64]| {
                vectorised(
                    #[inline(always)]
                    || dot(&chain[lag..], chain),
                )
            };
            let covariance = self.centred.chunks(self.draws).map(products).sum::<f64>() / size;
            if lag == 0 { 1.0 } else { 1.0 - (self.within - covariance) / self.total }
        };
        let (mut time, mut ceiling, mut lag) = (-1.0, f64::INFINITY, 0);
        while lag + 1 < self.draws {
            run.check()?;
            let even = correlation(lag);
            let pair = even + correlation(lag + 1);
            if pair <= 0.0 {
                time += even.max(0.0);
                break;
            }
            let pairs = 1 + lag / DENSE_LAGS;
            ceiling = pair.min(ceiling);
            time += 2.0 * ceiling * pairs as f64;
            lag += 2 * pairs;
        }
        Ok(size / time.max(1.0 / size.log10()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_heed_signs_and_last_bits() {
        let values = [1f64.next_up(), -2.0, 1.0, f64::INFINITY, -2f64.next_up(), 0.5];
        let places = |ranks: &[(f64, usize)]| Vec::from_iter(ranks.iter().map(|rank| rank.1));
        assert_eq!(places(&ranked(&values)), [4, 1, 5, 2, 0, 3]);
        assert_eq!(places(&folded(&ranked(&values))), [5, 2, 0, 1, 4, 3]);
    }
}
