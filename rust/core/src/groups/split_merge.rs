//! Splits a cluster or merges two, with the rates integrated out.
//!
//! Two groups are picked. If they share a cluster, its other members are dealt to one or the other
//! in random order, each by its fit to those dealt so far. If not, the reverse move is tried.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::cluster::{Base, Cluster};
use super::partition::Partition;
use crate::numeric::ln_gamma;

/// Two clusters as they grow.
struct Deal<'a> {
    base: &'a Base,
    sides: [Cluster; 2],
    fits: [f64; 2],
    /// The probability of the deal so far is `chance` × exp(`log_chance`), which saves logs.
    chance: f64,
    log_chance: f64,
}

impl<'a> Deal<'a> {
    fn new(base: &'a Base, sides: [Cluster; 2]) -> Self {
        let fits = sides.map(|side| base.log_marginal(side));
        Self { base, sides, fits, chance: 1.0, log_chance: 0.0 }
    }

    /// `pick` is told the probability of the second side, and says whether the group goes there.
    fn place(&mut self, single: Cluster, pick: impl FnOnce(f64) -> bool) -> bool {
        let grown = self.sides.map(|side| self.base.log_marginal(side + single));
        let gain = (grown[1] - self.fits[1]) - (grown[0] - self.fits[0]);
        let weights = [
            self.sides[0].size as f64,
            self.sides[1].size as f64 * gain.clamp(-200.0, 200.0).exp(),
        ];
        let scale = (weights[0] + weights[1]).recip();
        let second = pick(weights[1] * scale);
        let side = usize::from(second);
        (self.sides[side], self.fits[side]) = (self.sides[side] + single, grown[side]);
        self.chance *= weights[side] * scale;
        if self.chance < 1e-100 {
            (self.log_chance, self.chance) = (self.log_probability(), 1.0);
        }
        second
    }

    fn log_probability(&self) -> f64 {
        self.log_chance + self.chance.ln()
    }
}

impl Partition {
    pub fn split_or_merge(&mut self, base: &Base, rng: &mut impl Rng) {
        let groups = self.labels.len();
        if groups < 2 {
            return;
        }
        let first = rng.random_range(0..groups);
        let pair = [first, (first + rng.random_range(1..groups)) % groups];
        let threshold = -rng.sample::<f64, _>(Exp1);
        if self.labels[pair[0]] == self.labels[pair[1]] {
            self.split(pair, threshold, base, rng);
        } else {
            self.merge(pair, threshold, base, rng);
        }
    }

    fn split(&mut self, pair: [usize; 2], threshold: f64, base: &Base, rng: &mut impl Rng) {
        let mut deal = Deal::new(base, pair.map(|group| self.singles[group]));
        let mut leaving = self.companions(pair, rng);
        leaving.retain(|&group| {
            deal.place(self.singles[group], |chance| rng.random::<f64>() < chance)
        });
        if self.log_odds_of_split(deal.sides, self.count, base) - deal.log_probability() > threshold
        {
            let (old, new) = (self.labels[pair[0]] as usize, self.open());
            leaving.into_iter().chain([pair[1]]).for_each(|group| self.labels[group] = new as u32);
            [self.clusters[old], self.clusters[new]] = deal.sides;
        }
    }

    fn merge(&mut self, pair: [usize; 2], threshold: f64, base: &Base, rng: &mut impl Rng) {
        let [kept, lost] = pair.map(|group| self.labels[group]);
        let sides = [kept, lost].map(|label| self.clusters[label as usize]);
        // The deal's probability only falls, so most merges are refused long before it ends.
        let needed = threshold + self.log_odds_of_split(sides, self.count - 1, base);
        if needed > 0.0 {
            return;
        }
        let mut deal = Deal::new(base, pair.map(|group| self.singles[group]));
        for group in self.companions(pair, rng) {
            deal.place(self.singles[group], |_| self.labels[group] == lost);
            if deal.log_chance < needed {
                return;
            }
        }
        if deal.log_probability() > needed {
            self.labels.iter_mut().filter(|label| **label == lost).for_each(|label| *label = kept);
            self.clusters[kept as usize] = sides[0] + sides[1];
            self.clusters[lost as usize] = Cluster::default();
            self.count -= 1;
        }
    }

