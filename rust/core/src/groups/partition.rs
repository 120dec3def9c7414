//! A chain's partition, and the moves that take one group to another cluster.

use rand::{Rng, RngExt};

use super::cluster::{Base, Cluster};
use super::concentration::PartitionPrior;
use crate::Result;
use crate::random::choose;
use crate::run::Run;

/// A weight this far below the largest, on the log scale, is lost in their sum.
const NEGLIGIBLE: f64 = -50.0;
const WEIGHTS_PER_CHECK: usize = 100_000;

/// Moves may leave clusters empty, until [`Partition::recount`].
pub struct Partition {
    pub singles: Vec<Cluster>,
    pub labels: Vec<u32>,
    pub clusters: Vec<Cluster>,
    /// The clusters that are not empty.
    pub count: usize,
    pub prior: PartitionPrior,
}

impl Partition {
    /// Every label must be below the number of groups.
    pub fn new(singles: Vec<Cluster>, labels: Vec<u32>, prior: PartitionPrior) -> Self {
        let clusters = vec![Cluster::default(); singles.len()];
        let mut partition = Self { singles, labels, clusters, count: 0, prior };
        partition.recount();
        partition
    }

    /// Adds up each cluster afresh, and numbers those that are not empty from 0.
    pub fn recount(&mut self) {
        self.clusters = self.totals(&self.singles);
        self.drop_empty();
    }

    pub fn totals(&self, singles: &[Cluster]) -> Vec<Cluster> {
        let mut clusters = vec![Cluster::default(); self.clusters.len()];
        for (&label, &single) in self.labels.iter().zip(singles) {
            clusters[label as usize] = clusters[label as usize] + single;
        }
        clusters
    }

    pub fn drop_empty(&mut self) {
        self.count = 0;
        let mut renamed = Vec::with_capacity(self.clusters.len());
        for cluster in &self.clusters {
            renamed.push(self.count as u32);
            self.count += usize::from(cluster.size > 0);
        }
        if self.count < self.clusters.len() {
            self.labels.iter_mut().for_each(|label| *label = renamed[*label as usize]);
            self.clusters.retain(|cluster| cluster.size > 0);
        }
    }

    /// The label for a new cluster.
    pub fn open(&mut self) -> usize {
        self.count += 1;
        self.clusters.iter().position(|cluster| cluster.size == 0).unwrap_or_else(|| {
            self.clusters.push(Cluster::default());
            self.clusters.len() - 1
        })
    }

    /// Moves every group in turn, given the clusters' rates: the Pólya urn.
    /// A weight costs one exponential, against two logs more when the rates are integrated out.
    pub fn sweep(
        &mut self,
        log_rates: &[f64],
        base: &Base,
        rng: &mut impl Rng,
        run: &Run,
    ) -> Result<()> {
        let with_size = |(&log_rate, cluster): (&f64, &Cluster)| Rated::new(log_rate, cluster.size);
        let mut rated: Vec<Rated> = log_rates.iter().zip(&self.clusters).map(with_size).collect();
        let (mut ends, mut unchecked) = (vec![0.0; rated.len()], 0);
        let (mut priced, mut log_opening) = (usize::MAX, 0.0);
        for (label, &single) in self.labels.iter_mut().zip(&self.singles) {
            unchecked += rated.len();
            if unchecked > WEIGHTS_PER_CHECK {
                unchecked = 0;
                run.check()?;
            }
            let own = &mut rated[*label as usize];
            own.size -= 1.0;
            if own.size == 0.0 {
                *own = Rated::EMPTY;
                self.count -= 1;
            }
            if priced != self.count {
                (priced, log_opening) = (self.count, self.prior.log_opening(self.count));
            }
            let alone = log_opening + base.log_marginal(single);
            let mut largest = alone;
            for (end, cluster) in ends.iter_mut().zip(&rated) {
                *end = single.failures * cluster.log_rate - single.exposure * cluster.rate
                    + cluster.log_open;
                largest = if *end > largest { *end } else { largest };
            }
            let mut total = 0.0;
            for (end, cluster) in ends.iter_mut().zip(&rated) {
                total += cluster.size * (*end - largest).max(NEGLIGIBLE).exp();
                *end = total;
            }
            let place = rng.random::<f64>() * (total + (alone - largest).max(NEGLIGIBLE).exp());
            let mut chosen = ends.iter().filter(|&&end| end <= place).count();
            if chosen == rated.len() {
                chosen = rated.iter().position(|cluster| cluster.size == 0.0).unwrap_or(chosen);
                rated.resize(rated.len().max(chosen + 1), Rated::EMPTY);
                ends.resize(rated.len(), 0.0);
                rated[chosen] = Rated::new(base.draw_log_rate(single, rng), 0);
                self.count += 1;
            }
            rated[chosen].size += 1.0;
            *label = chosen as u32;
        }
        self.clusters.resize(rated.len(), Cluster::default());
        self.recount();
        Ok(())
    }

