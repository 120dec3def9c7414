//! A whole hazard curve, from the atoms that explain failures and the mass that explains none.
//!
//! The latter has infinitely many jumps. Ages are cut into pieces of small intensity, where one
//! jump dwarfs the others, and each piece's mass goes to one random age. That keeps the mean exact.

use std::f64::consts::PI;

use rand::{Rng, RngExt};
use rand_distr::{Exp1, Open01};

use super::curves::Steps;
use super::prior::Prior;
use super::timeline::Timeline;
use crate::random::log_gamma;

pub(super) const INTENSITY_PER_PIECE: f64 = 0.1;
/// Masses below exp(this) of their scale are dropped.
pub(super) const LN_SMALLEST: f64 = -28.0;

#[derive(Debug, Clone, Copy)]
pub struct Atom {
    pub age: f64,
    pub mass: f64,
}

/// Ln of the total of jumps that arrive at activity · x^(−1 − index) · exp(−x) / Γ(1 − index).
pub(super) fn ln_total(rng: &mut impl Rng, activity: f64, index: f64) -> f64 {
    let stable = activity / index;
    if index == 0.0 || stable > 16.0 {
        // Nearly gamma at a small index and nearly normal at a high activity: match two moments.
        return log_gamma(rng, activity / (1.0 - index)) + (1.0 - index).ln();
    }
    // Kanter's stable draws, each kept with the chance exp(−x).
    let parts = stable.ceil().max(1.0);
    let (mut total, mut kept) = (0.0, 0.0);
    while kept < parts {
        let angle = PI * rng.sample::<f64, _>(Open01);
        let tail = (((1.0 - index) * angle).sin() / rng.sample::<f64, _>(Exp1)).ln();
        let power = ((stable / parts / angle.sin()).ln() + (1.0 - index) * tail) / index;
        let draw = (index * angle).sin() * power.exp();
        if draw < rng.sample(Exp1) {
            (total, kept) = (total + draw, kept + 1.0);
        }
    }
    total.ln()
}

/// `atoms` explain failures on each side, and the floor explains `taken` more.
pub fn complete(
    rng: &mut impl Rng,
    timeline: &Timeline,
    prior: &Prior,
    change_point: f64,
    mut atoms: [Vec<Atom>; 2],
    taken: usize,
) -> Steps {
    for (side, ages) in [[0.0, change_point], [change_point, 1.0]].into_iter().enumerate() {
        let intensity = &prior.intensity[side];
        let [from, to] = ages.map(|age| intensity.at(age));
        let pieces =
            if to > from { ((to - from) / INTENSITY_PER_PIECE).clamp(8.0, 256.0) } else { 0.0 };
        let each = (to - from) / pieces.ceil();
        atoms[side].reserve(pieces.ceil() as usize);
        for piece in 0..pieces.ceil() as usize {
            let age = intensity.inverse(from + (piece as f64 + rng.random::<f64>()) * each);
            let scale = prior.scale(side, age);
            let tilt = 1.0 + scale * timeline.exposed(side, age);
            let activity = if prior.index == 0.0 { each } else { each * tilt.powf(prior.index) };
            let ln_mass = ln_total(rng, activity, prior.index);
            if ln_mass > LN_SMALLEST {
                atoms[side].push(Atom { age, mass: ln_mass.exp() * scale / tilt });
            }
        }
        atoms[side].sort_unstable_by(|a, b| a.age.total_cmp(&b.age));
    }
    let exposure = timeline.total_exposure();
    let floor = prior.floor.map_or(0.0, |floor| floor.draw(rng, taken as f64, exposure));
    let (mut steps, mut rate) = (Steps::with_capacity(atoms[0].len() + atoms[1].len() + 32), floor);
    for atom in atoms[0].iter().rev() {
        steps.push([atom.age.min(change_point), rate]);
        rate += atom.mass;
    }
    steps.push([0.0, rate]);
    steps.reverse();
    rate = floor;
    for atom in &atoms[1] {
        rate += atom.mass;
        steps.push([atom.age.max(change_point), rate]);
    }
    prior.later.extend(rng, prior.index, change_point, floor, &mut steps);
    steps
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream;

    #[test]
    fn totals_have_the_laplace_transform_of_the_process() {
        let mut rng = stream([5; 32], 0);
        for (activity, index) in [(0.1, 0.0), (0.1, 0.5), (2.0, 0.25), (0.01, 0.9)] {
            let transform = |s: f64| match index {
                0.0 => (1.0 + s).powf(-activity),
                _ => (-activity * ((1.0 + s).powf(index) - 1.0) / index).exp(),
            };
            let draws = (0..20_000).map(|_| (-ln_total(&mut rng, activity, index).exp()).exp());
            let error = ((transform(2.0) - transform(1.0).powi(2)) / 20_000.0).sqrt();
            assert!((draws.sum::<f64>() / 20_000.0 - transform(1.0)).abs() < 4.5 * error);
        }
    }
}
