//! The sampler that sums the causes out.
//!
//! Each chain warms up alone, by tempering a population from a rough start to the posterior, which
//! finds several peaks where there are several. One proposal is fitted to all the populations. The
//! chains then take independence steps from it, whose weights also give the evidence, and steps
//! along differences between members of the population, which reach what the proposal misses.

use rand::{Rng, RngExt};

use super::mode::Draws;
use super::problem::Problem;
use super::proposal::Proposal;
use super::target::{State, Target};
use crate::Result;
use crate::error::require;
use crate::numeric::{log_add, log_sum_exp};
use crate::random::{self, Seed};
use crate::run::Run;

const FEWEST_PARTICLES: usize = 100;
const MOST_PARTICLES: usize = 100_000;
const MOST_STAGES: usize = 400;
const MOST_SWEEPS_PER_STAGE: usize = 12;
const GOOD_SHARE_TAKEN: f64 = 0.55;
const MOST_REFITS: usize = 2;
const MOST_STEPS_PER_DRAW: f64 = 40.0;

#[derive(Debug, Clone, Copy)]
pub struct ChainPlan {
    pub chains: usize,
    pub warmup: usize,
    pub draws: usize,
    pub seed: Seed,
}

pub struct Sampled {
    /// One chain after another.
    pub draws: Draws,
    pub log_evidence: f64,
    /// The Monte Carlo standard error of `log_evidence`.
    pub evidence_error: f64,
}

/// Importance weights, summed with their squares on the log scale.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    count: f64,
    log_sum: f64,
    log_squares: f64,
}

impl Weights {
    pub const NONE: Self =
        Self { count: 0.0, log_sum: f64::NEG_INFINITY, log_squares: f64::NEG_INFINITY };

    pub fn one(log_weight: f64) -> Self {
        Self { count: 1.0, log_sum: log_weight, log_squares: 2.0 * log_weight }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            log_sum: log_add(self.log_sum, other.log_sum),
            log_squares: log_add(self.log_squares, other.log_squares),
        }
    }

    pub fn beside(self, draws: Draws, target: &Target) -> Sampled {
        let relative_variance = (self.log_squares - 2.0 * self.log_sum).exp() - 1.0 / self.count;
        Sampled {
            draws,
            log_evidence: self.log_sum - self.count.ln() + target.log_orders(),
            evidence_error: relative_variance.max(0.0).sqrt(),
        }
    }
}

/// Moves that leave rough^(1 − heat) · posterior^heat invariant.
struct Mover<'a> {
    target: &'a Target<'a>,
    heat: f64,
    proposal: Proposal,
    population: Vec<Vec<f64>>,
}

impl<'a> Mover<'a> {
    fn new(
        target: &'a Target<'a>,
        heat: f64,
        states: &[State],
        (components, rounds): (usize, usize),
        rng: &mut impl Rng,
    ) -> Self {
        let points: Vec<&[f64]> =
            states.iter().step_by(1 + states.len() / 5_000).map(|state| &state.point[..]).collect();
        let proposal = Proposal::fit(&points, components, rounds, rng);
        Self {
            target,
            heat,
            proposal,
            population: points.iter().map(|point| point.to_vec()).collect(),
        }
    }

    fn log_density(&self, state: &State) -> f64 {
        if self.heat < 1.0 {
            self.heat * state.log_density + (1.0 - self.heat) * self.target.log_rough(&state.point)
        } else {
            state.log_density
        }
    }

    fn log_weight(&self, state: &State) -> f64 {
        self.log_density(state) - self.proposal.log_density(&state.point)
    }

    /// `log_weight` is the state's, and is kept so. Returns the candidate's, and whether it moved.
    fn leap(
        &self,
        state: &mut State,
        log_weight: &mut f64,
        rng: &mut impl Rng,
    ) -> Result<(f64, bool)> {
        let candidate = self.target.at(self.proposal.draw(rng))?;
        let offered = self.log_weight(&candidate);
        let moved = rng.random::<f64>().ln() < offered - *log_weight;
        if moved {
            (*state, *log_weight) = (candidate, offered);
        }
        Ok((offered, moved))
    }

    fn stroll(&self, state: &mut State, rng: &mut impl Rng) -> Result<bool> {
        let [from, to] =
            [(); 2].map(|()| &self.population[rng.random_range(0..self.population.len())]);
        let length = 0.05_f64.powf(rng.random::<f64>().powi(2));
        let candidate = self
            .target
            .at((0..from.len()).map(|i| state.point[i] + length * (to[i] - from[i])).collect())?;
        let moved =
            rng.random::<f64>().ln() < self.log_density(&candidate) - self.log_density(state);
        if moved {
            *state = candidate;
        }
        Ok(moved)
    }

    /// Moves every state until most have leapt, and returns the share of leaps that were taken.
    fn refresh(&self, states: &mut [State], rng: &mut impl Rng, run: &Run) -> Result<f64> {
        let (mut leaps, mut tries) = (0, 0);
        while leaps < states.len() && tries < MOST_SWEEPS_PER_STAGE * states.len() {
            for state in states.iter_mut() {
                run.check()?;
                leaps += usize::from(self.leap(state, &mut self.log_weight(state), rng)?.1);
                self.stroll(state, rng)?;
            }
            tries += states.len();
        }
        Ok(leaps as f64 / tries as f64)
    }
}