    /// Moves some groups chosen at random, with the rates integrated out.
    pub fn move_collapsed(&mut self, moves: usize, base: &Base, rng: &mut impl Rng) {
        let mut fits: Vec<f64> = self.clusters.iter().map(|&c| base.log_marginal(c)).collect();
        let mut weights = Vec::new();
        for _ in 0..moves {
            let group = rng.random_range(0..self.labels.len());
            let (single, from) = (self.singles[group], self.labels[group] as usize);
            self.clusters[from] = self.without(group);
            self.count -= usize::from(self.clusters[from].size == 0);
            fits[from] = base.log_marginal(self.clusters[from]);

            weights.clear();
            weights.extend(self.clusters.iter().zip(&fits).map(
                |(&cluster, fit)| match cluster.size {
                    0 => f64::NEG_INFINITY,
                    _ => base.log_marginal(cluster + single) - fit,
                },
            ));
            weights.push(self.prior.log_opening(self.count) + base.log_marginal(single));
            let largest = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let sizes = self.clusters.iter().map(|cluster| cluster.size).chain([1]);
            weights
                .iter_mut()
                .zip(sizes)
                .for_each(|(w, size)| *w = size as f64 * (*w - largest).exp());

            let chosen = choose(rng, &weights);
            let to = if chosen == self.clusters.len() { self.open() } else { chosen };
            self.labels[group] = to as u32;
            self.clusters[to] = self.clusters[to] + single;
            fits.resize(self.clusters.len(), 0.0);
            fits[to] = base.log_marginal(self.clusters[to]);
        }
    }

    /// The rest of a group's cluster.
    fn without(&self, group: usize) -> Cluster {
        let (single, label) = (self.singles[group], self.labels[group]);
        let whole = self.clusters[label as usize];
        let exposure = whole.exposure - single.exposure;
        if whole.size == 1 {
            Cluster::default()
        } else if exposure > 1e-6 * single.exposure {
            Cluster { size: whole.size - 1, failures: whole.failures - single.failures, exposure }
        } else {
            // The difference has lost its digits.
            let others = (0..self.labels.len()).filter(|&g| g != group && self.labels[g] == label);
            others.fold(Cluster::default(), |sum, other| sum + self.singles[other])
        }
    }
}

#[derive(Clone, Copy)]
struct Rated {
    log_rate: f64,
    rate: f64,
    size: f64,
    /// 0, or minus infinity for an empty cluster, which must not set the scale of the weights.
    log_open: f64,
}

impl Rated {
    const EMPTY: Self = Self { log_rate: 0.0, rate: 0.0, size: 0.0, log_open: f64::NEG_INFINITY };

    fn new(log_rate: f64, size: usize) -> Self {
        Self { log_rate, rate: log_rate.exp().min(f64::MAX), size: size as f64, log_open: 0.0 }
    }
}
