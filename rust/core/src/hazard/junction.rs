//! Where the two sides meet, and the floor takes the failures that are still open.
//!
//! With d open on one side and e on the other, the term is weight(d) · weight(e) · moment(d + e).
//! The moments are log-convex, so over a band of d + e they are near a geometric sequence, and
//! nowhere under it. Tilted by it, weights far below their peak are negligible in that band.

use std::ops::Range;

use rand::{Rng, RngExt};

use super::pick::pick;
use super::sliding::mirrored_sums;
use crate::numeric::{surviving, vectorised};

/// Each term left out is below exp(−CUT) of a term that is kept, times [`BEND`]'s allowance.
const CUT: f64 = 32.0;
/// Half a band's width, in standard deviations of the floor's failures.
const BEND: f64 = 2.0;

/// All as logarithms.
pub struct Junction<'a> {
    pub weights: [&'a [f64]; 2],
    pub moments: &'a [f64],
}

pub struct Meeting {
    pub ln_evidence: f64,
    /// The posterior of each side's open failures.
    pub chances: [Vec<f64>; 2],
}

struct Band {
    totals: Range<usize>,
    tilt: f64,
    peaks: [f64; 2],
    /// The tilted moment in the band's middle.
    base: f64,
}

impl Band {
    fn ln_size(&self) -> f64 {
        self.peaks[0] + self.peaks[1] + self.base
    }
}

#[inline(always)]
fn peak(weights: &[f64], tilt: f64) -> f64 {
    let (blocks, rest) = weights.as_chunks::<8>();
    let (mut lanes, mut places) = ([f64::NEG_INFINITY; 8], [0., 1., 2., 3., 4., 5., 6., 7.]);
    for block in blocks {
        for lane in 0..8 {
            let value = block[lane] + places[lane] * tilt;
            lanes[lane] = if value > lanes[lane] { value } else { lanes[lane] };
            places[lane] += 8.0;
        }
    }
    let rest = rest.iter().zip(places).map(|(weight, place)| weight + place * tilt);
    rest.chain(lanes).fold(f64::NEG_INFINITY, f64::max)
}

/// The stretch of tilted weights that come within `depth` of their peak: its start, and their
/// shares of the peak.
#[inline(always)]
fn near_peak(weights: &[f64], tilt: f64, peak: f64, depth: f64) -> (usize, Vec<f64>) {
    let loss = |d: usize, weight: f64| peak - (weight + f64::from(d as i32) * tilt);
    let (mut first, mut end) = (weights.len(), 0);
    for (start, block) in (0..).step_by(16).zip(weights.chunks(16)) {
        if (start..).zip(block).fold(false, |any, (d, &weight)| any | (loss(d, weight) < depth)) {
            (first, end) = (first.min(start), start + block.len());
        }
    }
    let mut shares = weights[first.min(end)..end].to_vec();
    for (i, share) in shares.iter_mut().enumerate() {
        let loss = loss(first + i, *share);
        *share = if loss < 2.0 * CUT { surviving(loss).works } else { 0.0 };
    }
    (first.min(end), shares)
}

impl Junction<'_> {
    #[inline(always)]
    fn bands(&self) -> Vec<Band> {
        let end = self.weights[0].len() + self.weights[1].len() - 1;
        let (mut bands, mut start) = (Vec::new(), 0);
        while start < end {
            let half = (BEND * (start as f64).sqrt()) as usize;
            let totals = start..end.min(start + 2 * half + 1);
            let middle = (totals.start + totals.end) / 2;
            let tilt = self.moments[middle + 1] - self.moments[middle];
            let peaks = [peak(self.weights[0], tilt), peak(self.weights[1], tilt)];
            start = totals.end;
            bands.push(Band {
                totals,
                tilt,
                peaks,
                base: self.moments[middle] - middle as f64 * tilt,
            });
        }
        bands
    }

    /// Ln of a term of the sum or less, and near its largest.
    pub fn ln_rough(&self) -> f64 {
        vectorised(
            #[inline(always)]
            || self.bands().iter().map(Band::ln_size).fold(f64::NEG_INFINITY, f64::max),
        )
    }

    pub fn meet(&self) -> Meeting {
        vectorised(
            #[inline(always)]
            || self.sum(),
        )
    }

    #[inline(always)]
    fn sum(&self) -> Meeting {
        let bands = self.bands();
        let unit = bands.iter().map(Band::ln_size).fold(f64::NEG_INFINITY, f64::max);
        let mut chances = self.weights.map(|weights| vec![0.0; weights.len()]);
        for band in bands.iter().filter(|band| band.ln_size() > unit - CUT) {
            let depth = CUT + band.ln_size() - unit;
            let (first, left) = near_peak(self.weights[0], band.tilt, band.peaks[0], depth);
            let (second, right) = near_peak(self.weights[1], band.tilt, band.peaks[1], depth);
            let shift = band.peaks[0] + band.peaks[1] - unit;
            let moment = |n: usize| (self.moments[n] - n as f64 * band.tilt + shift).exp();
            let moments: Vec<f64> = band.totals.clone().rev().map(moment).collect();
            let last = band.totals.end as isize - 1 - (first + second) as isize;
            for (side, start, own, other) in [(0, first, &left, &right), (1, second, &right, &left)]
            {
                let sums = mirrored_sums(&moments, other, last, own.len());
                for ((chance, weight), sum) in chances[side][start..].iter_mut().zip(own).zip(sums)
                {
                    *chance += weight * sum;
                }
            }
        }
        let total: f64 = chances[0].iter().sum();
        chances.iter_mut().flatten().for_each(|chance| *chance /= total.max(f64::MIN_POSITIVE));
        Meeting { ln_evidence: unit + total.ln(), chances }
    }

    /// The open failures on each side, from their joint posterior.
    pub fn draw(&self, rng: &mut impl Rng, meeting: &Meeting) -> [usize; 2] {
        let [first, second]: [f64; 2] = rng.random();
        let (chances, weights) = (&meeting.chances[0], self.weights[1]);
        vectorised(
            #[inline(always)]
            || {
                let d = pick(
                    first,
                    chances.len(),
                    #[inline(always)]
                    |from, batch| {
                        batch.copy_from_slice(&chances[from..from + batch.len()]);
                    },
                );
                let d = d.unwrap_or(0);
                let ln_row = meeting.ln_evidence + chances[d].ln() - self.weights[0][d];
                let e = pick(
                    second,
                    weights.len(),
                    #[inline(always)]
                    |from, batch| {
                        let count = batch.len();
                        let (weights, moments) =
                            (&weights[from..][..count], &self.moments[d + from..][..count]);
                        let loss = |i: usize| ln_row - weights[i] - moments[i];
                        if (0..count).fold(false, |any, i| any | (loss(i) < CUT)) {
                            for (i, chance) in batch.iter_mut().enumerate() {
                                *chance = surviving(loss(i).min(2.0 * CUT)).works;
                            }
                        }
                    },
                );
                [d, e.unwrap_or(0)]
            },
        )
    }
}
