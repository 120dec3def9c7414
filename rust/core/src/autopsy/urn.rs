//! A type's Pólya urn: its base distribution, plus an atom for each of its other lives.

use std::ops::Range;

use rand::{Rng, RngExt};

use super::base::{Base, Family, level_between, mass_between};
use super::ranks::{Order, Ranks};
use super::special::{ln_rising, outliving};
use crate::numeric::Chance;

/// Levels stay finite, so that they can be subtracted.
const MOST_LEVEL: f64 = 1e300;
/// Below this, the chances of the later knots may have underflowed.
const LEAST_CHANCE: f64 = 1e-280;

/// The knot at the boundary below a cell. Knot 0 is age 0, and the one past the last is infinity.
pub fn knot_below(cell: usize) -> usize {
    cell.div_ceil(2)
}

pub fn age_of(knots: &[f64], knot: usize) -> f64 {
    if knot == 0 { 0.0 } else { knots.get(knot - 1).copied().unwrap_or(f64::INFINITY) }
}

pub struct Urn<'a> {
    pub knots: &'a [f64],
    pub base: Base,
    pub precision: f64,
    /// The weight of one life, beside a weight of 1 for the whole base; 0 in the parametric model.
    pub pull: f64,
    /// The base's level and reliability at each knot.
    pub levels: Vec<f64>,
    pub chances: Vec<Chance>,
    pub lives: Ranks,
}

impl<'a> Urn<'a> {
    pub fn new(knots: &'a [f64], lives: usize, base: Base, precision: f64) -> Self {
        let mut urn = Self {
            knots,
            base,
            precision,
            pull: 0.0,
            levels: vec![0.0; knots.len() + 2],
            chances: vec![Chance::WORKING; knots.len() + 2],
            lives: Ranks::new(2 * knots.len() + 1, if precision.is_finite() { lives } else { 0 }),
        };
        (urn.levels[knots.len() + 1], urn.chances[knots.len() + 1]) =
            (f64::INFINITY, Chance::FAILED);
        urn.centre_on(base, precision);
        urn
    }

    pub fn centre_on(&mut self, base: Base, precision: f64) {
        (self.base, self.precision, self.pull) = (base, precision, 1.0 / precision);
        let inner = 1..=self.knots.len();
        let (levels, chances) = (&mut self.levels[inner.clone()], &mut self.chances[inner]);
        base.levels(self.knots, levels);
        chances.iter_mut().zip(levels).for_each(|(chance, level)| {
            *level = if *level < MOST_LEVEL { *level } else { MOST_LEVEL };
            *chance = outliving(*level);
        });
    }

    #[inline(always)]
    pub fn is_parametric(&self) -> bool {
        self.pull == 0.0
    }

    pub fn cells(&self) -> usize {
        self.lives.counts.len()
    }

    #[inline]
    pub fn index(&mut self, order: Order) {
        // Parametric lives do not attract each other.
        self.lives.index(if self.is_parametric() { Order::Unindexed } else { order });
    }

    #[inline(always)]
    pub fn base_mass(&self, cells: &Range<usize>) -> f64 {
        if cells.start == 0 {
            return self.chances[knot_below(cells.end)].fails;
        }
        if cells.end == self.cells() {
            return self.chances[knot_below(cells.start)].works;
        }
        mass_between(self.chances[knot_below(cells.start)], self.chances[knot_below(cells.end)])
    }

    #[inline(always)]
    pub fn gap_mass(&self, gap: usize) -> f64 {
        mass_between(self.chances[gap], self.chances[gap + 1])
    }

    #[inline(always)]
    pub fn weight(&mut self, cells: Range<usize>) -> f64 {
        self.base_mass(&cells) + self.pull * self.lives.within(cells).len() as f64
    }

    /// The weight of the lives that end before a knot.
    #[inline(always)]
    pub fn weight_before(&mut self, knot: usize) -> f64 {
        let ranks = self.lives.within(0..2 * knot - 1);
        self.chances[knot].fails + self.pull * f64::from(ranks.end - ranks.start)
    }

