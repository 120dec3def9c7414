//! The Gibbs sampler. The concentration is integrated out of every step, and the rates out of all
//! but the sweep and the jumps.

use std::sync::{Mutex, TryLockError};
use std::time::Duration;

use rand::RngExt;

use super::cluster::{Base, Cluster};
use super::concentration::PartitionPrior;
use super::draws::{Draws, Trace};
use super::model::{Centre, Model, Point, Shape, total_exposure};
use super::partition::Partition;
use crate::error::require;
use crate::random::{Quick, Seed, quick_stream};
use crate::run::Run;
use crate::sampling::slice_step;
use crate::{Error, Result};

/// A collapsed split or merge costs as much as a sweep, so past this many groups it is tried less.
const SPLIT_MERGE_GROUPS: f64 = 50.0;
const RAREST_SPLIT_MERGE: f64 = 0.2;
const JUMPS: usize = 36;
const COLLAPSED_MOVES: usize = 6;
/// Chains advance in stages, so that progress can be shown.
const STAGES: usize = 25;

#[derive(Debug, Clone, Copy)]
pub struct Plan {
    pub draws: usize,
    pub warmup: usize,
    pub chains: usize,
}

pub struct Sampled {
    pub draws: Draws,
    /// For each group and then a new one, the expected mean life and its expected square. They are
    /// averages of expectations given the partition, which vary less than the draws do.
    pub life_moments: Vec<[f64; 2]>,
    pub centre: Centre,
}

pub fn sample(model: &Model, plan: Plan, seed: Seed, run: &Run) -> Result<Sampled> {
    require(plan.draws > 0 && plan.chains > 0, "there must be a chain and a draw")?;
    let start =
        |index| Chain::new(model, plan, index, quick_stream(seed, index), run).map(Mutex::new);
    let chains = (0..plan.chains).map(start).collect::<Result<Vec<_>>>()?;
    let steps = plan.warmup + plan.draws;
    let work = (plan.chains * steps).saturating_mul(100 * model.groups());
    run.map(plan.chains * STAGES, work, |task| {
        loop {
            match chains[task % plan.chains].try_lock() {
                Ok(mut chain) => return chain.advance(steps.div_ceil(STAGES), run),
                // Waiting on the lock itself would leave Ctrl-C unheard.
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_micros(200)),
                Err(TryLockError::Poisoned(_)) => return Err(Error::Cancelled),
            }
            run.check()?;
        }
    })?;

    let share = ((plan.draws * plan.chains) as f64).recip();
    let (mut life_moments, mut centre) = (vec![[0.0; 2]; model.groups() + 1], Point::default());
    let mut traces = Vec::new();
    for chain in chains.into_iter().filter_map(|chain| chain.into_inner().ok()) {
        life_moments.iter_mut().zip(chain.life_sums).for_each(|(sum, own)| add(sum, own, share));
        centre.add(chain.point_sum, share);
        traces.push(chain.trace);
    }
    let centre = model.centre(centre, run)?;
    Ok(Sampled { draws: Draws::new(model.groups(), traces), life_moments, centre })
}

fn add(sums: &mut [f64; 2], terms: [f64; 2], weight: f64) {
    if weight > 0.0 {
        *sums = [sums[0] + weight * terms[0], sums[1] + weight * terms[1]];
    }
}

struct Chain<'a> {
    model: &'a Model,
    plan: Plan,
    steps_taken: usize,
    rng: Quick,
    partition: Partition,
    point: Point,
    base: Base,
    log_rates: Vec<f64>,
    trace: Trace,
    life_sums: Vec<[f64; 2]>,
    point_sum: Point,
}

impl<'a> Chain<'a> {
    fn new(model: &'a Model, plan: Plan, index: usize, rng: Quick, run: &Run) -> Result<Self> {
        run.check()?;
        let (groups, point) = (model.groups(), model.start());
        let singles = model.singles(point, run)?;
        let base = model.sound_base(point, &singles)?;
        // Chains start far apart: with 1, 3, 9 or 27 clusters of groups with like rates.
        let apart = model.concentration.keeps_apart();
        let clusters = if apart { groups } else { groups.min(3_usize.pow(index as u32 % 4)) };
        let rates: Vec<f64> =
            singles.iter().map(|&s| base.updated(s)).map(|(a, b)| a / b).collect();
        let (mut order, mut labels) = (Vec::from_iter(0..groups), vec![0; groups]);
        // Single precision keeps the rounding of a change of unit from reordering equal rates.
        order.sort_by(|&a, &b| (rates[a] as f32).total_cmp(&(rates[b] as f32)));
        (0..groups).for_each(|rank| labels[order[rank]] = (rank * clusters / groups) as u32);
        let prior = PartitionPrior::new(model.concentration, groups);
        let mut chain = Self {
            model,
            plan,
            steps_taken: 0,
            rng,
            partition: Partition::new(singles, labels, prior),
            point,
            base,
            log_rates: Vec::new(),
            trace: Trace::new(groups, plan.draws),
            life_sums: vec![[0.0; 2]; groups + 1],
            point_sum: Point::default(),
        };
        chain.draw_rates();
        Ok(chain)
    }

