//! The sum over all partitions, by a recursion over subsets in about 3^n / 2 steps.
//!
//! A subset is a bit mask. Its partitions are listed by the cluster that holds its first member.

use rand::{Rng, RngExt};

use super::cluster::{Base, Cluster};
use super::concentration::{Concentration, PartitionPrior};
use crate::Result;
use crate::numeric::{dot, ln_gamma, surviving, vectorised};
use crate::random::choose;
use crate::run::Run;

/// What does not depend on the base.
pub struct Subsets {
    pub totals: Vec<Cluster>,
    groups: usize,
    /// A cluster's prior factor, by size. It carries a typical concentration, which keeps
    /// the factors below within the range of a float.
    log_cohesion: Vec<f64>,
    log_offset: f64,
    /// By number of clusters: the rest of the prior, and that times the chance that a new group
    /// joins a given old one, or starts a cluster.
    prior: Vec<f64>,
    joining: Vec<f64>,
    opening: Vec<f64>,
}

impl Subsets {
    pub fn new(singles: &[Cluster], concentration: Concentration) -> Self {
        let groups = singles.len();
        let mut totals = vec![Cluster::default()];
        for &single in singles {
            totals.extend(totals.clone().into_iter().map(|others| others + single));
        }
        let [mut now, mut next] =
            [groups, groups + 1].map(|n| PartitionPrior::new(concentration, n));
        let tilt = (now.log_factor(groups) - now.log_factor(1)) / (groups - 1).max(1) as f64;
        let log_offset = now.log_factor(1) - tilt;
        let by_count = |prior: &mut PartitionPrior, more: usize| -> Vec<f64> {
            let factor =
                |k: usize| (prior.log_factor(k + more) - k as f64 * tilt - log_offset).exp();
            [0.0].into_iter().chain((1..=groups).map(factor)).collect()
        };
        Self {
            totals,
            groups,
            log_cohesion: (0..=groups).map(|size| tilt + ln_gamma(size as f64)).collect(),
            log_offset,
            prior: by_count(&mut now, 0),
            joining: by_count(&mut next, 0),
            opening: by_count(&mut next, 1),
        }
    }

    pub fn sum(&self, base: &Base, run: &Run) -> Result<Sums<'_>> {
        let (count, width) = (self.totals.len(), self.groups + 1);
        let weigh =
            |&cluster: &Cluster| self.log_cohesion[cluster.size] + base.log_marginal(cluster);
        let log_weights: Vec<f64> = self.totals.iter().map(weigh).collect();
        let (mut log_scales, mut by_count) = (vec![0.0; count], vec![0.0; count * width]);
        by_count[0] = 1.0;
        let mut factors = Vec::with_capacity(count / 2);
        for set in 1..count {
            if set % 64 == 0 {
                run.check()?;
            }
            let mut largest = f64::NEG_INFINITY;
            factors.clear();
            for first in first_clusters(set) {
                let log = log_weights[first] + log_scales[set ^ first];
                largest = if log > largest { log } else { largest };
                factors.push(log);
            }
            vectorised(
                #[inline(always)]
                || factors.iter_mut().for_each(|log| *log = surviving(largest - *log).works),
            );
            let (smaller, own) = by_count.split_at_mut(set * width);
            for (first, factor) in first_clusters(set).zip(&factors) {
                let rest = set ^ first;
                let sums = &smaller[rest * width..][..=self.totals[rest].size];
                own[1..].iter_mut().zip(sums).for_each(|(own, sum)| *own += factor * sum);
            }
            log_scales[set] = largest;
        }
        let total = dot(&by_count[(count - 1) * width..], &self.prior);
        Ok(Sums { subsets: self, log_weights, log_scales, by_count, total })
    }
}

/// The weight of each subset's partitions into each number of clusters, under one base.
pub struct Sums<'a> {
    subsets: &'a Subsets,
    log_weights: Vec<f64>,
    log_scales: Vec<f64>,
    by_count: Vec<f64>,
    total: f64,
}

impl Sums<'_> {
    fn all(&self) -> usize {
        self.log_scales.len() - 1
    }

    fn of(&self, set: usize) -> &[f64] {
        let width = self.subsets.groups + 1;
        &self.by_count[set * width..][..width]
    }

    /// The scale of the partitions of `set` that have the cluster `part`, over that of them all.
    fn factor(&self, set: usize, part: usize) -> f64 {
        (self.log_weights[part] + self.log_scales[set ^ part] - self.log_scales[set]).exp()
    }

    pub fn log_evidence(&self) -> f64 {
        self.subsets.log_offset + self.log_scales[self.all()] + self.total.ln()
    }

    /// Entry k − 1 is the probability of k clusters.
    pub fn count_probabilities(&self) -> Vec<f64> {
        let weights = self.of(self.all()).iter().zip(&self.subsets.prior).skip(1);
        weights.map(|(sum, prior)| sum * prior / self.total).collect()
    }

    /// The probability that `set` is a cluster, and that it is one which a new group joins.
    pub fn chances(&self, set: usize) -> (f64, f64) {
        let (rest, factor) = (self.of(self.all() ^ set), self.factor(self.all(), set) / self.total);
        let Subsets { totals, prior, joining, .. } = self.subsets;
        (
            factor * dot(&prior[1..], rest),
            factor * dot(&joining[1..], rest) * totals[set].size as f64,
        )
    }

    /// The probability that a new group joins no cluster.
    pub fn chance_of_opening(&self) -> f64 {
        dot(self.of(self.all()), &self.subsets.opening) / self.total
    }

    /// The clusters of a partition drawn from the posterior.
    pub fn draw(&self, rng: &mut impl Rng) -> Vec<usize> {
        let (mut set, mut clusters) = (self.all(), Vec::new());
        for later in (0..=choose(rng, &self.count_probabilities())).rev() {
            let (mut left, mut chosen) = (rng.random::<f64>() * self.of(set)[later + 1], set);
            for first in first_clusters(set).filter(|first| self.of(set ^ first)[later] > 0.0) {
                chosen = first;
                left -= self.factor(set, first) * self.of(set ^ first)[later];
                if left < 0.0 {
                    break;
                }
            }
            clusters.push(chosen);
            set ^= chosen;
        }
        clusters
    }
}

/// The subsets of `set` that hold its first member.
fn first_clusters(set: usize) -> impl Iterator<Item = usize> {
    let others = set & (set - 1);
    std::iter::successors(Some(others), move |&some| (some > 0).then(|| (some - 1) & others))
        .map(move |some| some | (set ^ others))
}
