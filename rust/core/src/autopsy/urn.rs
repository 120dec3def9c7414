//! A type's Pólya urn: its base distribution, plus an atom for each of its other lives.

use std::ops::Range;

use rand::{Rng, RngExt};

use super::base::{Base, Family, level_between, mass_between};
use super::ranks::{Order, Ranks};
use super::vectors::{WINDOW, in_fours, leading};
use crate::numeric::{Chance, ln_rising, surviving};

/// Levels stay finite, so that they can be subtracted.
const MOST_LEVEL: f64 = 1e300;
/// From this level on, the chance of surviving counts as 0.
const FAR_LEVEL: f64 = 700.0;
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
    /// The knots, and then infinity up to a multiple of four.
    ages: Vec<f64>,
    pub base: Base,
    pub precision: f64,
    /// The weight of one life, beside a weight of 1 for the whole base; 0 in the parametric model.
    pub pull: f64,
    /// The base's level, reliability and cdf at each knot; and as at infinity, for a [`WINDOW`] more.
    pub levels: Vec<f64>,
    pub works: Vec<f64>,
    pub fails: Vec<f64>,
    pub lives: Ranks,
}

impl<'a> Urn<'a> {
    pub fn new(knots: &'a [f64], lives: usize, base: Base, precision: f64) -> Self {
        let table = |at_zero: f64, at_infinity: f64| {
            [vec![at_zero], vec![at_infinity; knots.len() + 1 + WINDOW]].concat()
        };
        let mut urn = Self {
            knots,
            ages: (1..=knots.len().next_multiple_of(4)).map(|knot| age_of(knots, knot)).collect(),
            base,
            precision,
            pull: 0.0,
            levels: table(0.0, f64::INFINITY),
            works: table(1.0, 0.0),
            fails: table(0.0, 1.0),
            lives: Ranks::new(2 * knots.len() + 1, if precision.is_finite() { lives } else { 0 }),
        };
        urn.centre_on(base, precision);
        urn
    }

    pub fn centre_on(&mut self, base: Base, precision: f64) {
        (self.base, self.precision, self.pull) = (base, precision, 1.0 / precision);
        in_fours(
            #[inline(always)]
            || {
                // Whole vectors, which run on into the spare entries.
                let whole = 1..1 + self.ages.len();
                let (levels, works) =
                    (&mut self.levels[whole.clone()], &mut self.works[whole.clone()]);
                if base.family == Family::Exponential {
                    let entries = levels.iter_mut().zip(&self.ages);
                    tabulate(
                        entries.map(|(own, age)| (base.rate * age, own)),
                        works,
                        &mut self.fails[whole],
                    );
                } else {
                    base.levels(self.knots, levels);
                    tabulate(
                        levels.iter_mut().map(|own| (*own, own)),
                        works,
                        &mut self.fails[whole],
                    );
                }
            },
        );
        self.levels[self.knots.len() + 1] = f64::INFINITY;
    }

    #[inline(always)]
    fn chance(&self, knot: usize) -> Chance {
        Chance { works: self.works[knot], fails: self.fails[knot] }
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
            return self.fails[knot_below(cells.end)];
        }
        if cells.end == self.cells() {
            return self.works[knot_below(cells.start)];
        }
        mass_between(self.chance(knot_below(cells.start)), self.chance(knot_below(cells.end)))
    }

    #[inline(always)]
    pub fn gap_mass(&self, gap: usize) -> f64 {
        mass_between(self.chance(gap), self.chance(gap + 1))
    }

    #[inline(always)]
    pub fn weight(&mut self, cells: Range<usize>) -> f64 {
        self.base_mass(&cells) + self.pull * self.lives.within(cells).len() as f64
    }

    /// The weight of the lives that end before a knot.
    #[inline(always)]
    pub fn weight_before(&mut self, knot: usize) -> f64 {
        self.fails[knot] + self.pull * f64::from(self.lives.before(2 * knot - 1))
    }

    /// The shapes of the beta distribution of the cdf at a knot; `None` in the parametric model.
    pub fn beta_shapes(&mut self, knot: usize) -> Option<[f64; 2]> {
        let sides = [0..2 * knot, 2 * knot..self.cells()];
        (!self.is_parametric()).then(|| sides.map(|cells| self.precision * self.weight(cells)))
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
                self.base.shape * self.levels[knot] * self.works[knot]
            }
            Family::Gamma | Family::Lognormal => self.ln_density(knot).exp(),
        }
    }

    /// Draws a life among `cells`, which hold a gap, and leaves it in the urn.
    pub fn draw(&mut self, rng: &mut impl Rng, cells: Range<usize>) -> usize {
        // Nothing reads a parametric life's cell, so any gap of the range will stand for it.
        let cell = if self.is_parametric() { cells.start } else { self.pick(rng, &cells) };
        self.lives.put(cell);
        cell
    }

    /// The same for a life that ends before a knot. Most draws are of this kind.
    #[inline(always)]
    pub fn draw_before(&mut self, rng: &mut impl Rng, knot: usize) -> usize {
        let (lives, mass) = (f64::from(self.lives.before(2 * knot - 1)), self.fails[knot]);
        if self.is_parametric() || mass <= LEAST_CHANCE {
            return self.draw(rng, 0..2 * knot - 1);
        }
        let place = rng.random::<f64>() * (lives + self.precision * mass);
        let cell = if place < lives {
            self.lives.cell_of(place as u32)
        } else {
            // What is left of the same draw is uniform on the base's cdf.
            let left = (place - lives) * self.pull;
            2 * leading(&self.fails[1..], knot - 1, |fails| fails < left)
        };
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
        (2 * (low + leading(&self.levels[low + 1..], high - low - 1, |at| at < level)), level)
    }

    /// The cell of a draw from the base that outlives a knot.
    #[inline(always)]
    pub fn fresh_after(&self, rng: &mut impl Rng, knot: u32) -> u32 {
        let works = self.works[knot as usize];
        let share = rng.random::<f64>();
        if works < LEAST_CHANCE {
            return self.far_cell(knot as usize, share);
        }
        // A search of all the knots always takes the same steps, so none is mispredicted.
        2 * knot.max(leading(&self.works[1..], self.knots.len(), |at| at > works * share) as u32)
    }

    /// The cell that leaves a share of the base's chance of outliving a knot, however small that is.
    #[cold]
    fn far_cell(&self, knot: usize, share: f64) -> u32 {
        let level = self.levels[knot] - share.ln();
        2 * knot.max(leading(&self.levels[1..], self.knots.len(), |at| at < level)) as u32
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
            let weight = self.works[knot] + self.pull * f64::from(later);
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

#[inline(always)]
fn tabulate<'a>(
    levels: impl Iterator<Item = (f64, &'a mut f64)>,
    works: &mut [f64],
    fails: &mut [f64],
) {
    for (((level, kept), works), fails) in levels.zip(works).zip(fails) {
        *kept = if level < MOST_LEVEL { level } else { MOST_LEVEL };
        // Arithmetic that underflows is slow, and the table's spare entries are all that far.
        let is_near = level < FAR_LEVEL;
        let chance = surviving(if is_near { level } else { 0.0 });
        (*works, *fails) = if is_near { (chance.works, chance.fails) } else { (0.0, 1.0) };
    }
}