    /// The other groups in the pair's clusters, in random order.
    fn companions(&self, pair: [usize; 2], rng: &mut impl Rng) -> Vec<usize> {
        let [first, second] = pair.map(|group| self.labels[group]);
        let (mut groups, mut found) = (vec![0; self.labels.len()], 0);
        // Labels fall at random, so a branch here would be mispredicted half the time.
        for (group, &label) in self.labels.iter().enumerate() {
            groups[found] = group;
            let within = (label == first) | (label == second);
            found += usize::from(within & (group != pair[0]) & (group != pair[1]));
        }
        groups.truncate(found);
        groups.shuffle(rng);
        groups
    }

    /// The posterior odds of two clusters against their union, with which there are `count`.
    fn log_odds_of_split(&mut self, [left, right]: [Cluster; 2], count: usize, base: &Base) -> f64 {
        let weigh = |cluster: Cluster| ln_gamma(cluster.size as f64) + base.log_marginal(cluster);
        self.prior.log_opening(count) + weigh(left) + weigh(right) - weigh(left + right)
    }
}

#[cfg(test)]
mod tests {
    use super::super::concentration::{Concentration, PartitionPrior};
    use super::super::subsets::Subsets;
    use super::*;
    use crate::random::stream;
    use crate::run::Run;

    /// In a chain the other moves would hide a fault in one, so each is tried alone.
    #[test]
    fn each_move_takes_an_exact_draw_to_another() {
        const DRAWS: usize = 20_000;
        let singles = [(0.0, 0.4), (3.0, 1.0), (9.0, 1.0), (20.0, 1.2), (2.0, 2.0)]
            .map(|(failures, exposure)| Cluster { size: 1, failures, exposure });
        let (base, run) = (Base::new(1.5, -1.0).unwrap(), Run::serial());
        let concentration = Concentration::Gamma { shape: 2.0, rate: 1.5 };
        let subsets = Subsets::new(&singles, concentration);
        let (sums, mut rng) = (subsets.sum(&base, &run).unwrap(), stream([5; 32], 0));
        let prior = PartitionPrior::new(concentration, 5);
        let mut state = Partition::new(singles.to_vec(), vec![0; 5], prior);
        for kind in ["urn", "collapsed", "twins", "split-merge"] {
            let (mut seen, mut moved) = ([0.0; 32], 0);
            for _ in 0..DRAWS {
                let sets = sums.draw(&mut rng);
                let label =
                    |g: usize| sets.iter().position(|set| set >> g & 1 == 1).unwrap() as u32;
                state.labels = (0..5).map(label).collect();
                state.clusters.resize(5, Cluster::default());
                state.recount();
                let draw = |&cluster: &Cluster| base.draw_log_rate(cluster, &mut rng);
                let log_rates: Vec<f64> = state.clusters.iter().map(draw).collect();
                match kind {
                    "urn" => state.sweep(&log_rates, &base, &mut rng, &run).unwrap(),
                    "twins" => state.jump(30, &base, &mut rng),
                    "collapsed" => state.move_collapsed(5, &base, &mut rng),
                    _ => (0..5).for_each(|_| state.split_or_merge(&base, &mut rng)),
                }
                let mut after = [0; 6];
                (0..5).for_each(|g| after[state.labels[g] as usize] |= 1 << g);
                after.iter().for_each(|&set| seen[set] += 1.0);
                moved += usize::from(!sets.iter().all(|set| after.contains(set)));
            }
            assert!(moved > DRAWS / 3, "{kind} hardly moves");
            for (set, times) in seen.into_iter().enumerate().skip(1) {
                let expected = DRAWS as f64 * sums.chances(set).0;
                assert!((times - expected).abs() < 4.5 * expected.sqrt() + 1.0, "{kind}: {set:b}");
            }
        }
    }
}
