//! S-paths on one side: their weights, and the paper's two ways of drawing them.
//!
//! Failures are numbered from the outer end. Coordinate j of a path counts the failures explained
//! by atoms whose innermost failure is at most j. A floor is one more coordinate, which takes the
//! rest.

use rand::{Rng, RngExt};

use super::side::Cell;
use crate::Result;
use crate::numeric::{ln_gamma, log_add};
use crate::random::choose;
use crate::run::Run;

/// Options this far below the likeliest, in logs, are not worth an exponential.
const NEGLIGIBLE: f64 = 36.0;

pub(super) fn ln_factorials(most: usize) -> Vec<f64> {
    (0..=most).map(|n| ln_gamma(n as f64 + 1.0)).collect()
}

/// The ways to pick the other failures of the atom whose innermost is j, from those still open.
#[inline(always)]
fn ln_choices(ln_factorials: &[f64], j: usize, from: usize, to: usize) -> f64 {
    ln_factorials[j - 1 - from] - ln_factorials[j - to] - ln_factorials[to - from - 1]
}

pub struct Paths {
    pub cells: Vec<Cell>,
    /// The cell that starts at each failure.
    pub homes: Vec<usize>,
    /// For each failure j, ln of the weight of an atom inside it that explains 1 to j failures.
    ln_atoms: Vec<f64>,
    ln_factorials: Vec<f64>,
}

/// Ln of the weight with which the floor takes 0, 1, … failures; `None` without a floor.
pub type FloorWeights<'a> = Option<&'a [f64]>;

impl Paths {
    pub fn new(cells: Vec<Cell>, run: &Run) -> Result<Self> {
        let homes: Vec<usize> = cells
            .iter()
            .enumerate()
            .flat_map(|(i, c)| std::iter::repeat_n(i, c.failures))
            .collect();
        let (n, index) = (homes.len(), cells.first().map_or(0.0, |cell| cell.index));
        let mut ln_rising = vec![0.0];
        (1..n).for_each(|m| ln_rising.push(ln_rising[m - 1] + (m as f64 - index).ln()));
        // Integrals from the inner end out, in units of the rate where they have got to. Where the
        // prior's scale changes the rate may leap, so what is inside is set apart, as logarithms.
        let (mut integrals, mut inside) = (vec![0.0; n], vec![f64::NEG_INFINITY; n]);
        let (mut ln_atoms, mut j) = (vec![0.0; n * (n + 1) / 2], n);
        for stretch in cells.chunk_by(|a, b| a.scale == b.scale).rev() {
            let whole = |m: usize, integral: f64, ln_rate: f64, inside: f64| {
                let own = integral.ln() - (m + 1) as f64 * ln_rate;
                match own - inside {
                    lead if lead > NEGLIGIBLE => own,
                    lead if lead < -NEGLIGIBLE => inside,
                    _ => log_add(own, inside),
                }
            };
            for cell in stretch.iter().rev() {
                run.check()?;
                for (integral, (power, fall)) in integrals[..j].iter_mut().zip(cell.mean_powers()) {
                    *integral = cell.activity * power + fall * *integral;
                }
                let ln_rate = cell.rate.ln();
                for _ in 0..cell.failures {
                    for (m, ln_atom) in ln_atoms[j * (j - 1) / 2..][..j].iter_mut().enumerate() {
                        *ln_atom = ln_rising[m] + whole(m, integrals[m], ln_rate, inside[m]);
                    }
                    j -= 1;
                }
            }
            for m in 0..j {
                inside[m] = whole(m, integrals[m], stretch[0].rate.ln(), inside[m]);
                integrals[m] = 0.0;
            }
        }
        Ok(Self { cells, homes, ln_atoms, ln_factorials: ln_factorials(n) })
    }

    pub fn failures(&self) -> usize {
        self.homes.len()
    }

    /// The factor of a path's weight that belongs to coordinate j.
    #[inline(always)]
    fn ln_step(&self, floor: FloorWeights, j: usize, from: usize, to: usize) -> f64 {
        match floor {
            Some(weights) if j > self.failures() => weights[to - from],
            _ if to == from => 0.0,
            _ => {
                ln_choices(&self.ln_factorials, j, from, to)
                    + self.ln_atoms[j * (j - 1) / 2 + to - from - 1]
            }
        }
    }

