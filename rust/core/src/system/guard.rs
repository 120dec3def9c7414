//! The weakest link: how many unfailed units the evidence for a structure is worth.
//!
//! One more failure takes a part with `units` of support from R to R·units/(units + 1). A block's
//! support is the number that describes, in the same way, one more failure in each part of its
//! worst cut set.

use std::borrow::Cow;

use super::moments::Moments;
use super::survivors::Survivors;
use crate::numeric::Chance;
use crate::structure::Network;

/// Enough to stand for certainty, and small enough to add and multiply safely.
const MOST_UNITS: f64 = 1e150;
/// The tail of the usual 95% limits.
const TAIL: f64 = 0.025;

/// The factor by which the lower limit allows for a failure that has not yet been seen.
pub fn unseen_failure(units: f64) -> Moments {
    Moments::beta(units, 1.0)
}

fn units_from(remaining: f64, lost: f64) -> f64 {
    if remaining <= 0.0 { 0.0 } else { (remaining / lost.max(0.0)).min(MOST_UNITS) }
}

/// The support of two independent blocks in parallel, each given as (reliability, support).
pub fn parallel(a: (Chance, f64), b: (Chance, f64)) -> f64 {
    let (loss_a, loss_b) = (a.0.works / (a.1 + 1.0), b.0.works / (b.1 + 1.0));
    let remaining = loss_a * a.1 + (a.0.fails + loss_a) * loss_b * b.1;
    units_from(remaining, a.0.fails * loss_b + b.0.fails * loss_a + loss_a * loss_b)
}

/// An input's chances of 0, 1, … working units after one more failure in its data.
#[derive(Debug, Clone, Default)]
pub struct Setback {
    usual: Vec<f64>,
    /// For a type in redundancy, whose loss grows as a power of its unreliability, so that the
    /// mean loss understates the limit: the fall to the limit itself, at a chance that leaves a
    /// single part's mean loss unchanged.
    to_limit: Option<Vec<f64>>,
}

impl Setback {
    pub fn of_block(mean: Chance, units: f64) -> Self {
        let after = mean.and(unseen_failure(units).mean);
        Self { usual: vec![after.fails, after.works], to_limit: None }
    }

    pub fn of_type(survivors: &Survivors, units: f64) -> Self {
        let fall = -(TAIL.ln() / units).exp_m1();
        let chance = (1.0 / ((units + 1.0) * fall)).min(1.0);
        let fallen = survivors.thinned((1.0 - fall) * MOST_UNITS, fall * MOST_UNITS);
        let mixed = survivors
            .0
            .iter()
            .zip(fallen.0)
            .map(|(kept, fallen)| (1.0 - chance) * kept + chance * fallen);
        Self { usual: survivors.thinned(units, 1.0).0, to_limit: Some(mixed.collect()) }
    }
}

/// The support of a network whose reliability is `mean`.
pub fn network<'a>(
    network: &Network,
    mean: Chance,
    counts: impl Fn(usize) -> &'a [f64],
    setback: impl Fn(usize) -> &'a Setback,
) -> f64 {
    let usual = |input| &setback(input).usual[..];
    let mut units = worst_cut(network, mean, &counts, usual);
    if (0..network.inputs.len()).any(|input| setback(input).to_limit.is_some()) {
        let to_limit = |input| setback(input).to_limit.as_deref().unwrap_or(usual(input));
        units = units.min(worst_cut(network, mean, &counts, to_limit));
    }
    units
}

/// The cut sets that are worst when failures are common (the largest summed loss) and when they
/// are rare (the likeliest after the setback), and the single worst input.
fn likely_worst_cuts<'a>(
    network: &Network,
    counts: &impl Fn(usize) -> &'a [f64],
    changed: &impl Fn(usize) -> &'a [f64],
) -> Vec<Vec<usize>> {
    let inputs = 0..network.inputs.len();
    let losses = network.losses(counts, changed);
    let log_unreliability = inputs.clone().map(|input| {
        let chances = changed(input);
        let failed: f64 =
            chances.iter().rev().enumerate().map(|(failed, chance)| failed as f64 * chance).sum();
        (failed / (chances.len() - 1) as f64).max(f64::MIN_POSITIVE).ln()
    });
    vec![
        network.heaviest_cut(&losses),
        network.heaviest_cut(&log_unreliability.collect::<Vec<_>>()),
        inputs.max_by(|&a, &b| losses[a].total_cmp(&losses[b])).into_iter().collect(),
    ]
}

fn worst_cut<'a>(
    network: &Network,
    mean: Chance,
    counts: &impl Fn(usize) -> &'a [f64],
    changed: impl Fn(usize) -> &'a [f64],
) -> f64 {
    let candidates = match &network.listed_cuts {
        Some(every) => Cow::Borrowed(every),
        None => Cow::Owned(likely_worst_cuts(network, counts, &changed)),
    };
    let mut buffers = Default::default();
    candidates.iter().fold(MOST_UNITS, |fewest, cut| {
        let mut struck = vec![false; network.inputs.len()];
        cut.iter().for_each(|&input| struck[input] = true);
        let after = network.chance(
            |input| if struck[input] { changed(input) } else { counts(input) },
            &mut buffers,
        );
        fewest.min(units_from(after.works, mean.above(after)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unfailed_parts_in_parallel_multiply_their_support() {
        // One more failure in each: F = 1/11 · 1/21 = 1/(230 + 1).
        assert!((parallel((Chance::WORKING, 10.0), (Chance::WORKING, 20.0)) - 230.0).abs() < 1e-11);
    }

    #[test]
    fn a_dead_branch_leaves_the_support_of_the_other() {
        assert!((parallel((Chance::FAILED, 0.0), (Chance::new(0.4), 7.0)) - 7.0).abs() < 1e-14);
        assert_eq!(parallel((Chance::FAILED, 0.0), (Chance::FAILED, 0.0)), 0.0);
    }
}
