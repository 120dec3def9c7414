//! A grid of hazard levels, and the prior as a jump process on it.

use std::iter::once;
use std::sync::Arc;

use rand::{Rng, RngExt};
use statrs::function::gamma::checked_gamma_lr;

use super::prior::Prior;
use crate::numeric::{dot, ln_gamma, log_sum_exp, vectorised};

/// Failures, and their time on test.
pub type Pool = [f64; 2];

/// No level is resolved more finely than this many failures could.
const SHARPEST: f64 = 1e8;
const WIDEST_STEP: f64 = 0.25;

/// The blocks of the best falling (`sign` 1) or rising (−1) hazard, by pooling adjacent violators.
fn monotone_pools(bins: &[Pool], sign: f64) -> Vec<Pool> {
    let mut blocks: Vec<Pool> = Vec::new();
    for mut pool in bins.iter().copied().filter(|bin| bin[0] + bin[1] > 0.0) {
        while let Some(last) = blocks.pop_if(|b| sign * (b[0] * pool[1] - pool[0] * b[1]) <= 0.0) {
            pool = [pool[0] + last[0], pool[1] + last[1]];
        }
        blocks.push(pool);
    }
    blocks
}

/// Zero, then levels that lie closest where a run of bins could pin the hazard down.
pub fn grid(bins: &[Pool], prior: &Prior, most: usize, mut fineness: f64) -> Vec<f64> {
    let mut pools = [monotone_pools(bins, 1.0), monotone_pools(bins, -1.0)].concat();
    for width in (0..=bins.len().next_power_of_two().ilog2()).map(|power| 1 << power) {
        pools.extend(bins.chunks(width).map(|run| [0, 1].map(|i| run.iter().map(|b| b[i]).sum())));
    }
    pools.retain(|pool| pool[0] > 0.0 && pool[1] > 0.0);
    pools.push([1.0, bins.iter().map(|bin| bin[1]).sum()]);
    let total = prior.intensity[0].at(1.0).max(prior.intensity[1].at(1.0));
    pools.extend(prior.scales.iter().flatten().map(|scale| [1.0 + total, 1.0 / scale]));
    pools.extend(prior.floor.map(|floor| [floor.shape.max(1.0), 1.0 / floor.scale]));
    let centres: Vec<[f64; 2]> =
        pools.iter().map(|p| [(p[0] / p[1]).ln(), p[0].min(SHARPEST).sqrt().recip()]).collect();
    let lowest = centres.iter().map(|c| c[0]).fold(f64::MAX, f64::min) - 6.0;
    let highest = centres.iter().map(|c| c[0]).fold(f64::MIN, f64::max) + 4.0;
    loop {
        let (mut levels, mut at) = (vec![0.0], lowest);
        while at < highest && levels.len() <= most {
            levels.push(at.exp());
            let spreads = centres.iter().map(|c| c[1] + (at - c[0]).abs() / 6.0);
            at += fineness * spreads.fold(4.0 * WIDEST_STEP, f64::min);
        }
        if levels.len() <= most {
            return levels;
        }
        fineness *= 1.15;
    }
}

/// Half the distance between a level's neighbours.
fn width(levels: &[f64], i: usize) -> f64 {
    (levels[(i + 1).min(levels.len() - 1)] - levels[i - 1]) / 2.0
}

/// Ln of the floor's prior chance at each level.
pub fn ln_floor(levels: &[f64], prior: &Prior) -> Vec<f64> {
    let mut logs = vec![f64::NEG_INFINITY; levels.len()];
    let Some(floor) = prior.floor else {
        logs[0] = 0.0;
        return logs;
    };
    // About its mean, so that a floor that is all but known loses no digits.
    let kernel = |level: f64| {
        let ratio = level / (floor.shape * floor.scale);
        floor.shape * (ratio.ln() - (ratio - 1.0))
    };
    logs[0] = kernel(levels[1]) - floor.shape.ln();
    for i in 1..levels.len() {
        let span = levels[(i + 1).min(levels.len() - 1)] / levels[(i - 1).max(1)];
        logs[i] = kernel(levels[i]) + (span.ln() / 2.0).ln();
    }
    let best = logs.iter().copied().fold(f64::MIN, f64::max);
    logs.iter_mut().for_each(|log| *log -= best);
    let total = log_sum_exp(&logs);
    logs.iter().map(|log| log - total).collect()
}

