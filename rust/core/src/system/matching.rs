//! The beta-Stacy process that stands for a curve: its hazards, and how much weight they carry.

use std::sync::Arc;

use super::curve::Curve;
use super::moments::Moments;
use super::process::{Process, Support, UNGUARDED_UNITS};
use super::steps::Ask;
use crate::Result;
use crate::error::require;
use crate::lifetimes::RiskTable;
use crate::numeric::Chance;
use crate::run::Run;

/// The weight of a hazard that is all or nothing; zero would lose the hazard itself.
const LEAST_WEIGHT: f64 = 1e-9;
const MOST_WEIGHT: f64 = 1e150;
/// The units that a posterior is worth at an age where its draws all agree.
const SUREST: f64 = 1e12;
/// A knot that makes up for lost variance has little weight, but the evidence there is no weaker.
/// A constant hazard has just this share, and a Dirichlet process all of it.
const LEAST_SHARE_OF_WORTH: f64 = 0.5;
/// The arithmetic allowed for finding the excess variance.
const EXCESS_WORK: usize = 50_000_000;

/// What to do at a knot where no weight gives the second moment. That happens where redundancy
/// makes the relative variance fall, which no beta-Stacy process can follow.
#[derive(Clone, Copy, PartialEq)]
pub enum Unmatched {
    /// Give the knot no weight, as the paper does.
    Ignore,
    /// Keep the previous precision, and make up the difference at the next knots.
    CatchUp,
    /// Catch up likewise, but meanwhile take at least the weight given for the knot. The variance
    /// of draws is ragged where failures are rare, and a slight weight must not carry on.
    Hold,
}

/// A curve read at all its knots.
pub struct Outline<'a> {
    curve: &'a Curve,
    pub hazards: Vec<f64>,
    pub support: Support,
}

impl<'a> Outline<'a> {
    pub fn new(curve: &'a Curve, run: &Run) -> Result<Self> {
        let knots = curve.knots();
        let ask = Ask { support: true, ..Ask::default() };
        let before = curve.read(knots, Ask { before: true, ..ask }, run, |point| {
            (point.moments.mean, point.support)
        })?;
        let past = curve.read(knots, ask, run, |point| (point.moments.mean, point.support))?;
        let hazards = before.iter().zip(&past).map(|(before, past)| hazard(before.0, past.0));
        let units = |points: &[(_, f64)]| points.iter().map(|point| point.1).collect();
        let mut support =
            Support { before: units(&before), past: units(&past), ..Support::default() };
        support.guarded = guarded_shares(curve, &support.before, run)?;
        Ok(Self { curve, hazards: hazards.collect(), support })
    }

    /// The units at risk that give the curve's second moment at each knot.
    pub fn matched_weights(&self, unmatched: Unmatched, run: &Run) -> Result<Vec<f64>> {
        let moments =
            self.curve.read(self.curve.knots(), Ask::moments(false), run, |p| p.moments)?;
        Ok(match_weights(&self.hazards, &moments, self.support.before.clone(), unmatched))
    }

    /// The process with the curve's hazards, each worth the given units at risk.
    pub fn process(&self, weights: Vec<f64>, run: &Run) -> Result<Process> {
        let knots = self.curve.knots();
        let failures: Vec<f64> =
            self.hazards.iter().zip(&weights).map(|(hazard, weight)| hazard * weight).collect();
        let (mut hopeful, mut excess) = (failures.clone(), vec![0.0; knots.len()]);
        // In a plain series the weights give at least the curve's own doubt, on both sides.
        if !self.curve.plan.is_chain()
            || self.curve.sources.iter().any(|process| process.support().is_some())
        {
            let ask = Ask { optimistic: true, ..Ask::default() };
            let mut before = Chance::WORKING;
            for ((hopeful, weight), past) in
                hopeful
                    .iter_mut()
                    .zip(&weights)
                    .zip(self.curve.read(knots, ask, run, |point| point.moments.mean)?)
            {
                *hopeful = hopeful.min(hazard(before, past) * (weight + 1.0));
                before = past;
            }
            excess = self.excess(&hopeful, &weights, run)?;
        }
        let support = Support { hopeful, excess, ..self.support.clone() };
        Process::new(RiskTable::new(knots.to_vec(), failures, weights)?, Some(support))
    }

    /// The optimistic curve's variance less what these counts give, where that is positive, over
    /// the squared mean.
    fn excess(&self, failures: &[f64], weights: &[f64], run: &Run) -> Result<Vec<f64>> {
        let knots = self.curve.knots();
        let mut product = Moments::WORKING;
        let given: Vec<Moments> = (failures.iter().zip(weights))
            .map(|(&failures, weight)| {
                product = product.and(Moments::beta(weight - failures + 1.0, failures));
                product
            })
            .collect();
        // The ratio of the two variances moves slowly, so a costly structure is read at fewer knots.
        let work = knots.len().saturating_mul(self.curve.plan.work(true));
        let stride = (work / EXCESS_WORK).clamp(1, 1 + knots.len() / 64);
        let ages: Vec<f64> = knots.chunks(stride).map(|group| group[group.len() / 2]).collect();
        let exact =
            self.curve.read(&ages, Ask::moments(true), run, |point| point.moments.variance)?;
        let excess = given.chunks(stride).zip(exact).flat_map(|(group, exact)| {
            let lacking = exact / group[group.len() / 2].variance - 1.0;
            let lacking = if lacking.is_finite() && lacking > 1e-9 { lacking } else { 0.0 };
            group.iter().map(move |given| (given.relative_variance() * lacking).min(MOST_WEIGHT))
        });
        Ok(excess.collect())
    }
}

