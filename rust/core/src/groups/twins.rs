//! Splits a cluster into two of nearly the same rate, or joins two such twins.
//!
//! In a large fleet, twins of every size come and go, and moves of single groups take thousands of
//! sweeps to make or undo one. This is a reversible jump (Green, 1995) whose odds sum over all the
//! ways of sharing out the members, so they are only shared out once it is accepted.

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::cluster::{Base, Cluster};
use super::partition::Partition;
use crate::numeric::{surviving, vectorised};
use crate::random::beta;

/// Two twins: the weight of the lighter, and their log rates, whose weighted mean is the parent's.
struct Twins {
    weight: f64,
    log_rates: [f64; 2],
    parent: f64,
}

impl Twins {
    /// A group's odds of being in the lighter twin.
    fn odds(&self) -> impl Fn(Cluster) -> f64 {
        let prior_odds = self.weight / (1.0 - self.weight);
        let log_ratio = log_likelihood_ratio(self.log_rates[0], self.log_rates[1]);
        move |single| prior_odds * log_ratio(single).exp()
    }

    /// The sum over `members` of ln(1 + [`Self::odds`]).
    #[inline(always)]
    fn log_growth(&self, singles: &[Cluster], members: [&[u32]; 2]) -> f64 {
        const BLOCK: usize = 16;
        let prior_odds = self.weight / (1.0 - self.weight);
        let log_ratio = log_likelihood_ratio(self.log_rates[0], self.log_rates[1]);
        let (mut log_product, mut product) = (0.0, 1.0);
        for block in members[0].chunks(BLOCK).chain(members[1].chunks(BLOCK)) {
            let mut terms = [f64::NEG_INFINITY; BLOCK];
            // A ratio above 1 is taken out as its log, so every factor lies between the odds and 2.
            for (log, &group) in terms.iter_mut().zip(block) {
                *log = log_ratio(singles[group as usize]);
                log_product += if *log <= 0.0 { 0.0 } else { *log };
            }
            for term in &mut terms[..block.len().next_multiple_of(BLOCK / 2)] {
                let small = surviving(term.abs()).works;
                *term = if *term <= 0.0 { 1.0 + prior_odds * small } else { small + prior_odds };
            }
            product *= terms[..block.len()].iter().product::<f64>();
            if !(1e-100..1e100).contains(&product) {
                (log_product, product) = (log_product + f64::ln(product), 1.0);
            }
        }
        log_product + f64::ln(product)
    }
}

fn log_likelihood_ratio(log_rate: f64, against: f64) -> impl Fn(Cluster) -> f64 {
    let (log_gap, gap) = (log_rate - against, against.exp() * (log_rate - against).exp_m1());
    move |cluster| cluster.failures * log_gap - cluster.exposure * gap
}

/// The lighter twin's weight is proposed evenly on the log scale, over this range below a half.
fn log_weight_range(whole: Cluster) -> f64 {
    (whole.size as f64).ln()
}

/// The gap in log rate is proposed evenly within this reach: about what the data cannot detect.
fn reach(whole: Cluster, weight: f64) -> f64 {
    let size = whole.size as f64;
    let deviations = (2.0 / (weight * size.sqrt()).sqrt()).min(3.0);
    deviations / (whole.failures / size + 1.0).sqrt()
}

struct Jumps<'a> {
    partition: &'a mut Partition,
    base: &'a Base,
    log_rates: Vec<f64>,
    members: Vec<Vec<u32>>,
}

impl Partition {
    /// Expects no empty clusters, and leaves none.
    pub fn jump(&mut self, tries: usize, base: &Base, rng: &mut impl Rng) {
        let log_rates = self.clusters.iter().map(|&c| base.draw_log_rate(c, rng)).collect();
        let mut members: Vec<_> =
            self.clusters.iter().map(|c| Vec::with_capacity(c.size)).collect();
        (0..).zip(&self.labels).for_each(|(group, &label)| members[label as usize].push(group));
        let mut jumps = Jumps { partition: self, base, log_rates, members };
        for _ in 0..tries {
            let threshold = -rng.sample::<f64, _>(Exp1);
            if rng.random() { jumps.split(threshold, rng) } else { jumps.join(threshold, rng) }
        }
        for (label, members) in (0..).zip(jumps.members) {
            members.into_iter().for_each(|group| self.labels[group as usize] = label);
        }
        self.count = self.clusters.len();
    }
}

