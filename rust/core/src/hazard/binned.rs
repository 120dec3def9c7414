//! The posterior when the hazard is constant within bins of age, and lies on a fine grid of levels.
//!
//! It is the same pair of sweeps as the exact method's, over levels instead of open failures, so
//! the cost does not grow with the data.

use super::curves::Steps;
use super::fit::{ChangePointLaw, Fit, impossible};
use super::levels::{Jumps, Pool, grid, ln_floor, long_jumps};
use super::prior::{ChangePoint, Prior};
use super::timeline::{Timeline, distinct, even};
use crate::Result;
use crate::numeric::log_sum_exp;
use crate::random::{Seed, choose, stream};
use crate::run::Run;

/// How many bins the failures are shared among, the most levels, and the least step between
/// levels as a share of a standard error.
pub struct Resolution(usize, usize, f64);
pub const FINE: Resolution = Resolution(512, 2048, 0.1);
/// For a chain, which sweeps many times.
pub const COARSE: Resolution = Resolution(48, 256, 0.35);

impl Resolution {
    pub fn refined(&self, factor: f64) -> Self {
        Self((self.0 as f64 * factor) as usize, self.1, self.2)
    }
}

/// Edges from 0 to 1 that share out the failures evenly, each midway to the next age in the data.
pub fn failure_bins(timeline: &Timeline, parts: usize) -> Vec<f64> {
    let ages = &timeline.ages;
    let inner = timeline.failure_edges(parts).into_iter().filter(|edge| edge + 1 < ages.len());
    distinct(inner.map(|edge| (ages[edge] + ages[edge + 1]) / 2.0).chain([0.0, 1.0]).collect())
}

/// The failures and time on test in each bin. A failure on an edge goes to the bin before it.
pub fn pools(timeline: &Timeline, edges: &[f64]) -> Vec<Pool> {
    let (ages, mut pools) = (&timeline.ages, vec![[0.0; 2]; edges.len() - 1]);
    pools[0][0] = timeline.failures[0];
    let mut bin = 0;
    for cell in 0..ages.len() - 1 {
        loop {
            let width = ages[cell + 1].min(edges[bin + 1]) - ages[cell].max(edges[bin]);
            pools[bin][1] += timeline.at_risk[cell] * width;
            if edges[bin + 1] >= ages[cell + 1] {
                break;
            }
            bin += 1;
        }
        pools[bin][0] += timeline.failures[cell + 1];
    }
    pools
}

/// A side's jumps fall on the inner edge of each bin, which stands for the ages nearer to it than to
/// another edge. Giving it the bin's own intensity would bias the evidence: an edge is likeliest to
/// hold a jump when failures crowd outside it, and then that bin is narrow.
fn intensities(prior: &Prior, side: usize, edges: &[f64]) -> Vec<f64> {
    let end = edges[edges.len() - 1];
    let middles = edges.windows(2).map(|bin| (bin[0] + bin[1]) / 2.0);
    let mut bounds: Vec<f64> = [0.0].into_iter().chain(middles).chain([end]).collect();
    // No bin has the outermost edge as its inner one.
    bounds.remove(if side == 0 { 1 } else { edges.len() - 1 });
    let total = |age: f64| {
        prior.intensity[side].at(match prior.change_point {
            ChangePoint::Known(turn) if side == 0 => age.min(turn),
            ChangePoint::Known(turn) => age.max(turn),
            ChangePoint::Unknown(_) => age,
        })
    };
    bounds.windows(2).map(|span| (total(span[1]) - total(span[0])).max(0.0)).collect()
}

pub struct Binned<'a> {
    prior: &'a Prior,
    edges: Vec<f64>,
    /// Each side's, at the inner edge of each bin.
    intensities: [Vec<f64>; 2],
    levels: Vec<f64>,
    ln_levels: Vec<f64>,
    ln_floor: Vec<f64>,
    /// The prior's distinct scales in order, and the jumps at each.
    scales: Vec<f64>,
    jumps: Vec<Jumps>,
    /// The prior on the change point, which is at an edge.
    law: ChangePointLaw,
}

impl<'a> Binned<'a> {
    pub fn new(
        timeline: &Timeline,
        prior: &'a Prior,
        size: &Resolution,
        run: &Run,
    ) -> Result<Self> {
        let &Resolution(parts, most_levels, fineness) = size;
        let mut edges = failure_bins(timeline, parts);
        edges.extend(even(1.0, parts / 4).chain(prior.knots().iter().copied()));
        for intensity in &prior.intensity {
            let total = intensity.at(1.0);
            let shares = ((total * parts as f64 / 8.0) as usize).clamp(parts / 4, 2 * parts);
            edges.extend(even(total, shares).map(|mass| intensity.inverse(mass).min(1.0)));
        }
        match &prior.change_point {
            ChangePoint::Known(age) => edges.push(*age),
            ChangePoint::Unknown(law) => edges.extend(even(1.0, parts / 8).map(|p| law.inverse(p))),
        }
        let mut edges = distinct(edges);
        // Edges that differ only by rounding would make the bins depend on the time unit.
        let keep = |age: f64| matches!(prior.change_point, ChangePoint::Known(at) if at == age);
        edges.dedup_by(|next, last| {
            let close = *next - *last < 1e-13 * *next && !(keep(*last) && *next == 1.0);
            if close && !keep(*last) {
                *last = *next;
            }
            close
        });
        let intensities = [0, 1].map(|side| intensities(prior, side, &edges));
        let levels = grid(&pools(timeline, &edges), prior, most_levels, fineness);
        let law = match &prior.change_point {
            ChangePoint::Known(age) => ChangePointLaw::known(*age),
            ChangePoint::Unknown(law) => {
                let middles = edges.windows(2).map(|bin| (bin[0] + bin[1]) / 2.0);
                let bounds: Vec<f64> = [0.0].into_iter().chain(middles).chain([1.0]).collect();
                let chances = bounds.windows(2).map(|b| (law.at(b[1]) - law.at(b[0])).max(0.0));
                ChangePointLaw { ages: edges.clone(), chances: chances.collect(), bounds }
            }
        };
        let (long, work) = (long_jumps(&levels, prior.index), 10 * levels.len().pow(2));
        let scales = distinct(prior.scales.concat());
        let jumps = |i: usize| Ok(Jumps::new(&levels, long.clone(), scales[i], prior.index));
        Ok(Self {
            jumps: run.map(scales.len(), work, jumps)?,
            scales,
            intensities,
            ln_levels: levels.iter().map(|level| level.ln()).collect(),
            ln_floor: ln_floor(&levels, prior),
            prior,
            edges,
            levels,
            law,
        })
    }

