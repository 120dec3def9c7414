//! Replaces many weighted ages by a few hundred that give the same sums of smooth functions.
//!
//! A mode of shape β matters only within about 30/β of the oldest log age, and varies there on the
//! scale 1/β. So bins may widen in proportion to their distance from the oldest age, and within
//! each, interpolation at Chebyshev nodes is good to about ten digits for every shape at once.

use std::f64::consts::PI;

const NODES: usize = 9;
const GROWTH: f64 = 1.4;

/// `points` are (log age, weight), sorted, and at most `oldest`. The new weights may be negative.
pub fn condense(points: &[(f64, f64)], oldest: f64, steepest: f64) -> Vec<(f64, f64)> {
    let bin = |log_age: f64| (((oldest - log_age) * steepest / 4.0).ln_1p() / GROWTH.ln()) as i64;
    let mut condensed = Vec::new();
    let mut rest = points;
    while let Some(&(first, _)) = rest.first() {
        let (group, later) =
            rest.split_at(rest.partition_point(|point| bin(point.0) >= bin(first)).max(1));
        rest = later;
        if group.len() <= NODES {
            condensed.extend(group);
            continue;
        }
        let half = (group[group.len() - 1].0 - first) / 2.0;
        let mut moments = [0.0; NODES];
        for &(log_age, weight) in group {
            let place = (log_age - first) / half - 1.0;
            let (mut lower, mut higher) = (weight, weight * place);
            for moment in &mut moments {
                *moment += lower;
                (lower, higher) = (higher, 2.0 * place * higher - lower);
            }
        }
        condensed.extend((0..NODES).map(|node| {
            let angle = PI * (node as f64 + 0.5) / NODES as f64;
            let series: f64 =
                (1..NODES).map(|order| moments[order] * (order as f64 * angle).cos()).sum();
            (first + half * (1.0 + angle.cos()), (moments[0] + 2.0 * series) / NODES as f64)
        }));
    }
    condensed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exposures_and_log_hazards_keep_nine_digits_at_every_shape() {
        let points: Vec<_> =
            (1..=100_000).map(|i| (2.0 * (f64::from(i) / 1e5).ln(), 1.0)).collect();
        let few = condense(&points, 0.0, 200.0);
        assert!(few.len() < 220);
        for shape in [0.05, 1.0, 7.0, 50.0, 200.0] {
            let exposure = |x: f64| (shape * x).exp();
            let log_hazard = |x: f64| (0.01 * (0.5 * x).exp() + shape * (shape * x).exp()).ln();
            for term in [&exposure as &dyn Fn(f64) -> f64, &log_hazard] {
                let sum = |points: &[(f64, f64)]| {
                    points.iter().map(|&(x, weight)| weight * term(x)).sum::<f64>()
                };
                assert!((sum(&few) / sum(&points) - 1.0).abs() < 1e-9, "shape {shape}");
            }
        }
    }
}
