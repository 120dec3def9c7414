//! Proportional hazards: each row's hazard is the baseline times exp(coefficients · covariates).

use rand::Rng;

use super::binned::{failure_bins, pools};
use super::curves::{Steps, totals};
use super::timeline::Timeline;
use super::units::{Rows, Units};
use crate::Result;
use crate::error::require;
use crate::numeric::dot;
use crate::random::log_gamma;
use crate::run::Run;
use crate::sampling::slice_step;

/// Effects are held within exp(±this), so that sums of exposure stay finite.
const LARGEST_EFFECT: f64 = 60.0;
const PILOT_WARMUP: usize = 30;
const PILOT_DRAWS: usize = 100;

/// Coefficients are written along directions in which they are about independent, with a
/// posterior spread near 1.
pub struct Covariates {
    /// For each direction, its effect on the log hazard of each row.
    pub effects: Vec<Vec<f64>>,
    /// The normal prior on the steps along the directions.
    pub means: Vec<f64>,
    pub precision: Vec<Vec<f64>>,
}

impl Covariates {
    pub(super) fn check(&self, units: &Units) -> Result<()> {
        let count = self.means.len();
        require(
            [self.effects.len(), self.precision.len()] == [count; 2]
                && self.effects.iter().all(|effects| effects.len() == units.counts.len())
                && self.precision.iter().all(|row| row.len() == count),
            "covariates must have a value for each row, and a prior for each column",
        )
    }

    fn ln_factors(&self, position: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.effects[0].len()];
        for (effects, step) in self.effects.iter().zip(position) {
            sums.iter_mut().zip(effects).for_each(|(sum, effect)| *sum += step * effect);
        }
        sums
    }

    /// The data, with each unit at risk weighted by its effect.
    pub(super) fn timeline(&self, rows: &Rows, position: &[f64]) -> Timeline {
        let weight = |(ln_factor, count): (&f64, &f64)| count * factor(*ln_factor);
        let ln_factors = self.ln_factors(position);
        rows.weighted(&ln_factors.iter().zip(&rows.units.counts).map(weight).collect::<Vec<_>>())
    }

    /// A slice step along each direction, given the baseline.
    pub(super) fn update(
        &self,
        rng: &mut impl Rng,
        Rows { units, spans }: &Rows,
        baseline: &Steps,
        position: &mut [f64],
        run: &Run,
    ) -> Result<()> {
        let totals = totals(baseline, &units.timeline)?;
        let rows = || spans.iter().zip(&units.counts);
        let loads: Vec<f64> = rows().map(|(s, n)| n * (totals[s[1]] - totals[s[0]])).collect();
        let failures: Vec<f64> =
            rows().zip(&units.failed).map(|((_, n), &failed)| n * f64::from(failed)).collect();
        for (direction, effects) in self.effects.iter().enumerate() {
            let ln_factors = self.ln_factors(position);
            let offsets: Vec<f64> = position.iter().zip(&self.means).map(|(x, m)| x - m).collect();
            let precision = &self.precision[direction];
            let slope = dot(&failures, effects) - dot(&offsets, precision);
            position[direction] += slice_step(rng, 0.0, 3.0, |step| {
                if run.check().is_err() {
                    return f64::NAN;
                }
                let mut expected = 0.0;
                for ((load, ln_factor), effect) in loads.iter().zip(&ln_factors).zip(effects) {
                    expected += load * (ln_factor + step * effect).exp();
                }
                step * (slope - step * precision[direction] / 2.0) - expected
            });
            run.check()?;
        }
        Ok(())
    }

    /// About the posterior mean, found with a baseline of a few free steps.
    pub(super) fn pilot(&self, rng: &mut impl Rng, rows: &Rows, run: &Run) -> Result<Vec<f64>> {
        let units = rows.units;
        let parts = (units.timeline.total_failures().sqrt() as usize).clamp(1, 32);
        let (edges, mut position) = (failure_bins(&units.timeline, parts), self.means.clone());
        let mut mean = vec![0.0; position.len()];
        for round in 0..PILOT_WARMUP + PILOT_DRAWS {
            let timeline = self.timeline(rows, &position);
            let least = 1e-6 * timeline.total_exposure();
            let step = |(&age, [failures, exposure]): (&f64, [f64; 2])| {
                [age, log_gamma(rng, failures + 0.5).exp() / exposure.max(least)]
            };
            let baseline = edges.iter().zip(pools(&timeline, &edges)).map(step).collect();
            self.update(rng, rows, &baseline, &mut position, run)?;
            if round >= PILOT_WARMUP {
                mean.iter_mut().zip(&position).for_each(|(sum, x)| *sum += x / PILOT_DRAWS as f64);
            }
        }
        Ok(mean)
    }
}

fn factor(ln_factor: f64) -> f64 {
    ln_factor.clamp(-LARGEST_EFFECT, LARGEST_EFFECT).exp()
}
