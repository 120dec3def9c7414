//! Kept draws. Each is a label for every group and a rate for every cluster.

use std::ops::Range;

use rand::{Rng, RngExt};

use super::cluster::{Base, Cluster};
use crate::Result;
use crate::error::require;
use crate::run::Run;

/// A draw's number of clusters, concentration, base shape, log base scale, Weibull shape, and the
/// log rate of a new group.
pub const SHARED_VALUES: usize = 6;

/// The draws of one chain.
pub struct Trace {
    labels: Vec<u32>,
    log_rates: Vec<f64>,
    shared: Vec<[f64; SHARED_VALUES]>,
}

impl Trace {
    pub fn new(groups: usize, draws: usize) -> Self {
        Self {
            labels: Vec::with_capacity(groups * draws),
            log_rates: Vec::new(),
            shared: Vec::new(),
        }
    }

    /// Keeps a draw, and draws a new group to go with it.
    pub fn push(
        &mut self,
        labels: &[u32],
        log_rates: &[f64],
        concentration: f64,
        base: &Base,
        shape: f64,
        rng: &mut impl Rng,
    ) {
        let place = rng.random::<f64>() * (labels.len() as f64 + concentration);
        let new = match labels.get(place as usize) {
            Some(&label) if place.is_finite() => log_rates[label as usize],
            _ => base.draw_log_rate(Cluster::default(), rng),
        };
        self.labels.extend_from_slice(labels);
        self.log_rates.extend_from_slice(log_rates);
        let clusters = log_rates.len() as f64;
        self.shared.push([clusters, concentration, base.shape, base.scale.ln(), shape, new]);
    }
}

#[derive(Clone, Copy)]
pub struct Draw<'a> {
    pub labels: &'a [u32],
    pub log_rates: &'a [f64],
    pub shared: &'a [f64; SHARED_VALUES],
}

pub struct Draws {
    groups: usize,
    traces: Vec<Trace>,
}

impl Draws {
    pub(super) fn new(groups: usize, traces: Vec<Trace>) -> Self {
        Self { groups, traces }
    }

    /// From the parts of every draw, laid end to end.
    pub fn restore(
        groups: usize,
        labels: Vec<u32>,
        log_rates: Vec<f64>,
        shared: Vec<[f64; SHARED_VALUES]>,
    ) -> Result<Self> {
        let sound = |(labels, shared): (&[u32], &[f64; SHARED_VALUES])| {
            let [clusters, concentration, base_shape, log_scale, shape, new] = *shared;
            (clusters.fract() == 0.0 && clusters <= groups as f64)
                && labels.iter().all(|&label| f64::from(label) < clusters)
                && (concentration >= 0.0 && base_shape > 0.0 && (0.01..100.0).contains(&shape))
                && (base_shape + log_scale + new).is_finite()
        };
        let whole = !shared.is_empty()
            && groups > 0
            && Some(labels.len()) == groups.checked_mul(shared.len())
            && labels.chunks(groups).zip(&shared).all(sound)
            && shared.iter().map(|values| values[0] as usize).sum::<usize>() == log_rates.len()
            && log_rates.iter().all(|rate| rate.is_finite());
        require(whole, "its draws are damaged")?;
        Ok(Self::new(groups, vec![Trace { labels, log_rates, shared }]))
    }

    pub fn groups(&self) -> usize {
        self.groups
    }

    pub fn count(&self) -> usize {
        self.traces.iter().map(|trace| trace.shared.len()).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = Draw<'_>> {
        self.traces.iter().flat_map(|trace| {
            let mut later = &trace.log_rates[..];
            trace.labels.chunks(self.groups).zip(&trace.shared).map(move |(labels, shared)| {
                let log_rates;
                (log_rates, later) = later.split_at(shared[0] as usize);
                Draw { labels, log_rates, shared }
            })
        })
    }

    /// A row of draws for each of `groups`.
    pub fn log_rates(&self, groups: Range<usize>) -> Vec<f64> {
        let count = self.count();
        let mut rows = vec![0.0; groups.len() * count];
        for (column, draw) in self.iter().enumerate() {
            for (row, &label) in draw.labels[groups.clone()].iter().enumerate() {
                rows[row * count + column] = draw.log_rates[label as usize];
            }
        }
        rows
    }

    /// For each pair of `groups`, the share of draws in which they are in one cluster.
    pub fn similarity(&self, groups: &[usize], run: &Run) -> Result<Vec<f64>> {
        let (size, count) = (groups.len(), self.count());
        let mut labels = vec![0; size * count];
        for (column, draw) in self.iter().enumerate() {
            run.check()?;
            (0..size).for_each(|row| labels[row * count + column] = draw.labels[groups[row]]);
        }
        let rows: Vec<&[u32]> = labels.chunks(count).collect();
        let lower = run.map(size, size.saturating_mul(labels.len()) / 8, |row| {
            let agreements = |other: &&[u32]| -> u32 {
                rows[row].iter().zip(*other).map(|(a, b)| u32::from(a == b)).sum()
            };
            Ok(rows[..=row].iter().map(agreements).collect::<Vec<_>>())
        })?;
        let share = |a: usize, b: usize| f64::from(lower[a.max(b)][a.min(b)]) / count as f64;
        Ok((0..size * size).map(|cell| share(cell / size, cell % size)).collect())
    }

    /// For each group, the share of draws in which its reciprocal mean life is above the fleet's,
    /// which is the average of the groups' with these `weights`.
    pub fn worse_than_fleet(&self, weights: &[f64], run: &Run) -> Result<Vec<f64>> {
        require(weights.len() == self.groups, "each group needs a weight")?;
        let mut times = vec![0.0; self.groups];
        for Draw { labels, log_rates, shared: &[.., shape, _] } in self.iter() {
            run.check()?;
            let mut shares = vec![0.0; log_rates.len()];
            labels
                .iter()
                .zip(weights)
                .for_each(|(&label, weight)| shares[label as usize] += weight);
            let worst = log_rates.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let paces: Vec<f64> =
                log_rates.iter().map(|log| ((log - worst) / shape).exp()).collect();
            let total: f64 = shares.iter().sum();
            // A cluster with all the weight gets a share of exactly 1, and so ties with the fleet.
            let fleet: f64 =
                shares.iter().zip(&paces).map(|(share, pace)| share / total * pace).sum();
            for (times, &label) in times.iter_mut().zip(labels) {
                *times += f64::from(u8::from(paces[label as usize] > fleet));
            }
        }
        Ok(times.into_iter().map(|times| times / self.count() as f64).collect())
    }
}