    /// The chances, up to a factor, of each value from `low` to `high` for coordinates j to
    /// `next` − 1, between the values `low` before them and `top` at `next`.
    #[inline(always)]
    fn options(
        &self,
        floor: FloorWeights,
        [j, next]: [usize; 2],
        [low, high, top]: [usize; 3],
        chances: &mut Vec<f64>,
    ) {
        chances.clear();
        chances.extend(
            (low..=high)
                .map(|k| self.ln_step(floor, j, low, k) + self.ln_step(floor, next, k, top)),
        );
        let best = chances.iter().fold(f64::MIN, |best, &x| if x > best { x } else { best });
        for chance in chances {
            *chance = if *chance > best - NEGLIGIBLE { (*chance - best).exp() } else { 0.0 };
        }
    }

    /// One cycle of the accelerated path sampler (the paper's Algorithm 3.1).
    pub fn cycle(&self, rng: &mut impl Rng, floor: FloorWeights, path: &mut [usize]) {
        let (last, mut next, mut chances) = (path.len() - 1, 0, Vec::new());
        for j in 1..last {
            // Coordinates between j and the next jump still hold their old, equal values.
            if next <= j {
                next = (j + 1..last).find(|&q| path[q] > path[q - 1]).unwrap_or(last);
            }
            let (low, top) = (path[j - 1], path[next]);
            let high = j.min(top - usize::from(next <= self.failures()));
            self.options(floor, [j, next], [low, high, top], &mut chances);
            path[j] = low + choose(rng, &chances);
        }
    }

    /// A sequential importance path (Algorithm 3.2), with ln of its importance weight. With
    /// `given`, that path's weight under a fresh random order of the coordinates.
    pub fn propose(
        &self,
        rng: &mut impl Rng,
        floor: FloorWeights,
        given: Option<&[usize]>,
    ) -> (Vec<usize>, f64) {
        let last = self.failures() + usize::from(floor.is_some());
        let (mut path, mut ln_weight, mut chances) = (vec![0; last + 1], 0.0, Vec::new());
        path[last] = self.failures();
        // A random order splits each gap between settled coordinates at a uniform place.
        let mut gaps = vec![(0, last)];
        while let Some((before, next)) = gaps.pop() {
            let (low, top) = (path[before], path[next]);
            if low == top || next < before + 2 {
                path[before..next].fill(low);
                continue;
            }
            let j = rng.random_range(before + 1..next);
            self.options(floor, [j, next], [low, j.min(top), top], &mut chances);
            path[j] = given.map_or_else(|| low + choose(rng, &chances), |given| given[j]);
            ln_weight -= (chances[path[j] - low] / chances.iter().sum::<f64>()).ln();
            gaps.extend([(before, j), (j, next)]);
        }
        ln_weight += (1..=last).map(|j| self.ln_step(floor, j, path[j - 1], path[j])).sum::<f64>();
        (path, ln_weight)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ln of the number of partitions that correspond to a path; `None` if it is not an S-path.
    fn ln_partition_count(path: &[usize]) -> Option<f64> {
        let n = path.len().checked_sub(1)?;
        let valid =
            path[n] == n && path.is_sorted() && path.iter().enumerate().all(|(j, &s)| s <= j);
        let table = ln_factorials(n);
        let jumps = (1..=n).filter(|&j| path[j] > path[j - 1]);
        valid.then(|| jumps.map(|j| ln_choices(&table, j, path[j - 1], path[j])).sum())
    }

    #[test]
    fn paths_number_catalan_and_their_partitions_bell() {
        let (mut paths, mut partitions) = (0, 0.0);
        for code in 0..6_usize.pow(5) {
            let inner = (0..5).map(|digit| code / 6_usize.pow(digit) % 6);
            let path: Vec<usize> = [0].into_iter().chain(inner).chain([6]).collect();
            if let Some(ln_count) = ln_partition_count(&path) {
                (paths, partitions) = (paths + 1, partitions + ln_count.exp());
            }
        }
        assert_eq!((paths, partitions.round()), (132, 203.0));
    }
}
