//! How many lives lie in each cell, and in which cell the life of a given rank lies.

use std::ops::Range;

/// Which questions the index can answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Any range of cells, in logarithmic time, by a Fenwick tree.
    Any,
    /// Ranges from the first cell that never shrink, in constant time, by a list.
    Rising,
    /// None: every range seems empty.
    Unindexed,
}

pub struct Ranks {
    /// After changing these directly, call [`Self::index`].
    pub counts: Vec<u32>,
    order: Order,
    /// The tree; or for a list, the place in it of each cell's first life.
    index: Vec<u32>,
    /// The cells of the lives that were in at indexing, in order. Later ones are added in front,
    /// so the lives of a range always stand together.
    list: Vec<u32>,
    /// Where the front is now.
    edge: u32,
    /// Lives put in beyond the rising range, which join the list once the range reaches them.
    waiting: Vec<u32>,
    reached: usize,
}

/// Cells with no more lives than this are listed without a loop, whose length would be mispredicted.
const FEW: usize = 8;

impl Ranks {
    /// `lives` is the most that it will hold.
    pub fn new(cells: usize, lives: usize) -> Self {
        Self {
            counts: vec![0; cells],
            order: Order::Unindexed,
            index: vec![0; (cells + 1).next_power_of_two()],
            list: vec![0; 2 * lives + FEW],
            edge: 0,
            waiting: Vec::new(),
            reached: 0,
        }
    }

    pub fn index(&mut self, order: Order) {
        (self.order, self.reached) = (order, 0);
        self.waiting.clear();
        match order {
            Order::Unindexed => {}
            Order::Any => self.build_tree(),
            Order::Rising => {
                self.edge = ((self.list.len() - FEW) / 2) as u32;
                self.build_list(self.edge);
            }
        }
    }

    fn build_tree(&mut self) {
        // Running totals first; then each place, from the top, less the total below its span.
        let mut total = 0;
        self.index[0] = 0;
        for (place, count) in self.index[1..].iter_mut().zip(&self.counts) {
            total += count;
            *place = total;
        }
        self.index[self.counts.len() + 1..].fill(total);
        for place in (1..self.index.len()).rev() {
            self.index[place] -= self.index[place & (place - 1)];
        }
    }

    /// Starts a pass over ranges that end at the last cell and never shrink. It leaves no index.
    pub fn falling(&mut self) -> Falling<'_> {
        self.order = Order::Unindexed;
        let end = self.build_list(0);
        Falling { counts: &mut self.counts, firsts: &self.index, list: &mut self.list, end }
    }

    /// Lists the lives from `place` on, and returns the place after the last.
    fn build_list(&mut self, mut place: u32) -> u32 {
        let list = &mut self.list[..];
        for (cell, (&count, first)) in self.counts.iter().zip(&mut self.index).enumerate() {
            *first = place;
            list[place as usize..][..FEW].fill(cell as u32);
            if count as usize > FEW {
                list[place as usize..][..count as usize].fill(cell as u32);
            }
            place += count;
        }
        self.index[self.counts.len()] = place;
        place
    }

    #[inline(always)]
    pub fn put(&mut self, cell: usize) {
        self.counts[cell] += 1;
        match self.order {
            Order::Rising if cell < self.reached => {
                self.edge -= 1;
                self.list[self.edge as usize] = cell as u32;
            }
            Order::Rising => self.waiting.push(cell as u32),
            Order::Any => self.shift(cell, 1),
            Order::Unindexed => {}
        }
    }

    /// A rising list gives up only lives put in since indexing, by a search.
    pub fn take(&mut self, cell: usize) {
        self.counts[cell] -= 1;
        let place = |lives: &[u32]| lives.iter().position(|&own| own as usize == cell);
        match self.order {
            Order::Any => self.shift(cell, -1),
            Order::Rising if cell < self.reached => {
                let added = &mut self.list[self.edge as usize..self.index[0] as usize];
                added.swap(0, place(added).expect("the life was put in"));
                self.edge += 1;
            }
            Order::Rising => {
                self.waiting.swap_remove(place(&self.waiting).expect("the life was put in"));
            }
            Order::Unindexed => {}
        }
    }

    fn shift(&mut self, cell: usize, change: i32) {
        let mut place = cell + 1;
        while let Some(count) = self.index.get_mut(place) {
            *count = count.wrapping_add_signed(change);
            place += place & place.wrapping_neg();
        }
    }

    /// The ranks of the lives in `cells`.
    #[inline(always)]
    pub fn within(&mut self, cells: Range<usize>) -> Range<u32> {
        match self.order {
            Order::Rising => {
                if !self.waiting.is_empty() && cells.end > self.reached {
                    self.admit(cells.end);
                }
                self.reached = cells.end;
                self.edge..self.index[cells.end]
            }
            Order::Any => self.lives_below(cells.start)..self.lives_below(cells.end),
            Order::Unindexed => 0..0,
        }
    }

    fn admit(&mut self, end: usize) {
        self.waiting.retain(|&cell| {
            if (cell as usize) < end {
                self.edge -= 1;
                self.list[self.edge as usize] = cell;
            }
            cell as usize >= end
        });
    }

    fn lives_below(&self, mut cell: usize) -> u32 {
        let mut lives = 0;
        while cell > 0 {
            lives += self.index[cell];
            cell &= cell - 1;
        }
        lives
    }

    #[inline(always)]
    pub fn cell_of(&self, mut rank: u32) -> usize {
        if self.order != Order::Any {
            return self.list[rank as usize] as usize;
        }
        let (mut cell, mut stride) = (0, self.index.len() / 2);
        while stride > 0 {
            let passed = self.index[cell + stride];
            let onward = u32::from(passed <= rank);
            (cell, rank) = (cell + stride * onward as usize, rank - passed * onward);
            stride /= 2;
        }
        cell
    }
}

/// A list to whose end lives are added, each within every range that is yet to be asked for.
pub struct Falling<'a> {
    counts: &'a mut [u32],
    firsts: &'a [u32],
    list: &'a mut [u32],
    end: u32,
}

impl Falling<'_> {
    /// The cell of each life from a cell on.
    #[inline(always)]
    pub fn from(&self, cell: usize) -> &[u32] {
        &self.list[self.firsts[cell] as usize..self.end as usize]
    }

    #[inline(always)]
    pub fn put(&mut self, cell: u32) {
        self.counts[cell as usize] += 1;
        self.list[self.end as usize] = cell;
        self.end += 1;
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
        for (cells, order) in (1..20).flat_map(|n| [Order::Any, Order::Rising].map(|o| (n, o))) {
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
