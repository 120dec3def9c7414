//! The lives of new parts, given one sweep. Averaging these over sweeps leaves out the noise of
//! drawing each sweep's distribution.

use rand::{Rng, RngExt};

use super::base::{mass_between, outliving, outliving_within};
use super::draws::{Draws, Row};
use crate::numeric::Chance;
use crate::random::beta;

/// One type in one sweep, read at one age after another.
pub(super) struct Predictive<'a> {
    draws: &'a Draws,
    row: Row<'a>,
    band: usize,
    /// The base's levels at the ends of the band, and its mass before, in and after it.
    levels: [f64; 2],
    base_masses: [f64; 3],
    /// The same masses with the lives added.
    weights: [f64; 3],
    /// The shares of the band after and before the age, and whether they are random.
    share: Chance,
    in_gap: bool,
}

impl<'a> Predictive<'a> {
    pub fn new(draws: &'a Draws, draw: usize) -> Self {
        Self {
            draws,
            row: draws.row(draw),
            band: usize::MAX,
            levels: [0.0; 2],
            base_masses: [0.0; 3],
            weights: [0.0; 3],
            share: Chance::WORKING,
            in_gap: true,
        }
    }

    /// Moves to an age, and returns the chance that one new part outlives it.
    pub fn at(&mut self, age: f64) -> Chance {
        let (place, base) = (self.draws.place(age), self.row.base);
        if place.band != self.band {
            self.band = place.band;
            self.levels = [0, 1].map(|end| base.level(self.draws.start(place.band + end)));
            let [start, end] = self.levels.map(outliving);
            self.base_masses = [start.fails, mass_between(start, end), end.works];
            let lives = self.row.lives(place.band);
            self.weights =
                [0, 1, 2].map(|at| self.base_masses[at] + lives[at] / self.row.precision);
        }
        self.in_gap = place.share.is_none();
        self.share = place.share.unwrap_or_else(|| match age {
            f64::INFINITY => Chance::FAILED,
            _ => outliving_within(self.levels[0], base.level(age), self.levels[1]),
        });
        let [before, within, after] = self.weights;
        let total = before + within + after;
        Chance {
            works: (after + within * self.share.works) / total,
            fails: (before + within * self.share.fails) / total,
        }
    }

    /// The chances that 0, 1, … `parts` new parts outlive the age. They draw from one urn: first
    /// for their band, and then, in a gap, for their side of the age, where only the base has a say.
    pub fn survivors(&self, parts: usize) -> Vec<f64> {
        let ([before, within, after], pull) = (self.weights, 1.0 / self.row.precision);
        let in_band = &urn_draws(parts, within, before + after, pull)[parts];
        let outside = urn_draws(parts, after, before, pull);
        let attraction =
            if self.in_gap { (pull / self.base_masses[1].max(1e-200)).min(1e200) } else { 0.0 };
        let inside = urn_draws(parts, self.share.works, self.share.fails, attraction);
        let mut chances = vec![0.0; parts + 1];
        for (count, &chance) in in_band.iter().enumerate().filter(|(_, chance)| **chance > 0.0) {
            for (late, &share) in inside[count].iter().enumerate() {
                for (sum, &later) in chances[late..].iter_mut().zip(&outside[parts - count]) {
                    *sum += chance * share * later;
                }
            }
        }
        chances
    }

    /// The shapes of the beta distribution of the reliability, once the lives in the age's gap have
    /// been dealt to its two sides.
    pub fn shapes(&self, rng: &mut impl Rng) -> [f64; 2] {
        let (precision, Chance { works, fails }) = (self.row.precision, self.share);
        let (fresh, lives) = (precision * self.base_masses[1], self.row.lives(self.band)[1]);
        let late = if self.in_gap {
            let concentration = fresh.max(1e-100);
            let chance = beta(rng, concentration * works, concentration * fails).works;
            rand_distr::Binomial::new(lives as u64, chance)
                .map_or(0.0, |law| rng.sample(law) as f64)
        } else {
            lives * works
        };
        [
            precision * self.weights[2] + fresh * works + late,
            precision * self.weights[0] + fresh * fails + (lives - late),
        ]
    }
}

/// For each number of draws up to `most` from a two-colour urn, the chances of each number of hits.
fn urn_draws(most: usize, hit: f64, miss: f64, pull: f64) -> Vec<Vec<f64>> {
    let miss = if hit + miss > 0.0 { miss } else { 1.0 };
    let mut rows = vec![vec![1.0]];
    for drawn in 0..most {
        let total = hit + miss + pull * drawn as f64;
        let mut next = vec![0.0; drawn + 2];
        for (hits, &chance) in rows[drawn].iter().enumerate() {
            next[hits] += chance * ((miss + pull * (drawn - hits) as f64) / total);
            next[hits + 1] += chance * ((hit + pull * hits as f64) / total);
        }
        rows.push(next);
    }
    rows
}