    fn advance(&mut self, steps: usize, run: &Run) -> Result<()> {
        for _ in 0..steps.min(self.plan.warmup + self.plan.draws - self.steps_taken) {
            run.check()?;
            if !self.model.concentration.keeps_apart() {
                self.update_partition(run)?;
            }
            self.update_shape(run)?;
            self.update_base();
            self.base = self.model.sound_base(self.point, &self.partition.clusters)?;
            self.draw_rates();
            self.steps_taken += 1;
            if self.steps_taken > self.plan.warmup {
                self.keep();
            }
        }
        Ok(())
    }

    fn update_partition(&mut self, run: &Run) -> Result<()> {
        let Self { partition, base, rng, .. } = self;
        partition.sweep(&self.log_rates, base, rng, run)?;
        let groups = partition.labels.len();
        partition.move_collapsed(COLLAPSED_MOVES.min(groups), base, rng);
        if rng.random_bool((SPLIT_MERGE_GROUPS / groups as f64).clamp(RAREST_SPLIT_MERGE, 1.0)) {
            partition.split_or_merge(base, rng);
        }
        partition.drop_empty();
        partition.jump(JUMPS.min(groups), base, rng);
        Ok(())
    }

    fn update_base(&mut self) {
        let Self { model, point, rng, partition: Partition { clusters, .. }, .. } = self;
        if !model.learns_base() {
            return;
        }
        let density =
            |point: Point| point.log_base_prior() + log_likelihood(model, point, clusters);
        let width = 4.0 / (clusters.len() as f64).sqrt();
        point.level =
            slice_step(rng, point.level, width, |level| density(Point { level, ..*point }));
        point.likeness = slice_step(rng, point.likeness, 2.0 * width, |likeness| {
            density(Point { likeness, ..*point })
        });
    }

    fn update_shape(&mut self, run: &Run) -> Result<()> {
        let Self { model, point, rng, partition, .. } = self;
        let Shape::Learned(learned) = &model.shape else { return Ok(()) };
        // Once in a while a long step is tried, in case the start is far off or the data say little.
        let width =
            if rng.random_ratio(1, 8) { 1.0 } else { 3.0 / (1.0 + model.total_failures).sqrt() };
        point.log_shape = slice_step(rng, point.log_shape, width, |log_shape| {
            let (point, log_prior) = (Point { log_shape, ..*point }, learned.log_prior(log_shape));
            if log_prior == f64::NEG_INFINITY {
                return log_prior;
            }
            // Only a cancellation fails here, and the next check reports it.
            let Ok(singles) = model.singles(point, run) else { return f64::NAN };
            log_prior
                + model.total_failures * log_shape
                + log_shape.exp() * learned.log_failure_ages
                + log_likelihood(model, point, &partition.totals(&singles))
        });
        run.check()?;
        partition.set_singles(model.singles(*point, run)?);
        Ok(())
    }

    fn draw_rates(&mut self) {
        let draw = |&cluster: &Cluster| self.base.draw_log_rate(cluster, &mut self.rng);
        self.log_rates = self.partition.clusters.iter().map(draw).collect();
    }

    fn keep(&mut self) {
        let Self { partition: Partition { labels, clusters, prior, .. }, base, rng, .. } = self;
        let (shape, concentration) =
            (self.model.shape_at(self.point), prior.draw(clusters.len(), rng));
        self.trace.push(labels, &self.log_rates, concentration, base, shape, rng);
        self.point_sum.add(self.point, 1.0);

        let moments: Vec<_> = clusters.iter().map(|&c| base.life_moments(c, shape)).collect();
        for (sums, &label) in self.life_sums.iter_mut().zip(labels.iter()) {
            add(sums, moments[label as usize], 1.0);
        }
        let (new, groups) = (&mut self.life_sums[labels.len()], labels.len() as f64);
        for (cluster, moments) in clusters.iter().zip(moments) {
            add(new, moments, cluster.size as f64 / (groups + concentration));
        }
        add(
            new,
            base.life_moments(Cluster::default(), shape),
            (1.0 + groups / concentration).recip(),
        );
    }
}

fn log_likelihood(model: &Model, point: Point, clusters: &[Cluster]) -> f64 {
    model.base_at(point, total_exposure(clusters)).map_or(f64::NEG_INFINITY, |base| {
        clusters.iter().map(|&cluster| base.log_marginal(cluster)).sum()
    })
}
