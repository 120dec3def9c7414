//! A type's Pólya urn: its base distribution, plus an atom for each of its other lives.

use std::ops::Range;

use rand::{Rng, RngExt};

use super::base::{Base, level_between, mass_between, outliving};
use super::special::ln_rising;
use crate::numeric::Chance;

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
    chances: Vec<Chance>,
    /// The lives in each cell. After changing these directly, call [`Self::index`].
    pub counts: Vec<u32>,
    /// A Fenwick tree over the counts, from place 1, whose size is a power of two.
    tree: Vec<u32>,
    total: u32,
}

impl<'a> Urn<'a> {
    pub fn new(knots: &'a [f64], base: Base, precision: f64) -> Self {
        let cells = 2 * knots.len() + 1;
        let mut urn = Self {
            knots,
            base,
            precision,
            pull: 0.0,
            levels: vec![0.0; knots.len() + 2],
            chances: vec![Chance::WORKING; knots.len() + 2],
            counts: vec![0; cells],
            tree: vec![0; (cells + 1).next_power_of_two()],
            total: 0,
        };
        (urn.levels[knots.len() + 1], urn.chances[knots.len() + 1]) =
            (f64::INFINITY, Chance::FAILED);
        urn.centre_on(base, precision);
        urn
    }

    pub fn centre_on(&mut self, base: Base, precision: f64) {
        (self.base, self.precision, self.pull) = (base, precision, 1.0 / precision);
        let entries = self.levels[1..].iter_mut().zip(&mut self.chances[1..]);
        for (&age, (level, chance)) in self.knots.iter().zip(entries) {
            *level = base.level(age).min(1e300);
            *chance = outliving(*level);
        }
    }

    pub fn is_parametric(&self) -> bool {
        self.pull == 0.0
    }

    pub fn cells(&self) -> usize {
        self.counts.len()
    }

    pub fn index(&mut self) {
        if self.is_parametric() {
            return;
        }
        // Running totals first; then each place, from the top, less the total below its span.
        let mut total = 0;
        for (place, count) in self.tree[1..].iter_mut().zip(&self.counts) {
            total += count;
            *place = total;
        }
        self.tree[self.counts.len() + 1..].fill(total);
        for place in (1..self.tree.len()).rev() {
            self.tree[place] -= self.tree[place & (place - 1)];
        }
        self.total = total;
    }

    pub fn put(&mut self, cell: usize) {
        self.shift(cell, 1);
    }

    pub fn take(&mut self, cell: usize) {
        self.shift(cell, -1);
    }

    fn shift(&mut self, cell: usize, change: i32) {
        self.counts[cell] = self.counts[cell].wrapping_add_signed(change);
        if self.is_parametric() {
            return;
        }
        self.total = self.total.wrapping_add_signed(change);
        let mut place = cell + 1;
        while let Some(count) = self.tree.get_mut(place) {
            *count = count.wrapping_add_signed(change);
            place += place & place.wrapping_neg();
        }
    }

    fn lives_below(&self, mut cell: usize) -> u32 {
        if cell == self.cells() {
            return self.total;
        }
        let mut lives = 0;
        while cell > 0 {
            lives += self.tree[cell];
            cell &= cell - 1;
        }
        lives
    }

    fn cell_of_rank(&self, mut rank: u32) -> usize {
        let (mut cell, mut stride) = (0, self.tree.len() / 2);
        while stride > 0 {
            let passed = self.tree[cell + stride];
            // Without a branch, which would be mispredicted half the time.
            (cell, rank) = std::hint::select_unpredictable(
                passed <= rank,
                (cell + stride, rank.wrapping_sub(passed)),
                (cell, rank),
            );
            stride /= 2;
        }
        cell
    }

    pub fn base_mass(&self, cells: &Range<usize>) -> f64 {
        mass_between(self.chances[knot_below(cells.start)], self.chances[knot_below(cells.end)])
    }

