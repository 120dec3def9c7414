//! A whole life distribution, drawn from the Dirichlet process that one sweep leaves.
//!
//! The bands' masses are Dirichlet. The records say nothing of how a gap's mass lies within it, so
//! that is drawn from the prior process.

use std::sync::LazyLock;

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::base::{Base, level_between, mass_between, outliving, outliving_within};
use super::draws::Draws;
use crate::numeric::Chance;
use crate::random::log_gamma;

/// A gap with no more precision than this is drawn as atoms, by breaking a stick.
const MOST_FOR_STICKS: f64 = 4.0;
const LAST_STICK: f64 = 1e-9;
/// One with more is drawn exactly at these levels, whose odds rise by 13% a step, and follows the
/// base between them.
static STEPS: LazyLock<Vec<f64>> =
    LazyLock::new(|| (-112..=112).map(|step| (f64::from(step) / 8.0).exp().ln_1p()).collect());

/// Mass that follows the base between two levels, which are equal for an atom.
#[derive(Clone, Copy)]
struct Piece {
    low: f64,
    high: f64,
    mass: f64,
}

pub(super) struct Curve<'a> {
    draws: &'a Draws,
    base: Base,
    pieces: Vec<Piece>,
    /// The first piece of each band, and then the number of pieces.
    firsts: Vec<usize>,
    /// The reliability before each piece, and then after the last.
    chances: Vec<Chance>,
}

impl<'a> Curve<'a> {
    pub fn draw(draws: &'a Draws, draw: usize, rng: &mut impl Rng) -> Self {
        let row = draws.row(draw);
        let levels: Vec<f64> =
            (0..=draws.bands()).map(|at| row.base.level(draws.start(at))).collect();
        let fresh = precisions(&levels, row.precision);
        let masses = match row.precision {
            f64::INFINITY => vec![1.0],
            _ => dirichlet(
                rng,
                fresh.iter().enumerate().map(|(band, own)| own + row.lives(band)[1]).collect(),
            ),
        };
        let (mut pieces, mut firsts) = (Vec::new(), vec![0]);
        for (band, mass) in masses.into_iter().enumerate() {
            let whole = Piece { low: levels[band], high: levels[band + 1], mass };
            if !draws.is_gap(band) || mass == 0.0 || row.precision.is_infinite() {
                pieces.push(whole);
            } else if fresh[band] <= MOST_FOR_STICKS {
                break_stick(rng, whole, fresh[band], &mut pieces);
            } else {
                cut_in_steps(rng, whole, row.precision, &mut pieces);
            }
            firsts.push(pieces.len());
        }
        let mut chances = vec![Chance { works: 0.0, fails: 0.0 }; pieces.len() + 1];
        for (rank, back) in (0..pieces.len()).zip((0..pieces.len()).rev()) {
            chances[rank + 1].fails = chances[rank].fails + pieces[rank].mass;
            chances[back].works = chances[back + 1].works + pieces[back].mass;
        }
        Self { draws, base: row.base, pieces, firsts, chances }
    }

    pub fn at(&self, age: f64) -> Chance {
        if age == 0.0 || age.is_infinite() {
            return if age == 0.0 { Chance::WORKING } else { Chance::FAILED };
        }
        let place = self.draws.place(age);
        let (first, end) = (self.firsts[place.band], self.firsts[place.band + 1]);
        let (rank, share) = place.share.map(|share| (first, share)).unwrap_or_else(|| {
            let level = self.base.level(age);
            let rank =
                first + self.pieces[first..end - 1].partition_point(|piece| piece.high < level);
            (rank, outliving_within(self.pieces[rank].low, level, self.pieces[rank].high))
        });
        let mass = self.pieces[rank].mass;
        Chance {
            works: self.chances[rank + 1].works + mass * share.works,
            fails: self.chances[rank].fails + mass * share.fails,
        }
        .settled()
    }

    /// The ages within gaps at which the curve falls by more than `least`.
    pub fn falls(&self, least: f64) -> impl Iterator<Item = f64> {
        (0..self.draws.bands())
            .filter(|&band| self.draws.is_gap(band))
            .flat_map(|band| &self.pieces[self.firsts[band]..self.firsts[band + 1]])
            .filter(move |piece| piece.low == piece.high && piece.mass > least)
            .map(|piece| self.base.age_at(piece.low))
    }
}

/// The share of the precision between each level and the next.
fn precisions(levels: &[f64], precision: f64) -> Vec<f64> {
    let chances: Vec<Chance> = levels.iter().map(|&level| outliving(level)).collect();
    chances.windows(2).map(|ends| precision * mass_between(ends[0], ends[1])).collect()
}

/// Turns shapes into a Dirichlet draw. On the log scale, since most shapes are tiny.
fn dirichlet(rng: &mut impl Rng, mut shapes: Vec<f64>) -> Vec<f64> {
    shapes.iter_mut().for_each(|shape| *shape = log_gamma(rng, *shape));
    let largest = shapes.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    shapes.iter_mut().for_each(|log| *log = (*log - largest).exp());
    let total: f64 = shapes.iter().sum();
    shapes.iter_mut().for_each(|mass| *mass /= total);
    shapes
}

fn break_stick(rng: &mut impl Rng, whole: Piece, precision: f64, pieces: &mut Vec<Piece>) {
    let (first, mut left) = (pieces.len(), 1.0);
    while left > 0.0 {
        let rest = left * (-rng.sample::<f64, _>(Exp1) / precision).exp();
        let rest = if rest > LAST_STICK { rest } else { 0.0 };
        let level = level_between(rng, whole.low, whole.high);
        pieces.push(Piece { low: level, high: level, mass: whole.mass * (left - rest) });
        left = rest;
    }
    pieces[first..].sort_unstable_by(|a, b| a.low.total_cmp(&b.low));
}

fn cut_in_steps(rng: &mut impl Rng, whole: Piece, precision: f64, pieces: &mut Vec<Piece>) {
    let inside = STEPS.iter().copied().filter(|&level| whole.low < level && level < whole.high);
    let levels: Vec<f64> = [whole.low].into_iter().chain(inside).chain([whole.high]).collect();
    let shares = dirichlet(rng, precisions(&levels, precision));
    pieces.extend(levels.windows(2).zip(shares).map(|(ends, share)| Piece {
        low: ends[0],
        high: ends[1],
        mass: whole.mass * share,
    }));
}
