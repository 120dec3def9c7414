//! The hazard past the data, which the prior alone describes.
//!
//! A hazard that is still falling where the data ends has a floor that goes on falling, as a power
//! of age between 0 and −1, for a random number of steps that are even in log age. After that, or
//! at once if it has turned already, it rises by the prior's jumps.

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
/// A fall ends by 16 times the last age.
const FALLS: usize = 16;
const LN_STEP: f64 = LN_2 / 4.0;

#[derive(Debug, Clone, Copy)]
pub struct Later {
    /// Of the rising side, for each unit of age.
    pub intensity: f64,
    pub scale: f64,
    /// A change point from here on stands for one past the data; infinite if none does.
    pub falling_from: f64,
}

fn step_age(step: usize) -> f64 {
    (step as f64 * LN_STEP).exp()
}

impl Later {
    /// The mean growth of the hazard with age, once it rises.
    pub(super) fn drift(self) -> f64 {
        self.intensity * self.scale
    }

    pub(super) fn still_falls(self, change_point: f64) -> bool {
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
            let (above, kept) = ((rate - floor).max(0.0), (-LN_STEP * rng.random::<f64>()).exp());
            for step in 1..=rng.random_range(1..=FALLS) {
                floor *= kept;
                rate = above + floor;
                steps.push([from + (step_age(step) - from) * rng.sample::<f64, _>(Open01), rate]);
                from = step_age(step);
            }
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
        let kept = |step: usize| exprel(-LN_STEP * step as f64);
        for step in (0..FALLS).filter(|_| falling > 0.0) {
            let (start, end) = (step_age(step), step_age(step + 1));
            let unturned = 1.0 - step as f64 / FALLS as f64;
            let fall = falling_floor * unturned * (kept(step) - kept(step + 1));
            let rise = self.drift() * (end - start) * (1.0 - falling * unturned).max(0.0);
            pieces[0].push([start, end, fall, fall, fall]);
            pieces[1].push([start, end, rise, rise, rise]);
            floor -= fall;
        }
        MeanHazard::new(floor, pieces, self.drift())
    }
}
