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

/// Sums by number of clusters are kept in blocks of this many, which suit vectors.
const LANES: usize = 8;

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

    fn width(&self) -> usize {
        1 + self.groups.next_multiple_of(LANES)
    }

    pub fn sum(&self, base: &Base, run: &Run) -> Result<Sums<'_>> {
        let (count, width) = (self.totals.len(), self.width());
        let weigh =
            |&cluster: &Cluster| self.log_cohesion[cluster.size] + base.log_marginal(cluster);
        let log_weights: Vec<f64> = self.totals.iter().map(weigh).collect();
        let (mut log_scales, mut by_count) = (vec![0.0; count], vec![0.0; count * width]);
        by_count[0] = 1.0;
        let mut factors = vec![0.0; (count / 2).max(LANES)];
        vectorised(
            #[inline(always)]
            || {
                for set in 1..count {
                    if set % 64 == 0 {
                        run.check()?;
                    }
                    let (size, mut largest) = (self.totals[set].size, f64::NEG_INFINITY);
                    let factors = &mut factors[..(1 << (size - 1)).max(LANES)];
                    for (first, log) in first_clusters(set).zip(factors.iter_mut()) {
                        *log = log_weights[first] + log_scales[set ^ first];
                        largest = if *log > largest { *log } else { largest };
                    }
                    log_scales[set] = largest;
                    for block in factors.as_chunks_mut::<LANES>().0 {
                        for log in block {
                            *log = surviving(largest - *log).works;
                        }
                    }
                    for fewest in (0..size).step_by(LANES) {
                        let mut own = [0.0; LANES];
                        for (first, factor) in first_clusters(set).zip(factors.iter()) {
                            let rest = &by_count[(set ^ first) * width + fewest..][..LANES];
                            (0..LANES).for_each(|lane| own[lane] += factor * rest[lane]);
                        }
                        by_count[set * width + fewest + 1..][..LANES].copy_from_slice(&own);
                    }
                }
                Result::Ok(())
            },
        )?;
        let total = dot(&self.prior, &by_count[(count - 1) * width..]);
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
        &self.by_count[set * self.subsets.width()..][..=self.subsets.groups]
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
        let (mut chance, mut joined) = (0.0, 0.0);
        for ((sum, prior), joining) in rest.iter().zip(&prior[1..]).zip(&joining[1..]) {
            (chance, joined) = (chance + sum * prior, joined + sum * joining);
        }
        (factor * chance, factor * joined * totals[set].size as f64)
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
#[inline(always)]
fn first_clusters(set: usize) -> impl Iterator<Item = usize> {
    let others = set & (set - 1);
    std::iter::successors(Some(others), move |&some| (some > 0).then(|| (some - 1) & others))
        .map(move |some| some | (set ^ others))
}
