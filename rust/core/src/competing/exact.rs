//! The posterior without a Markov chain: the recursion, at each node of a lattice over the shapes.

use rand::{Rng, RngExt};
use rand_distr::weighted::WeightedIndex;

use super::lattice::{Integrand, Lattice, Node};
use super::mixture::Mixture;
use super::mode::Draws;
use super::problem::Problem;
use super::recursion::{Allocation, Recursion, ways};
use crate::error::require;
use crate::numeric::ln_gamma;
use crate::random::{self, Seed};
use crate::run::Run;
use crate::{Error, Result};

const MOST_WORK: f64 = 6e10;
const MOST_STATES: f64 = 3e7;
const MOST_UNCERTAIN: usize = 3;
/// A typical lattice's nodes along each axis.
const NODES_PER_AXIS: f64 = 35.0;
/// Lighter components are left out of the mixture, though not of the moments of the scales.
const LIGHTEST: f64 = 1e-15;
const DRAWS_PER_STREAM: usize = 125;

pub struct ExactFit {
    pub log_evidence: f64,
    pub mixture: Mixture,
    /// The mean of each scale over the reference age, and then the means of all their products.
    pub scale_moments: Vec<f64>,
    pub draws: Draws,
}

pub struct Exact<'a> {
    problem: &'a Problem,
    recursion: Recursion<'a>,
    work: usize,
}

impl<'a> Exact<'a> {
    /// The rough arithmetic in a fit with this many draws; infinite if none is possible.
    pub fn cost(problem: &Problem, draws: usize) -> f64 {
        let (failures, modes) = (problem.masked_counts.iter().sum(), problem.modes.len());
        let nodes = NODES_PER_AXIS.powi(problem.uncertain.len() as i32);
        let stored = ways(failures, modes) * nodes.max(modes as f64);
        if !problem.intervals.is_empty()
            || problem.uncertain.len() > MOST_UNCERTAIN
            || stored > MOST_STATES
        {
            return f64::INFINITY;
        }
        Self::pass_work(problem)
            * if problem.uncertain.is_empty() { 2.0 } else { 2.0 * (nodes + draws as f64) }
    }

    fn pass_work(problem: &Problem) -> f64 {
        let modes = problem.modes.len();
        problem.work() as f64 + modes as f64 * ways(problem.masked_counts.iter().sum(), modes + 1)
    }

    pub fn new(problem: &'a Problem, draws: usize, run: &Run) -> Result<Self> {
        require(
            problem.intervals.is_empty(),
            "the exact method cannot use intervals; use method=\"mcmc\"",
        )?;
        if Self::cost(problem, draws) > MOST_WORK {
            return Err(Error::TooLarge(format!(
                "{} failures of uncertain cause, with {} modes and {} unknown shapes, are too many for the exact \
                 method; use method=\"mcmc\"",
                problem.masked_counts.iter().sum::<f64>(),
                problem.modes.len(),
                problem.uncertain.len()
            )));
        }
        Ok(Self {
            problem,
            recursion: Recursion::new(problem, run)?,
            work: Self::pass_work(problem) as usize,
        })
    }

    /// The log evidence if the modes had these shapes.
    pub fn log_evidence_at(&self, shapes: &[f64], run: &Run) -> Result<f64> {
        require(shapes.len() == self.problem.modes.len(), "each mode needs a shape")?;
        Ok(self.recursion.allocate(shapes, run)?.log_evidence)
    }

    fn at_scores(&self, scores: &[f64], run: &Run) -> Result<(f64, Vec<f64>, Allocation)> {
        let shapes = self.problem.shapes(scores);
        let allocation = self.recursion.allocate(&shapes, run)?;
        let log_density = allocation.log_evidence + super::target::log_normal_density(scores);
        Ok((if log_density.is_nan() { f64::NEG_INFINITY } else { log_density }, shapes, allocation))
    }