pub fn sample(problem: &Problem, plan: ChainPlan, run: &Run) -> Result<Sampled> {
    require(plan.chains > 0 && plan.draws > 0, "there must be at least one chain and one draw")?;
    let (target, modes) = (Target::new(problem, run), problem.modes.len());
    let particles = plan.warmup.clamp(FEWEST_PARTICLES * modes.div_ceil(2), MOST_PARTICLES);
    let work = |steps: usize| problem.work().saturating_mul(steps).saturating_mul(plan.chains);
    let mut islands = run.map(plan.chains, work(20 * particles), |chain| {
        temper(&target, particles, &mut random::stream(plan.seed, chain), run)
    })?;
    let mut streams = 2 * plan.chains..;
    let mut rng = random::stream(plan.seed, streams.next().unwrap_or_default());
    let (mut seen, mut refits) = (Vec::new(), 0);
    // Where few leaps are taken, the populations move on and the proposal is fitted to all they saw.
    let (mover, taken) = loop {
        seen.extend(islands.iter().flatten().cloned());
        let mover =
            Mover::new(&target, 1.0, &seen, ((4 + refits) * modes - 2, 10 + 5 * refits), &mut rng);
        let mut trial: Vec<State> =
            seen.iter().step_by(seen.len().div_ceil(200)).cloned().collect();
        let taken = mover.refresh(&mut trial, &mut rng, run)?;
        if taken > GOOD_SHARE_TAKEN || refits == MOST_REFITS {
            break (mover, taken);
        }
        for _ in 0..2 {
            let first = streams.nth(plan.chains).unwrap_or_default() - plan.chains;
            seen.extend(islands.iter().flatten().cloned());
            islands = run.map(plan.chains, work(10 * particles), |chain| {
                let mut states = islands[chain].clone();
                mover.refresh(&mut states, &mut random::stream(plan.seed, first + chain), run)?;
                Ok(states)
            })?;
        }
        refits += 1;
    };
    let steps = (1.5 / taken + refits as f64).ceil().min(MOST_STEPS_PER_DRAW) as usize;
    let chains = run.map(plan.chains, work(steps.saturating_mul(plan.draws)), |chain| {
        let mut rng = random::stream(plan.seed, plan.chains + chain);
        let (mut state, mut draws, mut weights) =
            (islands[chain][0].clone(), Draws::default(), Weights::NONE);
        let mut log_weight = mover.log_weight(&state);
        let settling = 20;
        for draw in 0..settling + plan.draws {
            for step in 0..steps {
                run.check()?;
                weights = weights
                    .plus(Weights::one(mover.leap(&mut state, &mut log_weight, &mut rng)?.0));
                if step % 3 == 0 && mover.stroll(&mut state, &mut rng)? {
                    log_weight = mover.log_weight(&state);
                }
            }
            if draw >= settling {
                draws.push(&state.shapes, &state.log_rates);
            }
        }
        Ok((draws, weights))
    })?;
    let weights = chains.iter().fold(Weights::NONE, |all, chain| all.plus(chain.1));
    Ok(weights.beside(Draws::joined(chains.iter().map(|chain| &chain.0)), &target))
}

/// A population from the posterior, by sequential Monte Carlo.
fn temper(target: &Target, particles: usize, rng: &mut impl Rng, run: &Run) -> Result<Vec<State>> {
    let start = |_| run.check().and_then(|()| target.at(target.rough_point(rng)));
    let mut states = (0..particles).map(start).collect::<Result<Vec<State>>>()?;
    states.retain(|state| state.log_density.is_finite());
    require(!states.is_empty(), "the data is impossible under every shape that the priors allow")?;
    let mut heat = 0.0;
    for stage in 1..=MOST_STAGES {
        let gaps: Vec<f64> =
            states.iter().map(|state| state.log_density - target.log_rough(&state.point)).collect();
        let rise = if stage < MOST_STAGES { safe_rise(&gaps, 1.0 - heat) } else { 1.0 - heat };
        heat = if rise < 1.0 - heat { heat + rise } else { 1.0 };
        states = resampled(
            &states,
            &gaps.iter().map(|gap| rise * gap).collect::<Vec<_>>(),
            particles,
            rng,
        );
        Mover::new(target, heat, &states, (target.problem.modes.len().min(3), 4), rng).refresh(
            &mut states,
            rng,
            run,
        )?;
        if heat == 1.0 {
            break;
        }
    }
    Ok(states)
}

/// The largest rise in heat, up to `most`, that leaves half the population effective.
fn safe_rise(gaps: &[f64], most: f64) -> f64 {
    let top = gaps.iter().copied().fold(f64::MIN, f64::max);
    let mut rise = most;
    loop {
        let weights = gaps.iter().map(|gap| (rise * (gap - top)).exp());
        let (sum, squares) = weights
            .fold((0.0, 0.0), |(sum, squares), weight| (sum + weight, squares + weight * weight));
        let effective = sum * sum / squares / gaps.len() as f64;
        if effective >= 0.5 || rise < 1e-300 {
            return rise;
        }
        rise *= if effective < 0.1 { 0.3 } else { 0.75 };
    }
}

/// Systematic resampling.
fn resampled(
    states: &[State],
    log_weights: &[f64],
    count: usize,
    rng: &mut impl Rng,
) -> Vec<State> {
    let log_total = log_sum_exp(log_weights);
    let (mut due, mut kept) = (rng.random::<f64>(), Vec::with_capacity(count));
    for (state, log_weight) in states.iter().zip(log_weights) {
        due += count as f64 * (log_weight - log_total).exp();
        kept.resize((due as usize).min(count), state.clone());
    }
    kept
}
