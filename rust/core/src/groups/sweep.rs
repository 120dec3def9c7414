//! Moves every group in turn, given the clusters' rates: the Pólya urn.
//!
//! Chains spend most of their time here. With the rates integrated out, each weight would cost
//! two logarithms more.

use rand::{Rng, RngExt};

use super::cluster::{Base, Cluster};
use super::partition::Partition;
use crate::Result;
use crate::numeric::vectorised;
use crate::random::choose;
use crate::run::Run;

/// Rates stay put during a sweep, so likelihoods are found for this many groups at a time.
const BATCH: usize = 48;
/// Smaller log likelihoods are raised to this, which is lost in any total above `LEAST_TOTAL`.
const LEAST_LOG_WEIGHT: f32 = -80.0;
const LEAST_TOTAL: f64 = 1e-15;

struct Batch {
    failures: [f64; BATCH],
    exposure: [f64; BATCH],
    peaks: [f64; BATCH],
}

/// A cluster with its rate.
struct Rated {
    log_rate: f64,
    rate: f64,
    size: f64,
    /// For each group in the batch, over the greatest that the group can have.
    likelihoods: [f32; BATCH],
}

impl Rated {
    fn new(log_rate: f64, size: f64) -> Self {
        Self { log_rate, rate: log_rate.exp().min(f64::MAX), size, likelihoods: [0.0; BATCH] }
    }

    fn meet(&mut self, batch: &Batch) {
        let (log_rate, rate) = (self.log_rate, self.rate);
        vectorised(
            #[inline(always)]
            || {
                for (at, log) in self.likelihoods.iter_mut().enumerate() {
                    *log = (batch.failures[at] * log_rate
                        - batch.exposure[at] * rate
                        - batch.peaks[at]) as f32;
                }
                for likelihood in &mut self.likelihoods {
                    *likelihood = exp(*likelihood);
                }
            },
        );
    }
}

impl Partition {
    pub fn sweep(
        &mut self,
        log_rates: &[f64],
        base: &Base,
        rng: &mut impl Rng,
        run: &Run,
    ) -> Result<()> {
        let rated =
            |(&log_rate, cluster): (&f64, &Cluster)| Rated::new(log_rate, cluster.size as f64);
        let mut urn: Vec<Rated> = log_rates.iter().zip(&self.clusters).map(rated).collect();
        let (mut ends, mut priced, mut opening) = (vec![0.0; urn.len()], usize::MAX, 0.0);
        let mut batch =
            Batch { failures: [0.0; BATCH], exposure: [0.0; BATCH], peaks: [0.0; BATCH] };
        let batches = self.singles.chunks(BATCH).zip(self.peaks.chunks(BATCH));
        for (number, (labels, (singles, peaks))) in
            self.labels.chunks_mut(BATCH).zip(batches).enumerate()
        {
            if number % 16 == 15 {
                run.check()?;
            }
            for (at, single) in singles.iter().enumerate() {
                (batch.failures[at], batch.exposure[at]) = (single.failures, single.exposure);
                batch.peaks[at] = peaks[at];
            }
            urn.iter_mut()
                .filter(|cluster| cluster.size > 0.0)
                .for_each(|cluster| cluster.meet(&batch));
            for (at, (label, &single)) in labels.iter_mut().zip(singles).enumerate() {
                urn[*label as usize].size -= 1.0;
                self.count -= usize::from(urn[*label as usize].size == 0.0);
                if priced != self.count {
                    (priced, opening) = (self.count, self.prior.log_opening(self.count).exp());
                }
                let mut total = 0.0;
                for (end, cluster) in ends.iter_mut().zip(&urn) {
                    total += cluster.size * f64::from(cluster.likelihoods[at]);
                    *end = total;
                }
                // A new cluster is rare, so its weight is only bounded until a draw lands on it.
                let place = rng.random::<f64>() * (total + opening);
                let sound = total + opening > LEAST_TOTAL;
                let mut chosen = ends.iter().filter(|&&end| end <= place).count();
                if chosen == urn.len() || !sound {
                    let log_alone = opening.ln() + base.log_marginal(single);
                    if !(sound && place - total < (log_alone - peaks[at]).exp()) {
                        chosen = choose_by_logs(&urn, single, log_alone, rng);
                    }
                }
                if chosen == urn.len() {
                    let mut new = Rated::new(base.draw_log_rate(single, rng), 0.0);
                    new.meet(&batch);
                    chosen = urn.iter().position(|cluster| cluster.size == 0.0).unwrap_or(chosen);
                    if chosen == urn.len() {
                        urn.push(new)
                    } else {
                        urn[chosen] = new
                    }
                    ends.resize(urn.len(), 0.0);
                    self.count += 1;
                }
                urn[chosen].size += 1.0;
                *label = chosen as u32;
            }
        }
        self.clusters.resize(urn.len(), Cluster::default());
        self.recount();
        Ok(())
    }
}

/// The same choice without bounds or underflow. The label past the last is a new cluster.
fn choose_by_logs(urn: &[Rated], single: Cluster, log_alone: f64, rng: &mut impl Rng) -> usize {
    let log = |c: &Rated| c.size.ln() + single.failures * c.log_rate - single.exposure * c.rate;
    let mut weights: Vec<f64> = urn.iter().map(log).chain([log_alone]).collect();
    let largest = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    weights.iter_mut().for_each(|weight| *weight = (*weight - largest).exp());
    choose(rng, &weights)
}

/// The exponential of a value up to about 0, to single precision, in a form that the compiler vectorises.
#[inline(always)]
fn exp(value: f32) -> f32 {
    /// Adding this rounds to a whole number, which is left in the lowest bits with the bias.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    let value = if value > LEAST_LOG_WEIGHT { value } else { LEAST_LOG_WEIGHT };

    let rounded = value * std::f32::consts::LOG2_E + ROUNDER;
    let x = value - (rounded - ROUNDER) * std::f32::consts::LN_2;
    let square = x * x;
    let late = 1.0 / 24.0 + x * (1.0 / 120.0) + square * (1.0 / 720.0);
    let series = 1.0 + x + square * (0.5 + x * (1.0 / 6.0) + square * late);
    series * f32::from_bits(rounded.to_bits() << 23)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_exponential_has_single_precision() {
        for value in (-80_000..1000).map(|step| step as f32 / 1000.0) {
            let error = f64::from(exp(value)) / f64::from(value).exp() - 1.0;
            assert!(error.abs() < 4e-7 * (1.0 + f64::from(value.abs()) / 4.0), "{value}");
        }
        assert!([f32::NEG_INFINITY, f32::NAN, -1e30, -81.0].iter().all(|&x| exp(x) < 1e-34));
    }
}
