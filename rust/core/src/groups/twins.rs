//! Splits a cluster into two of nearly the same rate, or joins two such twins.
//!
//! In a large fleet, twins of every size come and go, and moves of single groups take thousands of
//! sweeps to make or undo one. This is a reversible jump (Green, 1995) whose odds sum over all the
//! ways of sharing out the members, so they are only shared out once it is accepted.

use rand::{Rng, RngExt};
use rand_distr::{Exp1, Gamma};

use super::cluster::{Base, Cluster};
use super::partition::Partition;
use crate::numeric::{surviving, vectorised};
use crate::random::choose;

const LANES: usize = 8;

/// Two twins: the weight of the lighter, and their log rates, whose weighted mean is the parent's.
struct Twins {
    weight: f64,
    log_rates: [f64; 2],
    parent: f64,
}

/// Takes each member's log likelihood ratio of the lighter twin to the heavier, and leaves its chance
/// of being in the lighter. Returns the sum of ln(1 + odds). Minus infinity pads the last block.
#[inline(always)]
fn log_growth(blocks: &mut [[f64; LANES]], prior_odds: f64) -> f64 {
    let (mut logs, mut products) = ([0.0; LANES], [1.0; LANES]);
    let mut growth = 0.0;
    // No factor is below 1 / (2 × members), so the product of so few cannot underflow.
    for blocks in blocks.chunks_mut(4) {
        for block in blocks {
            for lane in 0..LANES {
                // A ratio above 1 is taken out as its log, so each factor is between the odds and 2.
                let (log, small) = (block[lane], surviving(block[lane].abs()).works);
                let light = prior_odds * if log <= 0.0 { small } else { 1.0 };
                let factor = light + if log <= 0.0 { 1.0 } else { small };
                logs[lane] += if log <= 0.0 { 0.0 } else { log };
                products[lane] *= factor;
                block[lane] = light / factor;
            }
        }
        let product: f64 = products.iter().product();
        if !(1e-50..1e50).contains(&product) {
            (growth, products) = (growth + product.ln(), [1.0; LANES]);
        }
    }
    growth + logs.iter().sum::<f64>() + products.iter().product::<f64>().ln()
}

fn log_likelihood_ratio(log_rate: f64, against: f64) -> impl Fn(Cluster) -> f64 {
    let (log_gap, gap) = (log_rate - against, against.exp() * (log_rate - against).exp_m1());
    move |cluster| cluster.failures * log_gap - cluster.exposure * gap
}

/// The lighter twin's weight is proposed evenly on the log scale, over this range below a half.
/// Clusters are picked to be split in proportion to it.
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
    /// About the variance of a log rate, given one group's data.
    blur: f64,
    log_rates: Vec<f64>,
    ranges: Vec<f64>,
    members: Vec<Vec<u32>>,
    /// For the members of the last twins that were weighed, the chances of being in the lighter.
    chances: Vec<f64>,
}

impl Partition {
    /// Expects no empty clusters, and leaves none.
    pub fn jump(&mut self, tries: usize, base: &Base, rng: &mut impl Rng) {
        let log_rates = self.clusters.iter().map(|&c| base.draw_log_rate(c, rng)).collect();
        let ranges = self.clusters.iter().copied().map(log_weight_range).collect();
        let mut members: Vec<_> =
            self.clusters.iter().map(|c| Vec::with_capacity(c.size)).collect();
        (0..).zip(&self.labels).for_each(|(group, &label)| members[label as usize].push(group));
        let failures: f64 = self.clusters.iter().map(|cluster| cluster.failures).sum();
        let blur = (failures / self.labels.len() as f64 + 1.0).recip();
        let chances = Vec::with_capacity(self.labels.len() + LANES);
        let mut jumps = Jumps { partition: self, base, blur, log_rates, ranges, members, chances };
        // Splits go on until one is refused, and then joins do. The count of clusters then
        // travels further than by a random walk.
        let mut splitting = rng.random();
        for _ in 0..tries {
            let threshold = -rng.sample::<f64, _>(Exp1);
            let moved =
                if splitting { jumps.split(threshold, rng) } else { jumps.join(threshold, rng) };
            splitting ^= !moved;
        }
        for (label, members) in (0..).zip(jumps.members) {
            members.into_iter().for_each(|group| self.labels[group as usize] = label);
        }
        self.count = self.clusters.len();
    }
}

