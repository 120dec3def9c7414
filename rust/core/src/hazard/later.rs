//! The hazard past the data, which the prior alone describes.
//!
//! A hazard that is still falling where the data ends has a floor that goes on falling, as a power
//! of age, for a random number of steps that are even in log age. One that has turned already may
//! stay level for as long. After that it rises by the prior's jumps.

use std::f64::consts::LN_2;

use rand::{Rng, RngExt};
use rand_distr::Open01;

use super::curves::Steps;
use super::mean::{MeanHazard, Piece};
use super::measure::{INTENSITY_PER_PIECE, LN_SMALLEST, ln_total};
use super::side::exprel;
use crate::Result;

/// Jumps are drawn until both the age and the intensity have passed this.
const HORIZON: f64 = 64.0;
const LN_STEP: f64 = LN_2 / 4.0;

#[derive(Debug, Clone, Copy)]
pub struct Later {
    /// Of the rising side, for each unit of age.
    pub intensity: f64,
    pub scale: f64,
    /// A change point from here on stands for one past the data; infinite if none does.
    pub falling_from: f64,
    /// A fall's power of age is even between 0 and minus this.
    pub steepest: f64,
    /// The chance that a hazard which has turned stays level for a while.
    pub pause: f64,
    /// The age by which a fall or a pause ends.
    pub latest: f64,
}

fn step_age(step: usize) -> f64 {
    (step as f64 * LN_STEP).exp()
}

impl Later {
    /// Rises from the last age on.
    pub fn rising(intensity: f64, scale: f64) -> Self {
        Self {
            intensity,
            scale,
            falling_from: f64::INFINITY,
            steepest: 0.0,
            pause: 0.0,
            latest: 1.0,
        }
    }

    pub(super) fn is_valid(self) -> bool {
        (0.0..1e100).contains(&self.intensity)
            && (1e-100..1e100).contains(&self.scale)
            && (0.0..=4.0).contains(&self.steepest)
            && (0.0..=1.0).contains(&self.pause)
            && (1.0..=1e15).contains(&self.latest)
    }

    fn steps(self) -> usize {
        (self.latest.ln() / LN_STEP).round().max(1.0) as usize
    }

    /// The mean growth of the hazard with age, once it rises.
    pub(super) fn drift(self) -> f64 {
        self.intensity * self.scale
    }

    fn still_falls(self, change_point: f64) -> bool {
        change_point >= self.falling_from
    }

    /// Continues a curve, up to a last step from which it drifts at the mean of the jumps.
    pub(super) fn extend(
        self,
        rng: &mut impl Rng,
        index: f64,
        change_point: f64,
        mut floor: f64,
        steps: &mut Steps,
    ) {
        let (mut from, mut rate) = (1.0_f64, steps.last().map_or(0.0, |step| step[1]));
        if self.still_falls(change_point) {
            let power = self.steepest * rng.random::<f64>();
            let (above, kept) = ((rate - floor).max(0.0), (-LN_STEP * power).exp());
            for step in 1..=rng.random_range(1..=self.steps()) {
                floor *= kept;
                rate = above + floor;
                let next = step_age(step);
                steps.push([from + (next - from) * rng.sample::<f64, _>(Open01), rate]);
                from = next;
            }
        } else if self.pause > 0.0 && rng.random::<f64>() < self.pause {
            from = step_age(rng.random_range(1..=self.steps()));
        }
        if self.intensity == 0.0 {
            return;
        }
        let least = (INTENSITY_PER_PIECE / self.intensity).clamp(0.01, 0.125);
        while from.min(from * self.intensity) < HORIZON {
            let width = ((from - 1.0) / 2.0).max(least);
            let ln_mass = ln_total(rng, self.intensity * width, index);
            if ln_mass > LN_SMALLEST {
                rate += ln_mass.exp() * self.scale;
                steps.push([from + width * rng.sample::<f64, _>(Open01), rate]);
            }
            from += width;
        }
        steps.push([from, rate]);
    }

    /// The mean hazard at all ages, from each side's `pieces` within the data. `floors` holds
    /// change points, each with its chance and the floor's mean given it.
    pub(super) fn mean(
        self,
        floors: impl Iterator<Item = [f64; 3]>,
        mut pieces: [Vec<Piece>; 2],
    ) -> Result<MeanHazard> {
        let (mut floor, mut falling_floor, mut falling) = (0.0, 0.0, 0.0);
        for [change_point, chance, mean] in floors {
            floor += chance * mean;
            if self.still_falls(change_point) {
                (falling, falling_floor) = (falling + chance, falling_floor + chance * mean);
            }
        }
        let kept = |step: usize| exprel(-LN_STEP * self.steepest * step as f64);
        let waiting = falling + self.pause * (1.0 - falling);
        for step in (0..self.steps()).filter(|_| waiting > 0.0) {
            let (start, end) = (step_age(step), step_age(step + 1));
            let unturned = 1.0 - step as f64 / self.steps() as f64;
            let fall = falling_floor * unturned * (kept(step) - kept(step + 1));
            let rise = self.drift() * (end - start) * (1.0 - waiting * unturned).max(0.0);
            pieces[0].push([start, end, fall, fall, fall]);
            pieces[1].push([start, end, rise, rise, rise]);
            floor -= fall;
        }
        MeanHazard::new(floor, pieces, self.drift())
    }
}
