//! A chain's partition, and the collapsed move of one group to another cluster.

use rand::{Rng, RngExt};

use super::cluster::{Base, Cluster};
use super::concentration::PartitionPrior;

use crate::random::choose;

/// Moves may leave clusters empty, until [`Partition::recount`].
pub struct Partition {
    pub singles: Vec<Cluster>,
    /// The greatest log likelihood that each group can have.
    pub peaks: Vec<f64>,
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
        let mut partition =
            Self { singles: Vec::new(), peaks: Vec::new(), labels, clusters, count: 0, prior };
        partition.set_singles(singles);
        partition
    }

    pub fn set_singles(&mut self, singles: Vec<Cluster>) {
        let peak = |&Cluster { failures, exposure, .. }: &Cluster| {
            if failures > 0.0 { failures * ((failures / exposure).ln() - 1.0) } else { 0.0 }
        };
        self.peaks = singles.iter().map(peak).collect();
        self.singles = singles;
        self.recount();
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