    /// The bin that a side crosses at a step from its outer end.
    fn bin(&self, side: usize, step: usize) -> usize {
        if side == 0 { step } else { self.edges.len() - 2 - step }
    }

    fn jumps(&self, side: usize, bin: usize) -> &Jumps {
        let own = self.prior.scale(side, (self.edges[bin] + self.edges[bin + 1]) / 2.0);
        &self.jumps[self.scales.partition_point(|&scale| scale < own)]
    }

    fn ln_likelihood(&self, [failures, exposure]: Pool, level: usize) -> f64 {
        (if failures > 0.0 { failures * self.ln_levels[level] } else { 0.0 })
            - exposure * self.levels[level]
    }

    /// With no draws, only the evidence and the change point's posterior are found.
    pub fn fit(&self, timeline: &Timeline, draws: usize, seed: Seed, run: &Run) -> Result<Fit> {
        let (pools, bins) = (pools(timeline, &self.edges), self.edges.len() - 1);
        let edge = |age: &f64| self.edges.partition_point(|edge| edge < age);
        let edges: Vec<usize> = self.law.ages.iter().map(edge).collect();
        let work = bins * self.levels.len().pow(2);
        // For each side and edge, the likelihood of the bins outside it, given the level there.
        let swept = run.map(2, work, |side| {
            let mut states = vec![vec![0.0; self.levels.len()]];
            for step in 0..if side == 0 { edges[edges.len() - 1] } else { bins - edges[0] } {
                run.check()?;
                let (bin, mut logs) = (self.bin(side, step), states[step].clone());
                for (level, log) in logs.iter_mut().enumerate() {
                    *log += self.ln_likelihood(pools[bin], level);
                }
                self.jumps(side, bin).cross(self.intensities[side][bin], &mut logs);
                states.push(logs);
            }
            Ok(states)
        })?;
        // The floor's posterior at a change point, and ln of the factor left out of it.
        let floors = |edge: usize| {
            let sides = swept[0][edge].iter().zip(&swept[1][bins - edge]);
            let mut terms: Vec<f64> =
                sides.zip(&self.ln_floor).map(|((a, b), c)| a + b + c).collect();
            let best = terms.iter().copied().fold(f64::MIN, f64::max);
            terms
                .iter_mut()
                .for_each(|t| *t = if *t > best - 36.0 { (*t - best).exp() } else { 0.0 });
            (terms, best)
        };
        let floors: Vec<(Vec<f64>, f64)> = edges.iter().map(|&edge| floors(edge)).collect();
        let terms: Vec<f64> = (floors.iter().zip(&self.law.chances))
            .map(|((terms, best), chance)| best + (terms.iter().sum::<f64>() * chance).ln())
            .collect();
        let ln_evidence = log_sum_exp(&terms);
        if !ln_evidence.is_finite() {
            return Err(impossible());
        }
        let mut chances: Vec<f64> = terms.iter().map(|term| (term - ln_evidence).exp()).collect();
        // With very many failures the logs are large, and their rounding would show in the total.
        let total: f64 = chances.iter().sum();
        chances.iter_mut().for_each(|chance| *chance /= total);
        let drawn = run.map(draws, draws * bins * 100, |draw| {
            let rng = &mut stream(seed, draw);
            let node = choose(rng, &chances);
            let (floor, mut rates) = (choose(rng, &floors[node].0), vec![0.0; bins]);
            for (side, states) in swept.iter().enumerate() {
                let mut level = floor;
                for step in (0..if side == 0 { edges[node] } else { bins - edges[node] }).rev() {
                    let bin = self.bin(side, step);
                    let own = |at: usize| states[step][at] + self.ln_likelihood(pools[bin], at);
                    let (jumps, intensity) = (self.jumps(side, bin), self.intensities[side][bin]);
                    level = jumps.draw(rng, intensity, level, own, &states[step + 1]);
                    rates[bin] = self.levels[level];
                }
            }
            let mut steps: Steps = self.edges.iter().zip(rates).map(|(&a, r)| [a, r]).collect();
            steps.dedup_by_key(|step| step[1]);
            if edges[node] == bins {
                steps.push([self.edges[bins].next_up(), self.levels[floor]]);
            }
            let (index, change_point) = (self.prior.index, self.law.ages[node]);
            self.prior.later.extend(rng, index, change_point, self.levels[floor], &mut steps);
            steps.shrink_to_fit();
            Ok((steps, change_point))
        })?;
        let (curves, change_points) = drawn.into_iter().unzip();
        let law = Some(ChangePointLaw { chances, ..self.law.clone() });
        Ok(Fit { curves, change_points, ln_evidence: Some(ln_evidence), law, ..Fit::default() })
    }
}
