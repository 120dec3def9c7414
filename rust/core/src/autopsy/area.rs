//! The area under a reliability curve, by Gauss-Legendre panels that at most double the age.

use std::sync::Arc;

use super::draws::Draws;

/// Nodes and weights between 0 and 1, and the share of an area that may be read roughly at each end.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    nodes: &'static [(f64, f64)],
    negligible: f64,
}

/// For curves that are smooth between the ends of panels.
pub(super) const FINE: Rule = Rule {
    nodes: &[
        (0.069_431_844_202_973_71, 0.173_927_422_568_726_93),
        (0.330_009_478_207_571_9, 0.326_072_577_431_273_07),
        (0.669_990_521_792_428_1, 0.326_072_577_431_273_07),
        (0.930_568_155_797_026_3, 0.173_927_422_568_726_93),
    ],
    negligible: 1e-7,
};
/// For drawn curves, whose many small steps no rule follows more closely than this one.
pub(super) const COARSE: Rule = Rule {
    nodes: &[(0.211_324_865_405_187_1, 0.5), (0.788_675_134_594_812_9, 0.5)],
    negligible: 1e-4,
};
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
    // The least ratio of ages over which any base changes much.
    let (mut ends, mut finest) =
        (Vec::with_capacity(2 * LEVELS.len() * types.len()), f64::INFINITY);
    for own in types {
        let base = own.row(draw).base;
        let last = own.knots.last().map_or(0.0, |&age| base.level(age));
        let early = LEVELS.into_iter().filter(|&level| level < last);
        let late = LEVELS[if last > 0.01 { FIRST_TAIL_LEVEL } else { 0 }..]
            .iter()
            .map(|level| last + level);
        ends.extend(early.chain(late).map(|level| base.age_at(level).min(LARGEST_AGE)));
        for (low, high) in [(1.4, 2.2), (last + 1.4, last + 3.2)] {
            finest = finest.min(base.age_at(high) / base.age_at(low));
        }
    }
    // The types' ends interleave, so many split a panel that is narrow enough without them.
    ends.sort_unstable_by_key(|end| end.to_bits());
    // Two of the ends are in just that ratio, and rounding must not decide between them.
    let (mut kept, widest) = (vec![ends[0]], finest.min(2.0) * (1.0 + 1e-6));
    for pair in ends[1..].windows(2) {
        if pair[1] > widest * kept[kept.len() - 1] {
            kept.push(pair[0]);
        }
    }
    kept.extend(ends.last());
    thinned(kept, MOST_OTHER_ENDS)
}

/// Distinct ages in order, with the first and last among about `most` that are kept.
fn thinned(mut ages: Vec<f64>, most: usize) -> Vec<f64> {
    ages.sort_unstable_by(f64::total_cmp);
    ages.dedup();
    let stride = ages.len().div_ceil(most).max(1);
    ages.iter().step_by(stride).chain(ages.last()).copied().collect()
}

/// The area up to the last of `ends`, or to `up_to` if that is sooner.
pub(super) fn area(
    mut ends: Vec<f64>,
    up_to: f64,
    rule: Rule,
    mut reliability: impl FnMut(f64) -> f64,
) -> f64 {
    ends.iter_mut().for_each(|end| *end = end.max(1.0 / LARGEST_AGE).min(up_to));
    // They come as a few rising runs, which this sort merges.
    ends.sort_by_key(|end| end.to_bits());
    ends.dedup();
    // A curve never rises, so the area is at least any age times its reliability, and an early
    // panel is wrong by at most its width times the fall within it.
    let mut least_area: f64 = 0.0;
    let early = ends.partition_point(|&age| {
        // Just past the end, which may be a fall: at it, rounding would choose the side.
        let works = reliability(age * (1.0 + 1e-9));
        least_area = least_area.max(age * works);
        age * (1.0 - works) <= rule.negligible * least_area
    });
    let (mut sum, mut start, horizon) = (0.0, 0.0, ends[ends.len() - 1]);
    for &end in &ends[early.saturating_sub(1)..] {
        while start < end {
            let next = if start > 0.0 { end.min(2.0 * start) } else { end };
            let mut last = 0.0;
            for (at, weight) in rule.nodes {
                last = reliability(start + at * (next - start));
                sum += weight * (next - start) * last;
            }
            if last * (horizon - next) <= rule.negligible * sum {
                return sum;
            }
            start = next;
        }
    }
    sum
}