    pub fn fit(&self, draws: usize, seed: Seed, run: &Run) -> Result<ExactFit> {
        let modes = self.problem.modes.len();
        let known =
            self.problem.uncertain.is_empty().then(|| self.at_scores(&[], run)).transpose()?;
        let lattice = match &known {
            Some((log_density, ..)) => {
                require(log_density.is_finite(), "the data is impossible under these modes")?;
                let node = Node {
                    scores: Vec::new(),
                    log_weight: 0.0,
                    log_density: *log_density,
                    headroom: 0.0,
                };
                Lattice { steps: Vec::new(), nodes: vec![node], log_integral: *log_density }
            }
            None => {
                let log_density =
                    |scores: &[f64]| run.check().and_then(|()| Ok(self.at_scores(scores, run)?.0));
                Integrand { problem: self.problem, log_density: &log_density, work: self.work, run }
                    .lattice()?
            }
        };
        let chunks: Vec<&[Node]> = lattice.nodes.chunks(16).collect();
        let parts =
            run.map(chunks.len(), self.work.saturating_mul(4 * lattice.nodes.len()), |chunk| {
                let (mut mixture, mut moments) =
                    (Mixture::default(), vec![0.0; modes + modes * modes]);
                for node in chunks[chunk] {
                    let fresh = if known.is_some() {
                        None
                    } else {
                        Some(self.at_scores(&node.scores, run)?)
                    };
                    if let Some((_, shapes, allocation)) = known.as_ref().or(fresh.as_ref()) {
                        self.add_node(
                            node.log_weight.exp(),
                            shapes,
                            allocation,
                            &mut mixture,
                            &mut moments,
                        );
                    }
                }
                Ok((mixture, moments))
            })?;
        let (mut mixture, mut scale_moments) =
            (Mixture::default(), vec![0.0; modes + modes * modes]);
        for (part, moments) in parts {
            mixture.append(part);
            scale_moments.iter_mut().zip(moments).for_each(|(sum, moment)| *sum += moment);
        }
        let draws = match &known {
            Some((_, shapes, allocation)) => {
                let states = weighted(allocation.chances.iter().copied())?;
                self.in_streams(draws, seed, 200, run, |rng| {
                    let state = rng.sample(&states);
                    Ok((shapes.clone(), self.draw_rates(state, allocation, rng)))
                })?
            }
            None => self.draw_by_rejection(&lattice, draws, seed, run)?,
        };
        Ok(ExactFit { log_evidence: lattice.log_integral, mixture, scale_moments, draws })
    }

