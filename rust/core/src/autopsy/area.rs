//! The area under a reliability curve, by Gauss-Legendre panels on the logarithm of age.

use std::sync::Arc;

use super::draws::Draws;

const NODES: [(f64, f64); 4] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_93),
    (0.330_009_478_207_571_9, 0.326_072_577_431_273_07),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_07),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_93),
];
/// Panels end where a base reaches these levels.
const LEVELS: [f64; 22] = [
    1e-8, 1e-6, 1e-4, 1e-3, 0.005, 0.02, 0.06, 0.15, 0.3, 0.55, 0.9, 1.4, 2.1, 3.2, 4.8, 7.0, 10.0,
    15.0, 22.0, 32.0, 48.0, 70.0,
];
/// Past the last knot they count from there, from this one on.
const FIRST_TAIL_LEVEL: usize = 6;
const MOST_KNOTS: usize = 128;
const MOST_OTHER_ENDS: usize = 60;
const LARGEST_AGE: f64 = 1e300;

/// The ends of panels that every draw has: the knots, or with much data an even choice of them.
pub(super) fn knot_ends(types: &[Arc<Draws>]) -> Vec<f64> {
    let starts = types.iter().flat_map(|own| (1..own.bands()).map(|band| own.start(band)));
    thinned(starts.collect(), MOST_KNOTS)
}

/// The ends of panels that follow one draw's bases.
pub(super) fn base_ends(types: &[Arc<Draws>], draw: usize) -> Vec<f64> {
    let mut ends = Vec::new();
    for own in types {
        let base = own.row(draw).base;
        let last = own.knots.last().map_or(0.0, |&age| base.level(age));
        let early = LEVELS.into_iter().filter(|&level| level < last);
        let late = LEVELS[if last > 0.01 { FIRST_TAIL_LEVEL } else { 0 }..]
            .iter()
            .map(|level| last + level);
        ends.extend(early.chain(late).map(|level| base.age_at(level).min(LARGEST_AGE)));
    }
    thinned(ends, MOST_OTHER_ENDS)
}

/// Distinct ages in order, with the first and last among about `most` that are kept.
fn thinned(mut ages: Vec<f64>, most: usize) -> Vec<f64> {
    ages.sort_unstable_by(f64::total_cmp);
    ages.dedup();
    let stride = ages.len().div_ceil(most).max(1);
    ages.iter().step_by(stride).chain(ages.last()).copied().collect()
}

/// The area up to the last of `ends`, or to `up_to` if that is sooner.
pub(super) fn area(mut ends: Vec<f64>, up_to: f64, mut reliability: impl FnMut(f64) -> f64) -> f64 {
    ends.iter_mut().for_each(|end| *end = end.max(1.0 / LARGEST_AGE).min(up_to));
    ends.sort_unstable_by(f64::total_cmp);
    ends.dedup();
    let mut sum: f64 =
        NODES.iter().map(|(at, weight)| weight * ends[0] * reliability(at * ends[0])).sum();
    for panel in ends.windows(2) {
        let whole = panel[1].ln() - panel[0].ln();
        // No rule of four nodes integrates even a constant over many powers of e.
        let steps = whole.ceil().clamp(1.0, 64.0);
        let (width, mut last) = (whole / steps, 0.0);
        for step in 0..steps as usize {
            for (at, weight) in NODES {
                let age = panel[0] * ((step as f64 + at) * width).exp();
                last = reliability(age.min(panel[1]));
                sum += weight * width * age.min(panel[1]) * last;
            }
        }
        if last == 0.0 {
            break;
        }
    }
    sum
}
