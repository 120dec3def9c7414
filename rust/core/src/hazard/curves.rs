//! Drawn hazard curves: step functions, which may drift upward after their last step.

use std::f64::consts::PI;

use super::timeline::Timeline;
use crate::Result;
use crate::error::require;

const CURVES_IN_CACHE: usize = 64;

/// Ages from 0 on, each with the rate that starts there.
pub type Steps = Vec<[f64; 2]>;

/// The cumulative hazard at each edge.
pub fn totals(curve: &Steps, timeline: &Timeline) -> Result<Vec<f64>> {
    Ok(Curves::new(curve.clone(), vec![0, curve.len()], 0.0)?.table(&timeline.ages, true))
}

pub struct Curves {
    /// The curves one after another.
    pub steps: Vec<[f64; 2]>,
    /// Where each curve starts, and the last one ends.
    pub starts: Vec<usize>,
    pub drift: f64,
    /// The cumulative hazard at each step.
    totals: Vec<f64>,
}

/// The area under exp(−rate·t − drift·t²/2), from 0 on.
fn tail_area(rate: f64, drift: f64) -> f64 {
    let x = rate / (2.0 * drift).sqrt();
    if x < 25.0 {
        return (PI / (2.0 * drift)).sqrt() * (x * x).exp() * libm::erfc(x);
    }
    let small = 0.5 / (x * x);
    (1.0 - small * (1.0 - 3.0 * small * (1.0 - 5.0 * small))) / rate
}

/// The product, where no hazard for ever is no hazard.
fn times(rate: f64, width: f64) -> f64 {
    if rate > 0.0 && width > 0.0 { rate * width } else { 0.0 }
}

impl Curves {
    pub fn new(steps: Vec<[f64; 2]>, starts: Vec<usize>, drift: f64) -> Result<Self> {
        require(
            starts.len() > 1
                && (starts[0], starts[starts.len() - 1]) == (0, steps.len())
                && starts.is_sorted_by(|a, b| a < b)
                && steps.as_flattened().iter().chain([&drift]).all(|x| (0.0..1e150).contains(x))
                && starts.windows(2).all(|ends| {
                    steps[ends[0]][0] == 0.0 && steps[ends[0]..ends[1]].is_sorted_by_key(|s| s[0])
                }),
            "hazard curves must have finite rates, at ages that rise from 0",
        )?;
        let mut totals = vec![0.0; steps.len()];
        for i in starts.windows(2).flat_map(|ends| ends[0] + 1..ends[1]) {
            totals[i] = totals[i - 1] + steps[i - 1][1] * (steps[i][0] - steps[i - 1][0]);
        }
        Ok(Self { steps, starts, drift, totals })
    }

    pub fn join(curves: &[Steps], drift: f64) -> Result<Self> {
        let mut starts = vec![0];
        curves.iter().enumerate().for_each(|(i, curve)| starts.push(starts[i] + curve.len()));
        Self::new(curves.concat(), starts, drift)
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    fn drift_after(&self, draw: usize, step: usize) -> f64 {
        if step + 1 == self.starts[draw + 1] { self.drift } else { 0.0 }
    }

    /// The rates or the cumulative hazards: a row for each sorted age, a column for each draw.
    pub fn table(&self, ages: &[f64], cumulative: bool) -> Vec<f64> {
        let count = self.count();
        let (mut places, mut table) =
            (self.starts[..count].to_vec(), vec![0.0; ages.len() * count]);
        for first in (0..count).step_by(CURVES_IN_CACHE) {
            for (&age, row) in ages.iter().zip(table.chunks_mut(count)) {
                for draw in first..count.min(first + CURVES_IN_CACHE) {
                    let step = &mut places[draw];
                    while *step + 1 < self.starts[draw + 1] && self.steps[*step + 1][0] <= age {
                        *step += 1;
                    }
                    let [start, rate] = self.steps[*step];
                    let gain = times(self.drift_after(draw, *step), age - start);
                    row[draw] = match cumulative {
                        true => self.totals[*step] + times(rate + gain / 2.0, age - start),
                        false => rate + gain,
                    };
                }
            }
        }
        table
    }

    /// The first age at which a draw reaches a cumulative hazard.
    pub fn life(&self, draw: usize, total: f64) -> f64 {
        let first = self.starts[draw];
        let passed = self.totals[first..self.starts[draw + 1]].partition_point(|&t| t < total);
        if passed == 0 || total == f64::INFINITY {
            return total;
        }
        let step = first + passed - 1;
        let ([start, rate], left) = (self.steps[step], total - self.totals[step]);
        let gain = (2.0 * self.drift_after(draw, step)).sqrt() * left.sqrt();
        start + 2.0 * left / (rate + rate.hypot(gain))
    }

    /// The area under a draw's reliability up to an age, with its hazard times `factor`.
    pub fn area(&self, draw: usize, factor: f64, up_to: f64) -> f64 {
        let end = self.starts[draw + 1];
        let part = |step: usize| {
            let next = if step + 1 < end { self.steps[step + 1][0].min(up_to) } else { up_to };
            let (rate, width) = (factor * self.steps[step][1], next - self.steps[step][0]);
            let drift = factor * self.drift_after(draw, step);
            let area = if drift > 0.0 {
                let survival = (-width * (rate + drift * width / 2.0)).exp();
                tail_area(rate, drift) - survival * tail_area(rate + drift * width, drift)
            } else if rate > 0.0 {
                -(-rate * width).exp_m1() / rate
            } else {
                width
            };
            times((-factor * self.totals[step]).exp(), area)
        };
        (self.starts[draw]..end).take_while(|&step| self.steps[step][0] < up_to).map(part).sum()
    }
}
