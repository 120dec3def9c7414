//! The prior: a generalised gamma process, a floor, and a change point.

use rand::Rng;

use super::later::Later;
use super::timeline::Timeline;
use crate::Result;
use crate::error::require;
use crate::random::log_gamma;

/// A total that grows linearly between ages: an intensity measure, or a distribution function.
#[derive(Debug, Clone)]
pub struct Ramp {
    pub(super) ages: Vec<f64>,
    totals: Vec<f64>,
}

impl Ramp {
    pub fn new(ages: Vec<f64>, totals: Vec<f64>) -> Result<Self> {
        require(
            ages.len() >= 2
                && ages.len() == totals.len()
                && (ages[0], totals[0]) == (0.0, 0.0)
                && ages.is_sorted_by(|a, b| a < b)
                && totals.is_sorted()
                && ages.iter().chain(&totals).all(|value| value.is_finite()),
            "a ramp must rise from 0, through finite values",
        )?;
        Ok(Self { ages, totals })
    }

    fn piece(&self, age: f64) -> usize {
        self.ages.partition_point(|&knot| knot <= age).clamp(1, self.ages.len() - 1) - 1
    }

    /// The growth from `start` over a `width` that passes no knot.
    pub(super) fn across(&self, start: f64, width: f64) -> f64 {
        let i = self.piece(start);
        (self.totals[i + 1] - self.totals[i]) * (width / (self.ages[i + 1] - self.ages[i]))
    }

    pub(super) fn at(&self, age: f64) -> f64 {
        let i = self.piece(age);
        self.totals[i] + self.across(age, age - self.ages[i])
    }

    /// The first age at which a total is reached.
    pub(super) fn inverse(&self, total: f64) -> f64 {
        let i = self.totals.partition_point(|&t| t < total).clamp(1, self.ages.len() - 1) - 1;
        let share = (total - self.totals[i]) / (self.totals[i + 1] - self.totals[i]);
        let share = if share > 0.0 { share } else { 0.0 };
        (self.ages[i] + share * (self.ages[i + 1] - self.ages[i])).min(self.ages[i + 1])
    }
}

/// A gamma prior on the constant part of the hazard.
#[derive(Debug, Clone, Copy)]
pub struct Floor {
    pub shape: f64,
    pub scale: f64,
}

impl Floor {
    fn scale_after(self, exposure: f64) -> f64 {
        self.scale / (1.0 + self.scale * exposure)
    }

    pub(super) fn mean(self, failures: f64, exposure: f64) -> f64 {
        (self.shape + failures) * self.scale_after(exposure)
    }

    pub(super) fn draw(self, rng: &mut impl Rng, failures: f64, exposure: f64) -> f64 {
        log_gamma(rng, self.shape + failures).exp() * self.scale_after(exposure)
    }

    /// ln E[floor^n · exp(−floor · exposure)], for n from 0 to `most`.
    pub(super) fn ln_moments(self, most: usize, exposure: f64) -> Vec<f64> {
        let mut moments = vec![-self.shape * (self.scale * exposure).ln_1p()];
        (0..most).for_each(|n| moments.push(moments[n] + self.mean(n as f64, exposure).ln()));
        moments
    }
}

#[derive(Debug, Clone)]
pub enum ChangePoint {
    Known(f64),
    /// A distribution function that reaches 1 by age 1.
    Unknown(Ramp),
}

/// Jumps of size x arrive at the rate intensity · (scale/x)^index · exp(−x/scale) / (x Γ(1 − index)).
#[derive(Debug, Clone)]
pub struct Prior {
    /// Each side's, with the same ages.
    pub intensity: [Ramp; 2],
    /// Each side's, between each of the intensity's ages and the next.
    pub scales: [Vec<f64>; 2],
    pub index: f64,
    pub floor: Option<Floor>,
    pub change_point: ChangePoint,
    pub later: Later,
}

impl Prior {
    pub(super) fn check(&self) -> Result<()> {
        let floor = self.floor.map_or([1.0; 2], |floor| [floor.shape, floor.scale]);
        let known = if let ChangePoint::Known(age) = self.change_point { age } else { 0.0 };
        require(
            self.scales.iter().flatten().chain(&floor).all(|value| (1e-100..1e100).contains(value))
                && self.scales.iter().all(|scales| scales.len() + 1 == self.knots().len())
                && self.intensity[1].ages == self.knots()
                && self.later.is_valid()
                && (0.0..1.0).contains(&self.index)
                && (0.0..=2.0).contains(&known),
            "the prior is out of range, in units of the data's last age",
        )
    }

    pub(super) fn scale(&self, side: usize, age: f64) -> f64 {
        self.scales[side][self.intensity[0].piece(age)]
    }

    /// The ages at which the intensities and the scale step.
    pub(super) fn knots(&self) -> &[f64] {
        &self.intensity[0].ages
    }

    /// The timeline with edges at `extra`, at a known change point and where the intensity steps.
    pub(super) fn split(&self, timeline: &Timeline, mut extra: Vec<f64>) -> Timeline {
        extra.extend(self.knots().iter().filter(|&&age| age < 1.0));
        if let ChangePoint::Known(age) = self.change_point {
            extra.push(age);
        }
        timeline.split(extra)
    }
}