impl Jumps<'_> {
    fn split(&mut self, threshold: f64, rng: &mut impl Rng) -> bool {
        let label = choose(rng, &self.ranges);
        let (whole, parent) = (self.partition.clusters[label], self.log_rates[label]);
        if whole.size < 2 {
            return false;
        }
        let weight = 0.5 * (-self.ranges[label] * rng.random::<f64>()).exp();
        let gap = reach(whole, weight) * (2.0 * rng.random::<f64>() - 1.0);
        let log_rates = [parent + (1.0 - weight) * gap, parent - weight * gap];
        let log_odds = self.log_odds(&Twins { weight, log_rates, parent }, whole, &[label]);
        if log_odds.is_nan() || log_odds <= threshold {
            return false;
        }
        // Members fall at random, so a branch here would often be mispredicted.
        let (mut sides, mut sizes) = ([0, 1].map(|_| self.members[label].clone()), [0; 2]);
        for (&group, &chance) in self.members[label].iter().zip(&self.chances) {
            let light = usize::from(rng.random::<f64>() < chance);
            (sides[0][sizes[0]], sides[1][sizes[1]]) = (group, group);
            sizes = [sizes[0] + light, sizes[1] + 1 - light];
        }
        if sizes.contains(&0) {
            return false;
        }
        self.remove(label);
        for ((mut members, size), log_rate) in sides.into_iter().zip(sizes).zip(log_rates) {
            members.truncate(size);
            let singles = members.iter().map(|&group| self.partition.singles[group as usize]);
            self.add(singles.fold(Cluster::default(), |sum, one| sum + one), log_rate, members);
        }
        true
    }

    fn join(&mut self, threshold: f64, rng: &mut impl Rng) -> bool {
        let count = self.members.len();
        if count < 2 {
            return false;
        }
        let first = rng.random_range(0..count);
        let gaps = self.log_rates.iter().map(|log_rate| log_rate - self.log_rates[first]);
        let mut closeness: Vec<f64> = gaps.map(|gap| self.closeness(gap)).collect();
        closeness[first] = 0.0;
        let mut pair = [first, choose(rng, &closeness)];
        let [left, right] = pair.map(|label| self.partition.clusters[label]);
        let shares = [left, right].map(|side| {
            Gamma::new(side.size as f64, 1.0).map_or(f64::NAN, |gamma| rng.sample(gamma))
        });
        if shares[0] > shares[1] {
            pair.reverse();
        }
        let (whole, weight) = (left + right, shares[0].min(shares[1]) / (shares[0] + shares[1]));
        let log_rates = pair.map(|label| self.log_rates[label]);
        let gap = log_rates[0] - log_rates[1];
        let twins = Twins { weight, log_rates, parent: log_rates[1] + weight * gap };
        let reachable = 2.0 * weight * whole.size as f64 >= 1.0 && gap.abs() < reach(whole, weight);
        let accepted = reachable && -self.log_odds(&twins, whole, &pair) > threshold;
        if accepted {
            let mut members = self.remove(pair[0].max(pair[1]));
            members.extend(self.remove(pair[0].min(pair[1])));
            self.add(whole, twins.parent, members);
        }
        accepted
    }

    /// A cluster picks another to join in proportion to this, given the gap in log rate.
    fn closeness(&self, gap: f64) -> f64 {
        (self.blur + gap * gap).recip()
    }

    fn add(&mut self, cluster: Cluster, log_rate: f64, members: Vec<u32>) {
        self.partition.clusters.push(cluster);
        self.log_rates.push(log_rate);
        self.ranges.push(log_weight_range(cluster));
        self.members.push(members);
    }

    fn remove(&mut self, label: usize) -> Vec<u32> {
        self.partition.clusters.swap_remove(label);
        self.log_rates.swap_remove(label);
        self.ranges.swap_remove(label);
        self.members.swap_remove(label)
    }

    /// The Metropolis-Hastings ratio of a split of `whole`, which is now the clusters `labels`. NaN,
    /// which refuses the move in both directions, if a likelihood ratio is beyond the range of a float.
    fn log_odds(&mut self, twins: &Twins, whole: Cluster, labels: &[usize]) -> f64 {
        let Twins { weight, log_rates: [light, heavy], parent } = *twins;
        let (log_ratio, singles) = (log_likelihood_ratio(light, heavy), &self.partition.singles);
        self.chances.clear();
        for &label in labels {
            let members = self.members[label].iter();
            self.chances.extend(members.map(|&group| log_ratio(singles[group as usize])));
        }
        self.chances.resize(whole.size.next_multiple_of(LANES), f64::NEG_INFINITY);
        // All members in the heavier twin, times each one's chance to be in the lighter instead.
        let fit = whole.size as f64 * (-weight).ln_1p()
            + log_likelihood_ratio(heavy, parent)(whole)
            + vectorised(
                #[inline(always)]
                || log_growth(self.chances.as_chunks_mut().0, weight / (1.0 - weight)),
            );
        let count = self.members.len() + 1 - labels.len();
        let prior = self.partition.prior.log_opening(count)
            + (self.base.log_density(light) + self.base.log_density(heavy))
            - self.base.log_density(parent);

        let own = self.closeness(light - heavy);
        let (mut ranges, mut rivals) = (log_weight_range(whole), [own; 2]);
        for other in (0..self.members.len()).filter(|other| !labels.iter().any(|l| l == other)) {
            ranges += self.ranges[other];
            rivals[0] += self.closeness(self.log_rates[other] - light);
            rivals[1] += self.closeness(self.log_rates[other] - heavy);
        }
        // Either twin may pick the other. The weight has the prior 1 / (w (1 − w)).
        let joining = (own / rivals[0] + own / rivals[1]) / (count + 1) as f64;
        let splitting = (1.0 - weight) / (ranges * 2.0 * reach(whole, weight));
        let log_odds = prior + fit + (joining / splitting).ln();
        if log_odds.is_finite() { log_odds } else { f64::NAN }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_growth_in_blocks_is_that_of_each_member_in_turn() {
        for (prior_odds, members) in [(0.7, 2_usize), (0.1, 50), (1e-7, 3000), (1.0, 3000)] {
            let mut logs = Vec::from_iter((0..members).map(|i| (i % 40) as f64 * 0.7 - 9.0));
            let odds = Vec::from_iter(logs.iter().map(|log| prior_odds * log.exp()));
            logs.resize(members.next_multiple_of(LANES), f64::NEG_INFINITY);
            let found = log_growth(logs.as_chunks_mut().0, prior_odds);
            let expected: f64 = odds.iter().map(|odds| odds.ln_1p()).sum();
            assert!((found - expected).abs() < 1e-12 * (1.0 + expected), "{members}");
            for (chance, odds) in logs.iter().zip(odds) {
                assert!((chance * (1.0 + odds) / odds - 1.0).abs() < 1e-14);
            }
        }
    }
}
