//! How many lives lie in each cell, and in which cell the life of a given rank lies.

use std::ops::Range;

/// Which questions the index can answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Any range of cells, in logarithmic time, by a Fenwick tree.
    Any,
    /// Ranges from the first cell that never shrink, in constant time, by a list.
    Rising,
    /// The same ranges, by a scan, which [`Ranks::index`] prefers to a list when the cells are few.
    Scanned,
    /// None: every range seems empty.
    Unindexed,
}

pub struct Ranks {
    /// After changing these directly, call [`Self::index`].
    pub counts: Vec<u32>,
    order: Order,
    tree: Vec<u32>,
    /// The cells of the `listed` lives that lie below the cell `reached`, in any order.
    list: Vec<u32>,
    listed: u32,
    reached: usize,
}

const MOST_CELLS_TO_SCAN: usize = 40;
/// Cells with no more lives than this are listed without a loop, whose length would be mispredicted.
pub const FEW: usize = 4;

/// Starts `list` with `count` copies of a value. It may overwrite up to [`FEW`] places after them.
#[inline(always)]
pub fn repeat(list: &mut [u32], value: u32, count: u32) {
    list[..FEW].fill(value);
    if count as usize > FEW {
        list[..count as usize].fill(value);
    }
}

impl Ranks {
    /// `lives` is the most that it will hold.
    pub fn new(cells: usize, lives: usize) -> Self {
        Self {
            counts: vec![0; cells],
            order: Order::Unindexed,
            tree: vec![0; (cells + 1).next_power_of_two()],
            list: vec![0; lives + FEW],
            listed: 0,
            reached: 0,
        }
    }

    #[inline]
    pub fn index(&mut self, order: Order) {
        let is_short = order == Order::Rising && self.counts.len() <= MOST_CELLS_TO_SCAN;
        self.order = if is_short { Order::Scanned } else { order };
        (self.reached, self.listed) = (0, 0);
        if order == Order::Any {
            self.build_tree();
        }
    }

    pub fn order(&self) -> Order {
        self.order
    }

    fn build_tree(&mut self) {
        // Running totals first; then each place, from the top, less the total below its span.
        let mut total = 0;
        self.tree[0] = 0;
        for (place, count) in self.tree[1..].iter_mut().zip(&self.counts) {
            total += count;
            *place = total;
        }
        self.tree[self.counts.len() + 1..].fill(total);
        for place in (1..self.tree.len()).rev() {
            self.tree[place] -= self.tree[place & (place - 1)];
        }
    }

    #[inline(always)]
    pub fn put(&mut self, cell: usize) {
        self.counts[cell] += 1;
        if self.order == Order::Scanned {
            self.listed += u32::from(cell < self.reached);
        } else if self.order == Order::Any {
            self.shift(cell, 1);
        } else if cell < self.reached {
            self.list[self.listed as usize] = cell as u32;
            self.listed += 1;
        }
    }

    /// From a list this is a search, which is short for a life that was put in lately.
    pub fn take(&mut self, cell: usize) {
        self.counts[cell] -= 1;
        if self.order == Order::Scanned {
            self.listed -= u32::from(cell < self.reached);
        } else if self.order == Order::Any {
            self.shift(cell, -1);
        } else if cell < self.reached {
            let list = &mut self.list[..self.listed as usize];
            let place = list.iter().rposition(|&own| own as usize == cell);
            list[place.expect("the life was put in")] = list[list.len() - 1];
            self.listed -= 1;
        }
    }

    /// Puts in or takes out many lives at once, under [`Order::Any`] or [`Order::Unindexed`].
    pub fn add(&mut self, cell: usize, change: i32) {
        self.counts[cell] = self.counts[cell].wrapping_add_signed(change);
        if self.order == Order::Any {
            self.shift(cell, change);
        }
    }

    #[inline(never)]
    fn shift(&mut self, cell: usize, change: i32) {
        let mut place = cell + 1;
        while let Some(count) = self.tree.get_mut(place) {
            *count = count.wrapping_add_signed(change);
            place += place & place.wrapping_neg();
        }
    }

    /// The ranks of the lives in `cells`.
    #[inline(always)]
    pub fn within(&mut self, cells: Range<usize>) -> Range<u32> {
        let start = if self.order == Order::Any { self.lives_below(cells.start) } else { 0 };
        start..self.before(cells.end)
    }

    /// The number of lives before a cell.
    #[inline(always)]
    pub fn before(&mut self, cell: usize) -> u32 {
        if self.order == Order::Scanned {
            if cell > self.reached {
                self.listed += self.counts[self.reached..cell].iter().sum::<u32>();
                self.reached = cell;
            }
        } else if self.order == Order::Any {
            return self.lives_below(cell);
        } else if self.order == Order::Rising && cell > self.reached {
            self.list_up_to(cell);
        }
        self.listed
    }

    #[inline(never)]
    fn list_up_to(&mut self, end: usize) {
        let (list, mut listed) = (&mut self.list[..], self.listed);
        for (cell, &count) in (self.reached as u32..).zip(&self.counts[self.reached..end]) {
            repeat(&mut list[listed as usize..], cell, count);
            listed += count;
        }
        (self.listed, self.reached) = (listed, end);
    }

    fn lives_below(&self, mut cell: usize) -> u32 {
        let mut lives = 0;
        while cell > 0 {
            lives += self.tree[cell];
            cell &= cell - 1;
        }
        lives
    }

    #[inline(always)]
    pub fn cell_of(&self, mut rank: u32) -> usize {
        if self.order == Order::Scanned {
            let mut passed = 0;
            let is_before = |&&count: &&u32| {
                passed += count;
                passed <= rank
            };
            return self.counts[..self.reached].iter().filter(is_before).count();
        }
        if self.order != Order::Any {
            return self.list[rank as usize] as usize;
        }
        let (mut cell, mut stride) = (0, self.tree.len() / 2);
        while stride > 0 {
            let passed = self.tree[cell + stride];
            let onward = u32::from(passed <= rank);
            (cell, rank) = (cell + stride * onward as usize, rank - passed * onward);
            stride /= 2;
        }
        cell
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::random::stream;

    #[test]
    fn every_index_agrees_with_a_scan() {
        let mut rng = stream([5; 32], 0);
        for (cells, order) in
            (1..2 * MOST_CELLS_TO_SCAN).flat_map(|n| [Order::Any, Order::Rising].map(|o| (n, o)))
        {
            let mut ranks = Ranks::new(cells, 8 * cells);
            ranks.counts.iter_mut().for_each(|count| *count = rng.random_range(0..7));
            ranks.index(order);
            for step in 1..=cells {
                let range =
                    if order == Order::Rising { 0..step } else { rng.random_range(0..step)..step };
                let [gone, kept] = [0; 2].map(|_| rng.random_range(0..cells));
                [gone, kept].into_iter().for_each(|cell| ranks.put(cell));
                ranks.take(gone);
                let mut found: Vec<usize> =
                    ranks.within(range.clone()).map(|rank| ranks.cell_of(rank)).collect();
                found.sort_unstable();
                let scan = range.flat_map(|cell| vec![cell; ranks.counts[cell] as usize]);
                assert_eq!(found, scan.collect::<Vec<_>>());
            }
        }
    }
}