    fn add_node(
        &self,
        weight: f64,
        shapes: &[f64],
        allocation: &Allocation,
        mixture: &mut Mixture,
        moments: &mut [f64],
    ) {
        let modes = shapes.len();
        let masked = self.problem.masked_counts.iter().sum::<f64>() as usize;
        // For each mode and count, the first two moments of its scale, worked out when first needed.
        let mut known = vec![None; modes * (masked + 1)];
        let (mut failures, mut own) = (vec![0.0; modes], vec![[0.0; 2]; modes]);
        mixture.add_node(weight, shapes, &allocation.log_exposures);
        for (state, chance) in
            allocation.chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0)
        {
            for (j, count) in self.recursion.counts(state).enumerate() {
                failures[j] = self.problem.sure_failures(j) + f64::from(count);
                own[j] = *known[j * (masked + 1) + count as usize].get_or_insert_with(|| {
                    [1.0, 2.0].map(|power| {
                        inverse_moment(failures[j], allocation.log_exposures[j], power / shapes[j])
                    })
                });
            }
            let share = weight * chance;
            for j in 0..modes {
                moments[j] += share * own[j][0];
                for k in 0..modes {
                    moments[modes + j * modes + k] +=
                        share * if j == k { own[j][1] } else { own[j][0] * own[k][0] };
                }
            }
            if share > LIGHTEST {
                mixture.add_component(share, &failures);
            }
        }
    }

    fn draw_rates(&self, state: usize, allocation: &Allocation, rng: &mut impl Rng) -> Vec<f64> {
        let failures = self
            .recursion
            .counts(state)
            .enumerate()
            .map(|(j, count)| self.problem.sure_failures(j) + f64::from(count));
        failures
            .zip(&allocation.log_exposures)
            .map(|(failures, log_exposure)| random::log_gamma(rng, failures) - log_exposure)
            .collect()
    }

    /// Shapes are proposed evenly within the lattice's cells, and kept in proportion to their density.
    fn draw_by_rejection(
        &self,
        lattice: &Lattice,
        draws: usize,
        seed: Seed,
        run: &Run,
    ) -> Result<Draws> {
        let cells =
            weighted(lattice.nodes.iter().map(|node| (node.log_weight + node.headroom).exp()))?;
        self.in_streams(draws, seed, 2 * self.work, run, |rng| {
            loop {
                run.check()?;
                let node = &lattice.nodes[rng.sample(&cells)];
                let jitter = node
                    .scores
                    .iter()
                    .zip(&lattice.steps)
                    .map(|(score, step)| score + step * (rng.random::<f64>() - 0.5));
                let mut scores: Vec<f64> = jitter.collect();
                self.problem.order(&mut scores, |_, _| {});
                let (log_density, shapes, allocation) = self.at_scores(&scores, run)?;
                if rng.random::<f64>() < (log_density - node.log_density - node.headroom).exp() {
                    let state = random::choose(rng, &allocation.chances);
                    return Ok((shapes, self.draw_rates(state, &allocation, rng)));
                }
            }
        })
    }

    fn in_streams(
        &self,
        count: usize,
        seed: Seed,
        work_each: usize,
        run: &Run,
        draw: impl Fn(&mut rand_chacha::ChaCha8Rng) -> Result<(Vec<f64>, Vec<f64>)> + Sync,
    ) -> Result<Draws> {
        let parts =
            run.map(count.div_ceil(DRAWS_PER_STREAM), work_each.saturating_mul(count), |stream| {
                let (mut rng, mut draws) = (random::stream(seed, stream), Draws::default());
                for _ in 0..DRAWS_PER_STREAM.min(count - stream * DRAWS_PER_STREAM) {
                    let (shapes, log_rates) = draw(&mut rng)?;
                    draws.push(&shapes, &log_rates);
                }
                Ok(draws)
            })?;
        Ok(Draws::joined(&parts))
    }

    /// For each record, the chance of each cause; `None` where a record is not a masked failure.
    /// Nothing at all is returned if the backward pass would take too much memory or time.
    pub fn causes(&self, mixture: &Mixture, run: &Run) -> Result<Option<Vec<Option<Vec<f64>>>>> {
        let modes = self.problem.modes.len();
        let nodes: Vec<_> = mixture.nodes().filter(|node| node.0 > 1e-12).collect();
        let stored = ways(self.problem.masked_counts.iter().sum(), modes + 1);
        if stored > 2e7 || stored * nodes.len() as f64 > 2e8 {
            return Ok(None);
        }
        let mut causes = vec![0.0; self.problem.masked_counts.len() * modes];
        for (weight, shapes) in nodes {
            run.check()?;
            require(shapes.len() == modes, "each mode needs a shape")?;
            causes
                .iter_mut()
                .zip(self.recursion.causes(shapes, run)?)
                .for_each(|(sum, chance)| *sum += weight * chance);
        }
        let of_row = |row: usize| {
            let chances = &causes[row * modes..][..modes];
            chances.iter().map(|chance| chance / chances.iter().sum::<f64>()).collect()
        };
        Ok(Some(self.problem.masked_place.iter().map(|place| place.map(of_row)).collect()))
    }
}

fn weighted(weights: impl Iterator<Item = f64>) -> Result<WeightedIndex<f64>> {
    WeightedIndex::new(weights)
        .map_err(|_| Error::Invalid("the data is impossible under these modes".into()))
}

/// E rate^−`power`, for a rate that is Gamma(`failures`, exposure).
fn inverse_moment(failures: f64, log_exposure: f64, power: f64) -> f64 {
    let log_ratio = if failures <= power {
        f64::INFINITY
    } else if failures > 1e4 * (1.0 + power) {
        // The difference of two huge log gammas would keep few digits.
        let first = power * (power + 1.0) / (2.0 * failures);
        -power * failures.ln() + first * (1.0 + (2.0 * power + 1.0) / (6.0 * failures))
    } else {
        ln_gamma(failures - power) - ln_gamma(failures)
    };
    (log_ratio + power * log_exposure).exp()
}
