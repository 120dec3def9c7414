//! How many lives lie in each cell, and in which cell the life of a given rank lies.

use std::ops::Range;

/// Which questions the index can answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Any range of cells, in logarithmic time: the index is a Fenwick tree, from place 1.
    Any,
    /// Ranges from the first cell that never shrink, in constant time: it lists their lives.
    Rising,
    /// The same, for ranges up to the last cell.
    Falling,
    /// None: every range seems empty.
    Unindexed,
}

pub struct Ranks {
    /// After changing these directly, call [`Self::index`].
    pub counts: Vec<u32>,
    order: Order,
    index: Vec<u32>,
    /// The cells whose lives are listed.
    listed: Range<usize>,
}

impl Ranks {
    pub fn new(cells: usize) -> Self {
        Self { counts: vec![0; cells], order: Order::Unindexed, index: Vec::new(), listed: 0..0 }
    }

    pub fn index(&mut self, order: Order) {
        let edge = if order == Order::Falling { self.counts.len() } else { 0 };
        (self.order, self.listed) = (order, edge..edge);
        self.index.clear();
        if order == Order::Any {
            // Running totals first; then each place, from the top, less the total below its span.
            let mut total = 0;
            self.index.push(0);
            self.index.extend(self.counts.iter().map(|count| {
                total += count;
                total
            }));
            self.index.resize(self.index.len().next_power_of_two(), total);
            for place in (1..self.index.len()).rev() {
                self.index[place] -= self.index[place & (place - 1)];
            }
        }
    }

    #[inline]
    pub fn put(&mut self, cell: usize) {
        self.counts[cell] += 1;
        if self.listed.contains(&cell) {
            self.index.push(cell as u32);
        } else if self.order == Order::Any {
            self.shift(cell, 1);
        }
    }

    /// With a list, this is quick only for a life that was put in lately.
    pub fn take(&mut self, cell: usize) {
        self.counts[cell] -= 1;
        if self.listed.contains(&cell) {
            let place = self.index.iter().rposition(|&own| own as usize == cell);
            self.index.swap_remove(place.expect("the life is listed"));
        } else if self.order == Order::Any {
            self.shift(cell, -1);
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
    #[inline]
    pub fn within(&mut self, cells: &Range<usize>) -> Range<u32> {
        let added = match self.order {
            Order::Any => return self.lives_below(cells.start)..self.lives_below(cells.end),
            Order::Unindexed => return 0..0,
            Order::Rising => self.listed.end..cells.end,
            Order::Falling => cells.start..self.listed.start,
        };
        debug_assert!(cells.start <= self.listed.start && self.listed.end <= cells.end);
        for cell in added {
            let count = self.counts[cell] as usize;
            if count <= 4 {
                // A fixed step and a cut, since a loop of a random length is mispredicted.
                self.index.extend_from_slice(&[cell as u32; 4]);
                self.index.truncate(self.index.len() - 4 + count);
            } else {
                self.index.resize(self.index.len() + count, cell as u32);
            }
        }
        self.listed = cells.clone();
        0..self.index.len() as u32
    }

    fn lives_below(&self, mut cell: usize) -> u32 {
        let mut lives = 0;
        while cell > 0 {
            lives += self.index[cell];
            cell &= cell - 1;
        }
        lives
    }

    #[inline]
    pub fn cell_of(&self, mut rank: u32) -> usize {
        if self.order != Order::Any {
            return self.index[rank as usize] as usize;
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

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::random::stream;

    #[test]
    fn every_index_agrees_with_a_scan() {
        let mut rng = stream([5; 32], 0);
        for (cells, order) in
            (1..20).flat_map(|n| [Order::Any, Order::Rising, Order::Falling].map(|o| (n, o)))
        {
            let mut ranks = Ranks::new(cells);
            ranks.counts.iter_mut().for_each(|count| *count = rng.random_range(0..7));
            ranks.index(order);
            for step in 1..=cells {
                let range = match order {
                    Order::Rising => 0..step,
                    Order::Falling => cells - step..cells,
                    _ => rng.random_range(0..step)..step,
                };
                let [gone, kept] = [0; 2].map(|_| rng.random_range(0..cells));
                [gone, kept].into_iter().for_each(|cell| ranks.put(cell));
                ranks.take(gone);
                let mut found: Vec<usize> =
                    ranks.within(&range).map(|rank| ranks.cell_of(rank)).collect();
                found.sort_unstable();
                let scan = range.flat_map(|cell| vec![cell; ranks.counts[cell] as usize]);
                assert_eq!(found, scan.collect::<Vec<_>>());
            }
        }
    }
}
