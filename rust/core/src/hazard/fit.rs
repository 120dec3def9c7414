//! A fit by any method, with or without covariates.

use rand::Rng;

use super::binned::{Binned, FINE};
use super::chains::chains;
use super::covariates::Covariates;
use super::curves::{Curves, Steps};
use super::exact;
use super::mean::MeanHazard;
use super::prior::Prior;
use super::samplers::{Model, importance, mean_edges};
use super::timeline::Timeline;
use super::units::Units;
use crate::error::require;
use crate::numeric::ln_gamma;
use crate::random::{Seed, stream};
use crate::run::Run;
use crate::{Error, Result};

const MOST_SAMPLED_FAILURES: f64 = 5000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// With this multiple of the usual number of change points.
    Exact(f64),
    /// With this multiple of the usual number of bins.
    Binned(f64),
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
        Curves::join(&self.curves, prior.later.drift())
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
        (Method::Binned(fineness), _) => {
            Binned::new(timeline, prior, &FINE.refined(fineness), run)?
                .fit(timeline, draws, plan.seed, run)
        }
        (Method::Constant, _) => constant(timeline, prior, draws, &mut stream(plan.seed, 0)),
        (Method::Importance, _) => {
            let timeline = &prior.split(timeline, mean_edges());
            importance(Model { timeline, prior }, draws, plan.seed, run)
        }
    }
}

pub(super) fn constant(
    timeline: &Timeline,
    prior: &Prior,
    draws: usize,
    rng: &mut impl Rng,
) -> Result<Fit> {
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
