//! A fit by any method, with or without covariates.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::binned::{Binned, COARSE, FINE};
use super::covariates::Covariates;
use super::curves::{Curves, Steps};
use super::exact;
use super::mean::MeanHazard;
use super::prior::Prior;
use super::samplers::{Chain, Model, Sample, importance};
use super::timeline::{Timeline, Units, even};
use crate::error::require;
use crate::numeric::ln_gamma;
use crate::random::{Seed, stream};
use crate::run::Run;
use crate::{Error, Result};

const MOST_SAMPLED_FAILURES: f64 = 5000.0;
/// The samplers' mean hazard is linear between edges, of which this many are added evenly.
const MEAN_EDGES: usize = 128;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// With this multiple of the usual number of change points.
    Exact(f64),
    Binned,
    Gibbs,
    Importance,
    /// The floor alone.
    Constant,
}

/// There are `draws · chains` curves. Only Markov chains have a warm-up.
#[derive(Debug, Clone, Copy)]
pub struct Plan {
    pub method: Method,
    pub draws: usize,
    pub warmup: usize,
    pub chains: usize,
    pub seed: Seed,
}

/// A distribution on some ages, each of which stands for those between two bounds.
#[derive(Debug, Clone, Default)]
pub struct ChangePointLaw {
    pub ages: Vec<f64>,
    pub chances: Vec<f64>,
    pub bounds: Vec<f64>,
}

impl ChangePointLaw {
    pub(super) fn known(age: f64) -> Self {
        Self { ages: vec![age], chances: vec![1.0], bounds: vec![age; 2] }
    }
}

/// The draws, chain after chain, and whatever else the method finds.
#[derive(Default)]
pub struct Fit {
    pub(super) curves: Vec<Steps>,
    pub change_points: Vec<f64>,
    /// Each draw's steps along the covariates' directions.
    pub positions: Vec<f64>,
    pub ln_evidence: Option<f64>,
    pub effective_draws: Option<f64>,
    pub mean: Option<MeanHazard>,
    pub law: Option<ChangePointLaw>,
}

impl Fit {
    pub fn curves(&self, prior: &Prior) -> Result<Curves> {
        Curves::join(&self.curves, prior.drift())
    }
}

pub(super) fn impossible() -> Error {
    Error::Invalid("the prior gives the data no chance: its hazard is 0 at a failure".into())
}

pub fn fit(
    units: &Units,
    prior: &Prior,
    covariates: Option<&Covariates>,
    plan: Plan,
    run: &Run,
) -> Result<Fit> {
    prior.check()?;
    let (timeline, draws) = (&units.timeline, plan.draws * plan.chains);
    require(timeline.total_exposure() > 0.0, "the data has no time on test")?;
    let failures = timeline.total_failures();
    if matches!(plan.method, Method::Gibbs | Method::Importance) {
        require(draws > 0, "a sampler needs some draws")?;
        if failures > MOST_SAMPLED_FAILURES {
            return Err(Error::TooLarge(format!(
                "the path samplers take at most {MOST_SAMPLED_FAILURES} failures, but the data has \
                 {failures}; use method='auto'"
            )));
        }
    }
    match (plan.method, covariates) {
        (Method::Importance, Some(_)) => {
            Err(Error::Invalid("method='sip' cannot take covariates; use 'gibbs' or 'auto'".into()))
        }
        (Method::Gibbs, _) | (_, Some(_)) => chains(units, prior, covariates, plan, run),
        (Method::Exact(fineness), _) => {
            exact::fit(timeline, prior, draws, fineness, plan.seed, run)
        }
        (Method::Binned, _) => {
            Binned::new(timeline, prior, &FINE, run)?.fit(timeline, draws, plan.seed, run)
        }
        (Method::Constant, _) => constant(timeline, prior, draws, &mut stream(plan.seed, 0)),
        (Method::Importance, _) => {
            let timeline = &prior.split(timeline, even(1.0, MEAN_EDGES).collect());
            importance(Model { timeline, prior }, draws, plan.seed, run)
        }
    }
}

