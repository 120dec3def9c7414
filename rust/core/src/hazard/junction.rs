//! Where the two sides meet, and the floor takes the failures that are still open.
//!
//! With d open on one side and e on the other, the term is weight(d) · weight(e) · moment(d + e).
//! The moments are log-convex, so over a band of d + e they are near a geometric sequence, and
//! nowhere under it. Tilted by it, weights far below their peak are negligible in that band.

use std::ops::Range;

use rand::{Rng, RngExt};

use crate::numeric::{dot, vectorised};
use crate::random::choose;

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
            let [(first, left), (second, right)] = [0, 1].map(|side| {
                let weights = self.weights[side];
                let tilted = |d: usize| weights[d] + d as f64 * band.tilt - band.peaks[side];
                let counts = |&d: &usize| tilted(d) > -depth;
                let first = (0..weights.len()).find(counts).unwrap_or(0);
                let last = (first..weights.len()).rfind(counts).unwrap_or(first);
                (first, (first..=last).map(|d| tilted(d).exp()).collect::<Vec<_>>())
            });
            let shift = band.peaks[0] + band.peaks[1] - unit;
            let moment = |n: usize| (self.moments[n] - n as f64 * band.tilt + shift).exp();
            let moments: Vec<f64> = band.totals.clone().map(moment).collect();
            let mut columns = vec![0.0; right.len()];
            for (d, &weight) in (first..).zip(&left) {
                let low = band.totals.start.saturating_sub(d + second);
                let high = band.totals.end.saturating_sub(d + second).min(right.len());
                if low < high {
                    let row = &moments[d + second + low - band.totals.start..];
                    chances[0][d] += weight * dot(&right[low..high], row);
                    columns[low..high].iter_mut().zip(row).for_each(|(sum, m)| *sum += weight * m);
                }
            }
            for ((chance, column), weight) in
                chances[1][second..].iter_mut().zip(columns).zip(right)
            {
                *chance += column * weight;
            }
        }
        let total: f64 = chances[0].iter().sum();
        chances.iter_mut().flatten().for_each(|chance| *chance /= total.max(f64::MIN_POSITIVE));
        Meeting { ln_evidence: unit + total.ln(), chances }
    }

    /// The open failures on each side, from their joint posterior.
    pub fn draw(&self, rng: &mut impl Rng, meeting: &Meeting) -> [usize; 2] {
        let d = choose(rng, &meeting.chances[0]);
        let ln_row = meeting.ln_evidence + meeting.chances[0][d].ln() - self.weights[0][d];
        let (mut left, mut e) = (rng.random::<f64>(), 0);
        for (open, (weight, moment)) in self.weights[1].iter().zip(&self.moments[d..]).enumerate() {
            let ln_chance = weight + moment - ln_row;
            if ln_chance > -CUT {
                (left, e) = (left - ln_chance.exp(), open);
                if left < 0.0 {
                    break;
                }
            }
        }
        [d, e]
    }
}
