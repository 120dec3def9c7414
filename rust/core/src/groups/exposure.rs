//! Each group's exposure, Σ count · (age^shape − entry^shape), as the shape varies.
//!
//! Its log is smooth in the log shape, so it is interpolated in short pieces, each built when it is
//! first needed. A step of a chain then costs the same for any number of rows.

use std::f64::consts::PI;
use std::sync::OnceLock;

use crate::Result;
use crate::error::require;
use crate::run::Run;

const NODES: usize = 14;
const PIECE_WIDTH: f64 = 0.25;
/// The pieces cover log shapes this far on either side of 0.
pub const LOG_SHAPE_REACH: f64 = 4.0;

struct Spell {
    group: usize,
    log_age: f64,
    /// ln(entry / age).
    log_unwatched: f64,
    count: f64,
}

/// The stretches of age over which units were watched.
pub struct Spells {
    spells: Vec<Spell>,
    log_oldest: Vec<f64>,
    /// For each group, the log exposure at a piece's nodes, in units of its oldest age.
    pieces: Vec<OnceLock<Vec<[f64; NODES]>>>,
}

impl Spells {
    /// Each row is a group's index, a log age, ln(entry / age) and a count.
    pub fn new(groups: usize, rows: &[[f64; 4]]) -> Result<Self> {
        let (mut spells, mut log_oldest) = (Vec::new(), vec![f64::NEG_INFINITY; groups]);
        for &[group, log_age, log_unwatched, count] in rows {
            let watched = log_age.is_finite() && log_unwatched < 0.0 && count > 0.0;
            let group = group as usize;
            require(watched && group < groups, "a spell needs a group, a length and a count")?;
            log_oldest[group] = log_oldest[group].max(log_age);
            spells.push(Spell { group, log_age, log_unwatched, count });
        }
        let pieces = (0..=(2.0 * LOG_SHAPE_REACH / PIECE_WIDTH) as usize).map(|_| OnceLock::new());
        Ok(Self { spells, log_oldest, pieces: pieces.collect() })
    }

    pub(super) fn groups(&self) -> usize {
        self.log_oldest.len()
    }

    pub(super) fn exposure(&self, log_shape: f64, exposure: &mut [f64], run: &Run) -> Result<()> {
        let place = (log_shape + LOG_SHAPE_REACH) / PIECE_WIDTH;
        let piece = place as usize;
        let table = match self.pieces[piece].get() {
            Some(table) => table,
            None => {
                let table = self.tabulate(piece, run)?;
                self.pieces[piece].get_or_init(|| table)
            }
        };
        let (weights, shape) = (barycentric_weights(place.fract()), log_shape.exp());
        for ((exposure, logs), oldest) in exposure.iter_mut().zip(table).zip(&self.log_oldest) {
            let log: f64 = logs.iter().zip(weights).map(|(log, weight)| log * weight).sum();
            *exposure = if oldest.is_finite() { (log + shape * oldest).exp() } else { 0.0 };
        }
        Ok(())
    }

    fn tabulate(&self, piece: usize, run: &Run) -> Result<Vec<[f64; NODES]>> {
        let shapes =
            nodes().map(|node| ((piece as f64 + node) * PIECE_WIDTH - LOG_SHAPE_REACH).exp());
        let mut sums = vec![[0.0; NODES]; self.groups()];
        for spells in self.spells.chunks(10_000) {
            run.check()?;
            for spell in spells {
                let log_age = spell.log_age - self.log_oldest[spell.group];
                for (sum, shape) in sums[spell.group].iter_mut().zip(shapes) {
                    let watched = -(shape * spell.log_unwatched).exp_m1();
                    *sum += spell.count * (shape * log_age).exp() * watched;
                }
            }
        }
        Ok(sums.into_iter().map(|sums| sums.map(f64::ln)).collect())
    }
}

/// Chebyshev's points on [0, 1].
fn nodes() -> [f64; NODES] {
    static NODE_PLACES: OnceLock<[f64; NODES]> = OnceLock::new();
    let place = |node: usize| 0.5 - 0.5 * (PI * node as f64 / (NODES - 1) as f64).cos();
    *NODE_PLACES.get_or_init(|| std::array::from_fn(place))
}

fn barycentric_weights(place: f64) -> [f64; NODES] {
    let mut weights = nodes().map(|node| (place - node).recip().clamp(-1e100, 1e100));
    weights.iter_mut().skip(1).step_by(2).for_each(|weight| *weight = -*weight);
    weights[0] /= 2.0;
    weights[NODES - 1] /= 2.0;
    let total: f64 = weights.iter().sum();
    weights.map(|weight| weight / total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interpolation_matches_the_plain_sum() {
        // Ages, entries and counts. The first two rows trade places as the larger near shape 2.
        let units = [(1.0, 0.0, 1.0), (1e-3, 0.0, 1e6), (0.5, 0.499, 3.0), (0.2, 0.1, 7.0_f64)];
        let rows = units
            .map(|(age, entry, count): (f64, f64, f64)| [0.0, age.ln(), (entry / age).ln(), count]);
        let (spells, mut found) = (Spells::new(2, &rows).unwrap(), [0.0; 2]);
        for log_shape in (-160..=390).map(|step| f64::from(step) / 100.0) {
            spells.exposure(log_shape, &mut found, &Run::serial()).unwrap();
            let shape = log_shape.exp();
            let plain: f64 = units.iter().map(|u| u.2 * (u.0.powf(shape) - u.1.powf(shape))).sum();
            assert!((found[0] / plain - 1.0).abs() < 1e-7 && found[1] == 0.0, "{shape}");
        }
    }
}