    /// The weight of the atom at a knot.
    #[inline(always)]
    pub fn atom(&self, knot: usize) -> f64 {
        self.pull * f64::from(self.lives.counts[2 * knot - 1])
    }

    pub fn ln_density(&self, knot: usize) -> f64 {
        self.base.ln_density(self.knots[knot - 1])
    }

    /// The exponential of [`Self::ln_density`], which may underflow.
    #[inline(always)]
    pub fn density(&self, knot: usize) -> f64 {
        match self.base.family {
            Family::Exponential | Family::Weibull => {
                self.base.shape * self.levels[knot] * self.chances[knot].works
            }
            Family::Gamma | Family::Lognormal => self.ln_density(knot).exp(),
        }
    }

    /// Draws a life among `cells`, which hold a gap, and leaves it in the urn.
    #[inline(always)]
    pub fn draw(&mut self, rng: &mut impl Rng, cells: Range<usize>) -> usize {
        // Nothing reads a parametric life's cell, so any gap of the range will stand for it.
        let cell = if self.is_parametric() { cells.start } else { self.pick(rng, &cells) };
        self.lives.put(cell);
        cell
    }

    #[inline(always)]
    fn pick(&mut self, rng: &mut impl Rng, cells: &Range<usize>) -> usize {
        let ranks = self.lives.within(cells.clone());
        let lives = f64::from(ranks.end - ranks.start);
        let place = rng.random::<f64>() * (lives + self.precision * self.base_mass(cells));
        if place < lives {
            self.lives.cell_of(ranks.start + place as u32)
        } else {
            self.fresh(rng, knot_below(cells.start), knot_below(cells.end)).0
        }
    }

    /// The cell and level of a draw from the base between two knots.
    #[inline(always)]
    pub fn fresh(&self, rng: &mut impl Rng, low: usize, high: usize) -> (usize, f64) {
        let level = level_between(rng, self.levels[low], self.levels[high]);
        (2 * (low + self.levels[low + 1..high].partition_point(|&at| at < level)), level)
    }

    /// The cell of a draw from the base that outlives a knot.
    #[inline(always)]
    pub fn fresh_after(&self, rng: &mut impl Rng, knot: u32) -> u32 {
        let works = self.chances[knot as usize].works;
        if works < LEAST_CHANCE {
            return self.fresh(rng, knot as usize, self.knots.len() + 1).0 as u32;
        }
        let (left, chances) = (works * rng.random::<f64>(), &self.chances[1..=self.knots.len()]);
        // A search of all the knots always takes the same steps, so none is mispredicted.
        2 * knot.max(chances.partition_point(|chance| chance.works > left) as u32)
    }

    /// The log weight of further lives, of which `survivors[knot]` outlive each knot. Taken from the
    /// latest down, each one's weight is the same wherever those before it fall.
    pub fn ln_weight_of_survivors(&self, survivors: &[u32]) -> f64 {
        let (mut log, mut product, mut later) = (0.0, 1.0, 0);
        let cells = self.lives.counts[1..].as_chunks::<2>().0;
        for (rank, (&[on_knot, in_gap], &count)) in
            cells.iter().zip(&survivors[1..]).enumerate().rev()
        {
            let (knot, mut left) = (rank + 1, count);
            later += in_gap;
            if self.is_parametric() {
                log -= f64::from(left) * self.levels[knot];
                continue;
            }
            if later == 0 && left > 0 {
                (log, later, left) = (log - self.levels[knot], 1, left - 1);
            }
            let weight = self.chances[knot].works + self.pull * f64::from(later);
            product *= [1.0, weight][usize::from(left == 1)];
            if left > 1 {
                let steps = f64::from(left);
                log += ln_rising(weight * self.precision, steps) + steps * self.pull.ln();
            }
            if !(1e-200..1e200).contains(&product) {
                (log, product) = (log + product.ln(), 1.0);
            }
            later += left + on_knot;
        }
        log + product.ln()
    }
}