fn constant(timeline: &Timeline, prior: &Prior, draws: usize, rng: &mut impl Rng) -> Result<Fit> {
    let floor = prior.floor.ok_or_else(impossible)?;
    let (failures, exposure) = (timeline.total_failures(), timeline.total_exposure());
    // Γ(shape + failures) / (Γ(shape) · shape^failures), by Stirling's series where logs cancel.
    let rising = match floor.shape {
        shape if shape < 1e6 => {
            ln_gamma(shape + failures) - ln_gamma(shape) - failures * shape.ln()
        }
        shape => (shape + failures - 0.5) * (failures / shape).ln_1p() - failures,
    };
    let ln_void = -floor.shape * (floor.scale * exposure).ln_1p();
    Ok(Fit {
        curves: (0..draws).map(|_| vec![[0.0, floor.draw(rng, failures, exposure)]]).collect(),
        change_points: vec![0.0; draws],
        ln_evidence: Some(ln_void + rising + failures * floor.mean(0.0, exposure).ln()),
        mean: Some(MeanHazard::new(floor.mean(failures, exposure), Default::default(), 0.0)?),
        ..Fit::default()
    })
}

/// Chains that draw the baseline given the coefficients, and then the coefficients given it.
fn chains(
    units: &Units,
    prior: &Prior,
    covariates: Option<&Covariates>,
    plan: Plan,
    run: &Run,
) -> Result<Fit> {
    let mut pilot = Vec::new();
    let mut binned = None;
    if let Some(covariates) = covariates {
        covariates.check(units)?;
        pilot = covariates.pilot(&mut stream(plan.seed, plan.chains), units, run)?;
        if plan.method == Method::Binned {
            binned = Some(Binned::new(&covariates.timeline(units, &pilot), prior, &COARSE, run)?);
        }
    }
    let plain = prior.split(&units.timeline, even(1.0, MEAN_EDGES).collect());
    let chain = |number: usize| {
        let rng = &mut stream(plan.seed, number);
        let mut position: Vec<f64> =
            pilot.iter().map(|x| x + 2.0 * rng.sample::<f64, _>(StandardNormal)).collect();
        let (mut kept, mut samples, mut paths) = (Fit::default(), Vec::new(), None);
        for step in 0..plan.warmup + plan.draws {
            let mut weighted = covariates.map(|covariates| covariates.timeline(units, &position));
            if plan.method == Method::Gibbs {
                weighted = weighted.map(|timeline| prior.split(&timeline, Vec::new()));
            }
            let timeline = weighted.as_ref().unwrap_or(&plain);
            // One chain's step is too short to share among threads, or to report on.
            let watcher = |_| run.check().is_ok();
            let inner = Run::new(1, Some(&watcher));
            let mut drawn = match (plan.method, &binned) {
                (_, Some(binned)) => binned.fit(timeline, 1, rng.random(), &inner)?,
                (Method::Exact(_), _) => {
                    exact::fit(timeline, prior, 1, 0.25, rng.random(), &inner)?
                }
                (Method::Constant, _) => constant(timeline, prior, 1, rng)?,
                _ => {
                    let model = Model { timeline, prior };
                    let chain = match &mut paths {
                        Some(chain) => chain,
                        None => paths.insert(Chain::start(model, rng, run)?),
                    };
                    let (sample, curve) = chain.step(model, weighted.is_some(), rng, run)?;
                    let change_points = vec![sample.change_point];
                    samples.extend((step >= plan.warmup && weighted.is_none()).then_some(sample));
                    Fit { curves: vec![curve], change_points, ..Fit::default() }
                }
            };
            if let Some(covariates) = covariates {
                covariates.update(rng, units, &drawn.curves[0], &mut position, run)?;
            }
            if step >= plan.warmup {
                kept.curves.append(&mut drawn.curves);
                kept.change_points.append(&mut drawn.change_points);
                kept.positions.extend(&position);
            }
        }
        Ok((kept, samples))
    };
    let (mut fit, mut samples) = (Fit::default(), Vec::<Sample>::new());
    for (mut kept, mut own) in run.map(plan.chains, usize::MAX, chain)? {
        fit.curves.append(&mut kept.curves);
        fit.change_points.append(&mut kept.change_points);
        fit.positions.append(&mut kept.positions);
        samples.append(&mut own);
    }
    if !samples.is_empty() {
        let weighted: Vec<_> = samples.iter().map(|s| (s, 1.0 / samples.len() as f64)).collect();
        fit.mean = Some(Model { timeline: &plain, prior }.mean(&weighted, run)?);
    }
    Ok(fit)
}