    pub fn weight(&self, cells: Range<usize>) -> f64 {
        let lives = self.lives_below(cells.end) - self.lives_below(cells.start);
        self.base_mass(&cells) + self.pull * f64::from(lives)
    }

    /// The weight of the atom at a knot.
    pub fn atom(&self, knot: usize) -> f64 {
        self.pull * f64::from(self.counts[2 * knot - 1])
    }

    pub fn ln_density(&self, knot: usize) -> f64 {
        self.base.ln_density(self.knots[knot - 1])
    }

    /// Draws a life among `cells`, which hold a gap, and leaves it in the urn.
    pub fn draw(&mut self, rng: &mut impl Rng, cells: Range<usize>) -> usize {
        // Parametric lives do not attract each other, so any cell of the range will stand for it.
        let cell = if self.is_parametric() { cells.start } else { self.pick(rng, &cells) };
        self.put(cell);
        cell
    }

    fn pick(&self, rng: &mut impl Rng, cells: &Range<usize>) -> usize {
        let first = self.lives_below(cells.start);
        let lives = self.lives_below(cells.end) - first;
        if lives > 0 {
            let place =
                rng.random::<f64>() * (f64::from(lives) + self.precision * self.base_mass(cells));
            if place < f64::from(lives) {
                return self.cell_of_rank(first + place as u32);
            }
        }
        self.fresh(rng, cells).0
    }

    /// The cell and level of a draw from the base, restricted to `cells`.
    pub fn fresh(&self, rng: &mut impl Rng, cells: &Range<usize>) -> (usize, f64) {
        let (low, high) = (knot_below(cells.start), knot_below(cells.end));
        let level = level_between(rng, self.levels[low], self.levels[high]);
        (2 * (low + self.levels[low + 1..high].partition_point(|&at| at < level)), level)
    }

    /// The log weight of further lives, of which `survivors[knot]` outlive each knot. Taken from the
    /// latest down, each one's weight is the same wherever those before it fall.
    pub fn ln_weight_of_survivors(&self, survivors: &[u32]) -> f64 {
        let (mut log, mut product, mut later) = (0.0, 1.0, 0);
        for (knot, &count) in survivors.iter().enumerate().skip(1).rev() {
            later += self.counts[2 * knot];
            let mut left = count;
            if self.is_parametric() {
                log -= f64::from(left) * self.levels[knot];
            } else if left > 0 {
                if later == 0 {
                    (log, later, left) = (log - self.levels[knot], 1, left - 1);
                }
                let weight = self.chances[knot].works + self.pull * f64::from(later);
                if left == 1 {
                    product *= weight;
                } else if left > 1 {
                    let steps = f64::from(left);
                    log += ln_rising(weight * self.precision, steps) + steps * self.pull.ln();
                }
                if !(1e-200..1e200).contains(&product) {
                    (log, product) = (log + product.ln(), 1.0);
                }
                later += left;
            }
            later += self.counts[2 * knot - 1];
        }
        log + product.ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::autopsy::Family;
    use crate::random::stream;

    #[test]
    fn rank_queries_agree_with_a_scan() {
        let mut rng = stream([5; 32], 0);
        for size in 0..20 {
            let knots: Vec<f64> = (1..=size).map(f64::from).collect();
            let mut urn = Urn::new(&knots, Base::new(Family::Exponential, 0.1, 1.0), 1.0);
            urn.counts.iter_mut().for_each(|count| *count = rng.random_range(0..3));
            urn.index();
            (0..5).for_each(|_| urn.put(rng.random_range(0..urn.cells())));
            urn.take(urn.cell_of_rank(2));
            let lives: Vec<usize> =
                (0..urn.cells()).flat_map(|cell| vec![cell; urn.counts[cell] as usize]).collect();
            for (rank, &cell) in lives.iter().enumerate() {
                assert_eq!(urn.cell_of_rank(rank as u32), cell);
            }
            for cell in 0..=urn.cells() {
                assert_eq!(urn.lives_below(cell) as usize, lives.partition_point(|&at| at < cell));
            }
        }
    }
}
