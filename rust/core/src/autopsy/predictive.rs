//! The lives of new parts, given one sweep. Averaging these over sweeps leaves out the noise of
//! drawing each sweep's distribution.

use rand::{Rng, RngExt};

use super::base::surviving_within;
use super::draws::{Draws, Place, Row};
use crate::numeric::{Chance, surviving};
use crate::random::beta;

/// One type in one sweep, read at one age after another.
pub(super) struct Predictive<'a> {
    draws: &'a Draws,
    row: Row<'a>,
    place: Place,
    /// The base's levels at the ends of the band, and its mass before, in and after it.
    levels: [f64; 2],
    base_masses: [f64; 3],
    /// The same masses with the lives added.
    weights: [f64; 3],
    /// One over their sum.
    scale: f64,
    /// The base's chance of outliving the band, once at its start.
    through: Chance,
    /// The shares of the band after and before the age.
    share: Chance,
}

impl<'a> Predictive<'a> {
    pub fn new(draws: &'a Draws, draw: usize) -> Self {
        Self {
            draws,
            row: draws.row(draw),
            place: Place::NOWHERE,
            levels: [0.0; 2],
            base_masses: [0.0; 3],
            weights: [0.0; 3],
            share: Chance::WORKING,
            scale: 0.0,
            through: Chance::WORKING,
        }
    }

    /// Moves to an age, and returns the chance that one new part outlives it.
    #[inline(always)]
    pub fn at(&mut self, age: f64) -> Chance {
        if !self.place.holds(age) {
            self.enter(self.draws.place(age));
        }
        let [low, high] = self.levels;
        self.share = match self.place.share(age) {
            Some(share) => share,
            None if age == f64::INFINITY => Chance::FAILED,
            None => {
                let level = self.row.base.level(age);
                surviving_within(low, level, high, || [surviving(level - low), self.through])
            }
        };
        self.chance(self.share)
    }

    /// The same chances for many ages, in loops that use vectors. `levels` is room to work in.
    pub fn at_each(&mut self, ages: &[f64], levels: &mut [f64], chances: &mut [Chance]) {
        let mut done = 0;
        while let Some(&age) = ages.get(done) {
            chances[done] = self.at(age);
            done += 1;
            let in_gap = |&&age: &&f64| self.place.is_gap() && self.place.holds(age);
            let run = done..done + ages[done..].iter().take_while(in_gap).count();
            self.row.base.levels(&ages[run.clone()], &mut levels[run.clone()]);
            let ([low, high], through) = (self.levels, self.through);
            let (chances, levels) = (&mut chances[run.clone()], &levels[run.clone()]);
            chances.iter_mut().zip(levels).for_each(|(own, level)| *own = surviving(level - low));
            for (own, &level) in chances.iter_mut().zip(levels) {
                *own = self.chance(surviving_within(low, level, high, || [*own, through]));
            }
            done = run.end;
        }
    }

    #[inline(always)]
    fn chance(&self, share: Chance) -> Chance {
        let [before, within, after] = self.weights;
        Chance {
            works: (after + within * share.works) * self.scale,
            fails: (before + within * share.fails) * self.scale,
        }
    }

    fn enter(&mut self, place: Place) {
        if std::mem::replace(&mut self.place, place).band == place.band {
            return;
        }
        let level = |band: usize| self.row.base.level(self.draws.start(band));
        let (low, high) = (level(place.band), level(place.band + 1));
        let start = surviving(low);
        (self.levels, self.through) = ([low, high], surviving(high - low));
        self.base_masses =
            [start.fails, start.works * self.through.fails, start.works * self.through.works];
        let (lives, pull) = (self.row.lives(place.band), 1.0 / self.row.precision);
        self.weights = std::array::from_fn(|at| self.base_masses[at] + lives[at] * pull);
        self.scale = 1.0 / self.weights.iter().sum::<f64>();
    }

    /// The chances that 0, 1, … `parts` new parts outlive the age. They draw from one urn: first
    /// for their band, and then, in a gap, for their side of the age, where only the base has a say.
    pub fn survivors(&self, parts: usize) -> Vec<f64> {
        let ([before, within, after], pull) = (self.weights, 1.0 / self.row.precision);
        let in_band = &urn_draws(parts, within, before + after, pull)[parts];
        let outside = urn_draws(parts, after, before, pull);
        let attraction = if self.place.is_gap() {
            (pull / self.base_masses[1].max(1e-200)).min(1e200)
        } else {
            0.0
        };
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
        let (fresh, lives) = (precision * self.base_masses[1], self.row.lives(self.place.band)[1]);
        let late = if self.place.is_gap() {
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
