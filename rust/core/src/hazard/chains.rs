//! Markov chains that move the baseline given any coefficients, and then the coefficients given it.

use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};

use super::binned::{Binned, COARSE};
use super::covariates::Covariates;
use super::curves::{Steps, totals};
use super::exact;
use super::fit::{Fit, Method, Plan, constant};
use super::prior::Prior;
use super::samplers::{Chain, Model, Sample, mean_edges};
use super::timeline::Timeline;
use super::units::{Rows, Units};
use crate::Result;
use crate::random::{Seed, stream};
use crate::run::Run;

/// One step in this many draws the baseline afresh, which takes a sweep. The others propose one
/// from a stock that was drawn at the pilot's coefficients.
const STEPS_PER_SWEEP: usize = 10;
/// Of the exact method's usual number of change points.
const FINENESS: f64 = 0.25;

/// A curve with its change point.
type Baseline = (Steps, f64);

/// Ln of the ratio of a curve's likelihoods under two weightings of the units, up to a constant.
fn ln_ratio(curve: &Steps, now: &Timeline, anchor: &Timeline) -> Result<f64> {
    let changes = anchor.at_risk.iter().zip(&now.at_risk).map(|(then, now)| then - now);
    Ok(totals(curve, now)?.windows(2).zip(changes).map(|(h, change)| (h[1] - h[0]) * change).sum())
}

struct Sampler<'a> {
    prior: &'a Prior,
    covariates: Option<(&'a Covariates, &'a Rows<'a>)>,
    plan: Plan,
    pilot: Vec<f64>,
    /// The data as the pilot weights it; without covariates, with the path sampler's edges.
    anchor: Timeline,
    binned: Option<Binned<'a>>,
}

impl Sampler<'_> {
    /// Independent baselines, given the weights of the units.
    fn sweep(
        &self,
        timeline: &Timeline,
        draws: usize,
        seed: Seed,
        run: &Run,
    ) -> Result<Vec<Baseline>> {
        // The chains have the threads, and their count is the progress.
        let watcher = |_| run.check().is_ok();
        let inner = Run::new(1, Some(&watcher));
        let fit = match (self.plan.method, &self.binned) {
            (_, Some(binned)) => binned.fit(timeline, draws, seed, &inner)?,
            (Method::Constant, _) => constant(timeline, self.prior, draws, &mut stream(seed, 0))?,
            _ => exact::fit(timeline, self.prior, draws, FINENESS, seed, &inner)?,
        };
        Ok(fit.curves.into_iter().zip(fit.change_points).collect())
    }

    fn chain(&self, rng: &mut impl Rng, run: &Run) -> Result<(Fit, Vec<Sample>)> {
        let &Self { prior, covariates, plan, .. } = self;
        let mut position: Vec<f64> =
            self.pilot.iter().map(|x| x + 2.0 * rng.sample::<f64, _>(StandardNormal)).collect();
        let (mut kept, mut samples, mut paths) = (Fit::default(), Vec::new(), None);
        let (mut baseline, mut stock) = (Baseline::default(), Vec::new());
        let steps = plan.warmup + plan.draws;
        for step in 0..steps {
            run.check()?;
            let weighted =
                covariates.map(|(covariates, rows)| covariates.timeline(rows, &position));
            match weighted {
                Some(now) if plan.method != Method::Gibbs => {
                    if step % STEPS_PER_SWEEP == 0 || plan.method == Method::Constant {
                        baseline = self.sweep(&now, 1, rng.random(), run)?.remove(0);
                    } else {
                        if stock.is_empty() {
                            let draws = (steps - step).min(2000);
                            stock = self.sweep(&self.anchor, draws, rng.random(), run)?;
                        }
                        let candidate = stock.swap_remove(0);
                        let loss = ln_ratio(&baseline.0, &now, &self.anchor)?
                            - ln_ratio(&candidate.0, &now, &self.anchor)?;
                        if loss < rng.sample(Exp1) {
                            baseline = candidate;
                        }
                    }
                }
                _ => {
                    let weighted = weighted.map(|timeline| prior.split(&timeline, Vec::new()));
                    let model =
                        Model { timeline: weighted.as_ref().unwrap_or(&self.anchor), prior };
                    let chain = match &mut paths {
                        Some(chain) => chain,
                        None => paths.insert(Chain::start(model, rng, run)?),
                    };
                    let (sample, curve) = chain.step(model, weighted.is_some(), rng, run)?;
                    baseline = (curve, sample.change_point);
                    samples.extend((step >= plan.warmup && weighted.is_none()).then_some(sample));
                }
            }
            if let Some((covariates, rows)) = covariates {
                covariates.update(rng, rows, &baseline.0, &mut position, run)?;
            }
            if step >= plan.warmup {
                kept.curves.push(baseline.0.clone());
                kept.change_points.push(baseline.1);
                kept.positions.extend(&position);
            }
        }
        Ok((kept, samples))
    }
}

pub fn chains(
    units: &Units,
    prior: &Prior,
    covariates: Option<&Covariates>,
    plan: Plan,
    run: &Run,
) -> Result<Fit> {
    let rows = covariates.map(|_| units.rows(run)).transpose()?;
    let covariates = covariates.zip(rows.as_ref());
    let (pilot, anchor) = match covariates {
        Some((covariates, rows)) => {
            covariates.check(units)?;
            let pilot = covariates.pilot(&mut stream(plan.seed, plan.chains), rows, run)?;
            let anchor = covariates.timeline(rows, &pilot);
            (pilot, anchor)
        }
        None => (Vec::new(), prior.split(&units.timeline, mean_edges())),
    };
    let binned =
        matches!(plan.method, Method::Binned(_)).then(|| Binned::new(&anchor, prior, &COARSE, run));
    let sampler = Sampler { prior, covariates, plan, pilot, anchor, binned: binned.transpose()? };
    let chain = |number: usize| sampler.chain(&mut stream(plan.seed, number), run);
    let (mut fit, mut samples) = (Fit::default(), Vec::new());
    for (mut kept, mut own) in run.map(plan.chains, usize::MAX, chain)? {
        fit.curves.append(&mut kept.curves);
        fit.change_points.append(&mut kept.change_points);
        fit.positions.append(&mut kept.positions);
        samples.append(&mut own);
    }
    if !samples.is_empty() {
        let weighted: Vec<_> = samples.iter().map(|s| (s, 1.0 / samples.len() as f64)).collect();
        fit.mean = Some(Model { timeline: &sampler.anchor, prior }.mean(&weighted, run)?);
    }
    Ok(fit)
}