/// For each level, the rates of jumping to those from two above it on, at a scale of 1 and without
/// the factor exp(−jump/scale), which the weights carry as tilts.
pub fn long_jumps(levels: &[f64], index: f64) -> Arc<[Vec<f64>]> {
    let constant = (-ln_gamma(1.0 - index)).exp();
    let rate = |i: usize, j: usize| {
        let jump = levels[j] - levels[i];
        constant * width(levels, j) / if index == 0.0 { jump } else { jump.powf(1.0 + index) }
    };
    (0..levels.len()).map(|i| (i + 2..levels.len()).map(|j| rate(i, j)).collect()).collect()
}

/// The rates of jumping from each level to those above it, for one scale and a unit of intensity.
pub struct Jumps {
    long: Arc<[Vec<f64>]>,
    /// What the scale multiplies the long jumps' rates by.
    factor: f64,
    /// The rate of the step to the next level, which stands for all small jumps and has their mean.
    short: Vec<f64>,
    leaving: Vec<f64>,
    tilts: Vec<f64>,
}

impl Jumps {
    pub fn new(levels: &[f64], long: Arc<[Vec<f64>]>, scale: f64, index: f64) -> Self {
        let (count, factor) = (levels.len(), scale.powf(index));
        let tilts: Vec<f64> = levels.iter().map(|level| level / scale).collect();
        let steps: Vec<f64> = levels.windows(2).map(|pair| (pair[1] - pair[0]) / scale).collect();
        let falls: Vec<f64> = steps.iter().map(|step| (-step).exp()).collect();
        let (mut short, mut leaving) = (vec![0.0; count], vec![0.0; count]);
        for (i, &step) in steps.iter().enumerate() {
            let reach = step + steps.get(i + 1).map_or(0.0, |next| next / 2.0);
            let mean = match reach {
                ..1e-8 => ((1.0 - index) * reach.ln() - ln_gamma(2.0 - index)).exp(),
                _ => checked_gamma_lr(1.0 - index, reach).unwrap_or(1.0),
            };
            short[i] = mean / step * step.min(100.0).exp();
            let (mut fall, mut far) = (falls[i], 0.0);
            for (rate, further) in long[i].iter().zip(&falls[i + 1..]) {
                fall *= further;
                if fall < 1e-18 {
                    break;
                }
                far += rate * fall;
            }
            leaving[i] = short[i] * falls[i] + factor * far;
        }
        Self { long, factor, short, leaving, tilts }
    }

    /// Turns ln weights at each level into those before a bin's jumps. The step is implicit, so it
    /// is one triangular solve, and it keeps the mean and stays positive at any intensity.
    pub fn cross(&self, intensity: f64, logs: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                let (mut plain, mut end) = (vec![0.0; logs.len()], logs.len());
                let (mut unit, mut largest) = (f64::MIN, 0.0_f64);
                for i in (0..logs.len()).rev() {
                    let own = logs[i] - self.tilts[i];
                    let next = own.max(unit + if largest > 1e80 { largest.ln() } else { 0.0 });
                    if next > unit + 180.0 {
                        let shrink = (unit - next).exp();
                        plain[i + 1..end].iter_mut().for_each(|value| *value *= shrink);
                        (unit, largest) = (next, largest * shrink);
                    }
                    let above = match &plain[i + 1..end] {
                        [] => 0.0,
                        [next, rest @ ..] => {
                            self.short[i] * next + self.factor * dot(rest, &self.long[i])
                        }
                    };
                    let own = if own > unit - 600.0 { (own - unit).exp() } else { 0.0 };
                    plain[i] = (own + intensity * above) / (1.0 + intensity * self.leaving[i]);
                    logs[i] = plain[i].ln() + unit + self.tilts[i];
                    largest = largest.max(plain[i]);
                    while end > i + 1 && plain[end - 1] <= 1e-25 * largest {
                        end -= 1;
                    }
                }
            },
        );
    }

    /// The level after a bin's jumps. `crossed` is what [`Self::cross`] made of `own`.
    pub fn draw(
        &self,
        rng: &mut impl Rng,
        intensity: f64,
        mut level: usize,
        own: impl Fn(usize) -> f64,
        crossed: &[f64],
    ) -> usize {
        loop {
            let mut left = rng.random::<f64>() * (1.0 + intensity * self.leaving[level]);
            left -= (own(level) - crossed[level]).exp();
            let (from, base) = (level, crossed[level] - self.tilts[level]);
            let long = self.long[from].iter().map(|rate| rate * self.factor);
            for (above, rate) in (from + 1..crossed.len()).zip(once(self.short[from]).chain(long)) {
                if left < 0.0 {
                    break;
                }
                left -= intensity * rate * (crossed[above] - self.tilts[above] - base).exp();
                level = above;
            }
            // Weight left over is rounding.
            if level == from || left >= 0.0 || left.is_nan() {
                return from;
            }
        }
    }
}