impl Jumps<'_> {
    fn split(&mut self, threshold: f64, rng: &mut impl Rng) {
        let count = self.members.len();
        let label = rng.random_range(0..count);
        let (whole, parent) = (self.partition.clusters[label], self.log_rates[label]);
        if whole.size < 2 {
            return;
        }
        let weight = 0.5 * (-log_weight_range(whole) * rng.random::<f64>()).exp();
        let gap = reach(whole, weight) * (2.0 * rng.random::<f64>() - 1.0);
        let twins = Twins {
            weight,
            log_rates: [parent + (1.0 - weight) * gap, parent - weight * gap],
            parent,
        };
        if self.log_odds(&twins, whole, &[label], count) > threshold {
            let (odds, singles) = (twins.odds(), &self.partition.singles);
            let (mut sides, mut totals) = ([Vec::new(), Vec::new()], [Cluster::default(); 2]);
            for &group in &self.members[label] {
                let side =
                    usize::from(rng.random::<f64>() * (1.0 + odds(singles[group as usize])) < 1.0);
                sides[side].push(group);
                totals[side] = totals[side] + singles[group as usize];
            }
            if totals.iter().all(|total| total.size > 0) {
                self.remove(label);
                self.members.extend(sides);
                self.log_rates.extend(twins.log_rates);
                self.partition.clusters.extend(totals);
            }
        }
    }

    fn join(&mut self, threshold: f64, rng: &mut impl Rng) {
        let count = self.members.len();
        if count < 2 {
            return;
        }
        let first = rng.random_range(0..count);
        let mut pair = [first, (first + rng.random_range(1..count)) % count];
        let [left, right] = pair.map(|label| self.partition.clusters[label]);
        let share = beta(rng, left.size as f64, right.size as f64);
        if share.works > share.fails {
            pair.reverse();
        }
        let (whole, weight) = (left + right, share.works.min(share.fails));
        let log_rates = pair.map(|label| self.log_rates[label]);
        let gap = log_rates[0] - log_rates[1];
        let twins = Twins { weight, log_rates, parent: log_rates[1] + weight * gap };
        let reachable = 2.0 * weight * whole.size as f64 >= 1.0 && gap.abs() < reach(whole, weight);
        if reachable && -self.log_odds(&twins, whole, &pair, count - 1) > threshold {
            let mut members = self.remove(pair[0].max(pair[1]));
            members.extend(self.remove(pair[0].min(pair[1])));
            self.members.push(members);
            self.log_rates.push(twins.parent);
            self.partition.clusters.push(whole);
        }
    }

    fn remove(&mut self, label: usize) -> Vec<u32> {
        self.log_rates.swap_remove(label);
        self.partition.clusters.swap_remove(label);
        self.members.swap_remove(label)
    }

    /// The Metropolis-Hastings ratio of a split, from `count` clusters. NaN, which refuses the move
    /// in both directions, if a likelihood ratio is beyond the range of a float.
    fn log_odds(&mut self, twins: &Twins, whole: Cluster, labels: &[usize], count: usize) -> f64 {
        // All members in the heavier twin, times each one's chance to be in the lighter instead.
        let mut log_product = whole.size as f64 * (-twins.weight).ln_1p()
            + log_likelihood_ratio(twins.log_rates[1], twins.parent)(whole);
        let members = [0, 1].map(|i| labels.get(i).map_or(&[][..], |&label| &self.members[label]));
        log_product += vectorised(
            #[inline(always)]
            || twins.log_growth(&self.partition.singles, members),
        );
        let [light, heavy] = twins.log_rates.map(|log_rate| self.base.log_density(log_rate));
        let prior = self.partition.prior.log_opening(count) + light + heavy
            - self.base.log_density(twins.parent);
        // The weight has the prior 1 / (w (1 − w)). One of `count` clusters is picked to be split,
        // and one of count (count + 1) / 2 pairs to be joined.
        let proposal = log_weight_range(whole) / (1.0 - twins.weight)
            * (2.0 * reach(whole, twins.weight))
            * (2.0 / (count + 1) as f64);
        let log_odds = prior + log_product + proposal.ln();
        if log_odds.is_finite() { log_odds } else { f64::NAN }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_growth_in_blocks_is_that_of_each_member_in_turn() {
        let single = |i: u32| Cluster { size: 1, failures: f64::from(i % 40), exposure: 9.0 };
        let (singles, members) = (Vec::from_iter((0..3000).map(single)), Vec::from_iter(0..3000));
        for (weight, first, last) in [(0.4, 1, 2), (0.1, 9, 50), (1e-4, 17, 3000)] {
            let twins = Twins { weight, log_rates: [1.0, 0.3], parent: 0.0 };
            let odds = twins.odds();
            let expected: f64 = singles[..last].iter().map(|&single| odds(single).ln_1p()).sum();
            let found = twins.log_growth(&singles, [&members[..first], &members[first..last]]);
            assert!((found - expected).abs() < 1e-12 * (1.0 + expected), "{last}");
        }
    }
}
