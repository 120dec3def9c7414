//! Runs the chains, and keeps what they draw.

use super::chain::Chain;
use super::draws::{Draws, Recorder};
use super::life::Role;
use super::study::Study;
use crate::Result;
use crate::error::require;
use crate::random::{Seed, quick_stream};
use crate::run::Run;

/// Lives updated between checks for Ctrl-C.
const LIVES_PER_CHECK: usize = 10_000;
/// Chains advance together in rounds, so that progress can be reported.
const ROUNDS: usize = 50;
const WORK_OF_A_THREAD: usize = 200_000;

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub draws: usize,
    pub warmup: usize,
    pub chains: usize,
    /// Whether clusters move as wholes. It is off only to measure what that gains.
    pub extra_step: bool,
}

pub struct Sample {
    /// For each type, one chain after another.
    pub draws: Vec<Draws>,
    /// For each chain: the chance that each part was the last to fail, for one record after another.
    pub causes: Vec<Vec<f64>>,
}

pub fn sample(study: &Study, settings: Settings, seed: Seed, run: &Run) -> Result<Sample> {
    let Settings { draws, warmup, chains, extra_step } = settings;
    require(draws > 0 && chains > 0, "there must be at least one chain and one draw")?;
    let (sweeps, size) = (warmup + draws, study.size() + 20 * study.priors.len());
    let depth = study.assemblies.iter().map(|own| own.graph.gates().len()).max().unwrap_or(0);
    let starts = run.deep(depth, || {
        (0..chains).map(|chain| study.starting_lives(chain, run)).collect::<Result<Vec<_>>>()
    })?;
    let states: Vec<_> = (starts.into_iter().enumerate())
        .map(|(rank, lives)| {
            let chain = Chain::new(study, lives, quick_stream(seed, rank), extra_step, run);
            let recorders: Vec<_> =
                chain.urns.iter().map(|urn| Recorder::new(urn, draws)).collect();
            Shared::new(Progress { chain, recorders, causes: Causes::new(study), done: 0 })
        })
        .collect();
    // A chain can use only one thread, so it claims no more work than earns one.
    let work = size.saturating_mul(100).saturating_mul(sweeps).min(WORK_OF_A_THREAD);
    run.map(ROUNDS * chains, work.saturating_mul(chains), |task| {
        let mut state = states[task % chains].lock(run)?;
        // A chain's tasks may take their turns in any order, since each only carries it further.
        let end = sweeps * (task / chains + 1) / ROUNDS;
        while state.done < end {
            run.check()?;
            for _ in state.done..end.min(state.done + 1 + LIVES_PER_CHECK / size) {
                state.advance(warmup)?;
            }
        }
        Ok(())
    })?;
    let (mut by_type, mut causes) = (Vec::new(), Vec::new());
    by_type.resize_with(study.priors.len(), Vec::new);
    for state in states.into_iter().map(Shared::into_inner) {
        by_type.iter_mut().zip(state.recorders).for_each(|(all, own)| all.push(own));
        causes.push(state.causes.shares.iter().map(|share| share / draws as f64).collect());
    }
    Ok(Sample { draws: by_type.into_iter().map(Recorder::join).collect::<Result<_>>()?, causes })
}

/// A lock that can be awaited without going deaf to Ctrl-C.
struct Shared<T>(std::sync::Mutex<T>);

impl<T> Shared<T> {
    fn new(value: T) -> Self {
        Self(std::sync::Mutex::new(value))
    }

    fn lock(&self, run: &Run) -> Result<std::sync::MutexGuard<'_, T>> {
        loop {
            match self.0.try_lock() {
                Ok(guard) => return Ok(guard),
                Err(std::sync::TryLockError::Poisoned(_)) => return Err(crate::Error::Cancelled),
                Err(_) => run.check()?,
            }
            std::thread::sleep(std::time::Duration::from_micros(100));
        }
    }

    fn into_inner(self) -> T {
        self.0.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

struct Progress<'a> {
    chain: Chain<'a>,
    recorders: Vec<Recorder>,
    causes: Causes,
    done: usize,
}

impl Progress<'_> {
    fn advance(&mut self, warmup: usize) -> Result<()> {
        self.chain.sweep()?;
        self.done += 1;
        if self.done > warmup {
            self.recorders.iter_mut().zip(&self.chain.urns).for_each(|(own, urn)| own.record(urn));
            self.causes.record(&self.chain);
        }
        Ok(())
    }
}

struct Causes {
    starts: Vec<usize>,
    shares: Vec<f64>,
}

impl Causes {
    fn new(study: &Study) -> Self {
        let (mut starts, mut total) = (Vec::new(), 0);
        for record in &study.records {
            starts.push(total);
            total += study.assemblies[record.assembly].kinds.len();
        }
        Self { starts, shares: vec![0.0; total] }
    }

    /// Parts that fail together share the blame equally.
    fn record(&mut self, chain: &Chain) {
        for unit in &chain.study.failures {
            let (lives, causes) = (&chain.lives[unit.lives.clone()], chain.study.about(unit).2);
            let last = || causes.iter().filter(|&&part| lives[part].role == Role::Cause);
            let share = 1.0 / (last().count() * chain.study.records[unit.record].count) as f64;
            last().for_each(|part| self.shares[self.starts[unit.record] + part] += share);
        }
    }
}