/// See [`Support::guarded`].
fn guarded_shares(curve: &Curve, support: &[f64], run: &Run) -> Result<Vec<f64>> {
    // In series, the least support so far is the block's own least, which the guard finds itself.
    let late = !curve.plan.is_chain() && !curve.sources.iter().all(|source| source.support_falls());
    if !late && curve.sources.iter().all(|source| source.guarded_shares().is_empty()) {
        return Ok(Vec::new());
    }
    let least_since = late.then_some(0.0);
    let ask = Ask { support: true, before: true, for_guard: true, least_since, ..Ask::default() };
    let units = curve.read(curve.knots(), ask, run, |point| point.support)?;
    let share = |(&all, units): (&f64, f64)| {
        if all == units { 1.0 } else { (all / units).min(UNGUARDED_UNITS) }
    };
    let shares: Vec<f64> = support.iter().zip(units).map(share).collect();
    Ok(if shares.iter().all(|&share| share == 1.0) { Vec::new() } else { shares })
}

fn hazard(before: Chance, past: Chance) -> f64 {
    match (before.works > 0.0, past.works > 0.0) {
        (true, true) => (before.above(past) / before.works).clamp(0.0, 1.0),
        (true, false) => 1.0,
        (false, _) => 0.0,
    }
}

/// `weights` stand where the moments settle nothing.
fn match_weights(
    hazards: &[f64],
    moments: &[Moments],
    mut weights: Vec<f64>,
    unmatched: Unmatched,
) -> Vec<f64> {
    let (mut previous, mut spread, mut left) = (Moments::WORKING, 0.0, None);
    let mut unweighted = 0;
    for (knot, &hazard) in hazards.iter().enumerate().filter(|(_, hazard)| **hazard > 0.0) {
        // A knot multiplies 1 + the relative variance by 1 + odds/(weight + 1).
        let odds = hazard * previous.mean.works / moments[knot].mean.works;
        let growth = (moments[knot].relative_variance() - spread) / (1.0 + spread);
        let matched = odds / growth - 1.0;
        let carried = match (left, unmatched) {
            (Some(left), Unmatched::Hold) => weights[knot].max(left),
            _ => left.unwrap_or(weights[knot]),
        };
        let weight = match unmatched {
            _ if hazard == 1.0 || !matched.is_finite() => carried.max(LEAST_WEIGHT),
            _ if matched > 0.0 => matched.min(MOST_WEIGHT),
            Unmatched::Ignore => 0.0,
            _ if growth > 0.0 => LEAST_WEIGHT,
            _ => carried.max(LEAST_WEIGHT),
        };
        spread = match unmatched {
            Unmatched::CatchUp | Unmatched::Hold if weight != matched => {
                spread + (1.0 + spread) * odds / (weight + 1.0)
            }
            _ => moments[knot].relative_variance(),
        };
        // Knots where the mean does not fall take the weight of the next one where it does.
        weights[unweighted..=knot].fill(weight);
        unweighted = knot + 1;
        left = Some(if weight > 0.0 { weight } else { carried } * (1.0 - hazard));
        previous = moments[knot];
    }
    weights
}

impl Process {
    /// The process with these moments at these ages: how another model's posterior becomes a prior.
    pub fn from_moments(ages: Vec<f64>, moments: &[Moments]) -> Result<Self> {
        require(ages.len() == moments.len(), "each age needs its moments")?;
        let before =
            std::iter::once(Chance::WORKING).chain(moments.iter().map(|moments| moments.mean));
        let hazards: Vec<f64> =
            before.zip(moments).map(|(before, past)| hazard(before, past.mean)).collect();
        // What a complete sample with these moments would have at risk.
        let worth: Vec<f64> = (moments.iter())
            .map(|moments| moments.shapes().map_or(SUREST, |shapes| shapes.0.min(SUREST)))
            .collect();
        let weights = match_weights(&hazards, moments, worth.clone(), Unmatched::Hold);
        let mut support = Support { guarded: vec![0.0; ages.len()], ..Support::default() };
        let (mut failures, mut own, mut hoped) = (Vec::new(), Moments::WORKING, Moments::WORKING);
        for ((hazard, weight), worth) in hazards.iter().zip(&weights).zip(worth) {
            // With the spare unit of the upper limit, these give the same hazard.
            let hopeful = hazard.min(1.0 - LEAST_WEIGHT) * (weight + 1.0);
            failures.push(hazard * weight);
            if *hazard > 0.0 {
                own = own.and(Moments::beta(weight - hazard * weight, hazard * weight));
                hoped = hoped.and(Moments::beta(weight + 1.0 - hopeful, hopeful));
            }
            let excess = own.relative_variance() - hoped.relative_variance();
            support.excess.push(if excess > 0.0 { excess.min(MOST_WEIGHT) } else { 0.0 });
            support.hopeful.push(hopeful);
            support.before.push(weight.max(LEAST_SHARE_OF_WORTH * worth));
        }
        support.past = support.before.iter().zip(&hazards).map(|(s, h)| s * (1.0 - h)).collect();
        Self::new(RiskTable::new(ages, failures, weights)?, Some(support))
    }
}

impl Curve {
    /// The process with this curve's mean and, wherever a process can have it, its variance.
    pub fn matched(&self, run: &Run) -> Result<Arc<Process>> {
        if let Some(process) = self.process() {
            return Ok(process.clone());
        }
        let outline = Outline::new(self, run)?;
        outline.process(outline.matched_weights(Unmatched::CatchUp, run)?, run).map(Arc::new)
    }
}
