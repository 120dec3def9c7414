//! The sum over one side's S-paths, at every edge: a sweep inward, and its adjoint back out.
//!
//! A failure is *open* until an atom explains it. Entry s of a state is d! times the weight of all
//! the ways in which s of the failures passed are explained and d are open, less the cells' voids.

use rand::{Rng, RngExt};

use super::filter::Filter;
use super::kernel::{Contour, Series, Terms};
use super::mean::{Piece, tabulate};
use super::measure::Atom;
use super::side::Cell;
use super::wide::{Wides, normalised, power_of_two};
use crate::Result;
use crate::numeric::vectorised;
use crate::run::Run;

/// Up to this many entries (at 12 bytes each), a sweep keeps every state.
const MOST_KEPT: usize = 6_000_000;

pub struct Sweep<'a> {
    cells: Vec<Cell>,
    contour: &'a Contour,
    /// Every `stride`th state is kept, and the way back works the others out again.
    stride: usize,
    kept: Vec<Wides>,
    /// Each cell's, if every state is kept.
    kernels: Vec<Series>,
}

/// The posterior chance that the change point is at an edge, with each count of open failures.
pub struct Start {
    pub edge: usize,
    pub chances: Vec<f64>,
    /// The draws that start here, each with its open failures.
    pub draws: Vec<(usize, usize)>,
}

/// A draw on its way out. It meets its next atom when `credit` falls to 1.
struct Walker {
    draw: usize,
    explained: usize,
    /// The chance of no atom since the last one, over a uniform number.
    credit: f64,
}

fn credit(rng: &mut impl Rng) -> f64 {
    1.0 / (1.0 - rng.random::<f64>())
}

fn pass_failures(state: &mut Wides, failures: usize) {
    let len = state.len();
    (0..failures).for_each(|failure| state.scale((len + failure) as f64, -1.0));
    state.resize(len + failures);
}

impl<'a> Sweep<'a> {
    /// Also returns, at each of the rising `edges`, ln of the weight of 0, 1, … open failures,
    /// or of the first alone if none may stay open.
    pub fn inward(
        cells: Vec<Cell>,
        contour: &'a Contour,
        edges: &[usize],
        may_stay_open: bool,
        will_return: bool,
        run: &Run,
    ) -> Result<(Self, Vec<Vec<f64>>)> {
        let failures: usize = cells.iter().map(|cell| cell.failures).sum();
        let ln_factorials = super::paths::ln_factorials(failures);
        let keep_all = will_return && cells.len() * (failures / 2 + 100) <= MOST_KEPT;
        let stride = if keep_all { 1 } else { cells.len().isqrt().max(2) };
        let (mut filter, mut state, mut ln_void) = (Filter::new(contour), Wides::one(), 0.0);
        let (mut kept, mut kernels, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        for edge in 0..=cells.len() {
            run.check()?;
            if edge % stride == 0 {
                kept.push(state.clone());
            }
            if edges.get(weights.len()) == Some(&edge) {
                let open = 0..if may_stay_open { state.len() } else { 1 };
                let weight = |d: usize| state.ln(state.len() - 1 - d) - ln_factorials[d] + ln_void;
                weights.push(open.map(weight).collect());
            }
            if let Some(cell) = cells.get(edge) {
                pass_failures(&mut state, cell.failures);
                let kernel = contour.kernel(cell, state.len());
                // The filter rounds weights of 0 up a little, and a side with no intensity has many.
                if cell.activity > 0.0 {
                    filter.apply(&kernel, cell.rate, &mut state, None);
                }
                kernels.extend(keep_all.then_some(kernel));
                ln_void += cell.ln_void;
            }
        }
        Ok((Self { cells, contour, stride, kept, kernels }, weights))
    }

    /// The mean of the side's measure, from the inside out, and the atoms of each of the `draws`.
    pub fn outward(
        &self,
        mut starts: Vec<Start>,
        draws: usize,
        with_mean: bool,
        rng: &mut impl Rng,
        run: &Run,
    ) -> Result<(Vec<Piece>, Vec<Vec<Atom>>)> {
        starts.sort_by_key(|start| start.edge);
        let innermost = starts.last().map_or(0, |start| start.edge);
        let (mut pieces, mut atoms) = (Vec::new(), vec![Vec::new(); draws]);
        let (mut filter, mut walkers) = (Filter::new(self.contour), Vec::new());
        // Indexed by open failures. Times the state, it is their posterior chance.
        let mut adjoint = Wides::default();
        let (mut states, mut kernels) = (vec![Wides::default(); self.stride], Vec::new());
        let (mut before, mut stays) = (Wides::default(), Vec::new());
        for first in (0..innermost).step_by(self.stride).rev() {
            let cells = &self.cells[first..innermost.min(first + self.stride)];
            let kept = &self.kept[first / self.stride];
            let (states, kernels) = if self.stride == 1 {
                (&self.kept[first + 1..], &self.kernels[first..])
            } else {
                kernels.clear();
                for (i, cell) in cells.iter().enumerate() {
                    run.check()?;
                    let (earlier, state) = states.split_at_mut(i);
                    copy_past_failures(earlier.last().unwrap_or(kept), cell, &mut state[0]);
                    kernels.push(self.contour.kernel(cell, state[0].len()));
                    filter.apply(&kernels[i], cell.rate, &mut state[0], None);
                }
                (&states[..], &kernels[..])
            };
            for (i, cell) in cells.iter().enumerate().rev() {
                run.check()?;
                let after = &states[i];
                adjoint.resize(after.len());
                if let Some(start) = starts.pop_if(|start| start.edge == first + i + 1) {
                    for (open, &chance) in start.chances.iter().enumerate() {
                        let s = after.len() - 1 - open;
                        if chance > 0.0 {
                            adjoint.add(open, chance / after.mantissas[s], -after.exponents[s]);
                        }
                    }
                    walkers.extend(start.draws.iter().map(|&(draw, open)| Walker {
                        draw,
                        explained: after.len() - 1 - open,
                        credit: credit(rng),
                    }));
                }
                if with_mean {
                    let lagged = filter.apply(&kernels[i], cell.rate, &mut adjoint, Some(after));
                    let density = |share: f64| {
                        let sum = self.contour.mean_density(&lagged, share * cell.growth);
                        sum * cell.activity / cell.rate
                    };
                    let level = after.len() as f64 / (cell.rate * (1.0 + cell.growth));
                    tabulate(cell, density, level, self.cells.len(), &mut pieces);
                    unpass_failures(&mut adjoint, cell.failures);
                }
                copy_past_failures(if i == 0 { kept } else { &states[i - 1] }, cell, &mut before);
                write_ratios(&before, after, &mut stays);
                let (mut crossing, mut rest) = (None, &mut walkers[..]);
                while let Some(next) = first_to_jump(rest, &stays) {
                    let walker = &mut rest[next];
                    let stay = stays[walker.explained];
                    crossing
                        .get_or_insert_with(|| Crossing::new(self.contour, cell, &kernels[i]))
                        .jump(rng, walker, [&before, after], stay, &mut atoms[walker.draw]);
                    rest = &mut rest[next + 1..];
                }
            }
        }
        Ok((pieces, atoms))
    }
}

/// Takes walkers across a cell, up to the first that meets an atom there.
#[inline(never)]
fn first_to_jump(walkers: &mut [Walker], stays: &[f64]) -> Option<usize> {
    walkers.iter_mut().position(|walker| {
        walker.credit *= stays[walker.explained];
        walker.credit <= 1.0
    })
}

fn copy_past_failures(state: &Wides, cell: &Cell, copy: &mut Wides) {
    copy.mantissas.clone_from(&state.mantissas);
    copy.exponents.clone_from(&state.exponents);
    pass_failures(copy, cell.failures);
}

/// The transpose of [`pass_failures`].
fn unpass_failures(adjoint: &mut Wides, failures: usize) {
    adjoint.mantissas.drain(..failures);
    adjoint.exponents.drain(..failures);
    (1..=failures).for_each(|failure| adjoint.scale(failure as f64, 1.0));
}

fn write_ratios(top: &Wides, bottom: &Wides, ratios: &mut Vec<f64>) {
    let len = top.len();
    ratios.resize(len, 0.0);
    vectorised(
        #[inline(always)]
        || {
            let mantissas = top.mantissas.iter().zip(&bottom.mantissas);
            let exponents = top.exponents.iter().zip(&bottom.exponents);
            for (ratio, (m, e)) in ratios.iter_mut().zip(mantissas.zip(exponents)) {
                *ratio = m.0 / m.1 * power_of_two(e.0 - e.1);
            }
        },
    );
}

/// Draws a cell's atoms, given that it has some.
struct Crossing<'a> {
    cell: &'a Cell,
    terms: Terms<'a>,
    /// rate^−k.
    tilts: Vec<(f64, i32)>,
}

impl<'a> Crossing<'a> {
    fn new(contour: &'a Contour, cell: &'a Cell, kernel: &Series) -> Self {
        let tilts = vec![(1.0, 0), normalised(1.0 / cell.rate, 0)];
        Self { cell, terms: Terms::new(contour, kernel), tilts }
    }

    fn jump(
        &mut self,
        rng: &mut impl Rng,
        walker: &mut Walker,
        [before, after]: [&Wides; 2],
        stay: f64,
        atoms: &mut Vec<Atom>,
    ) {
        let end = walker.explained;
        let mut left = rng.random::<f64>() * (1.0 - stay) * after.mantissas[end];
        // Rounding may leave a little over, which goes to the likeliest count.
        let (mut taken, mut largest) = (0, 0.0);
        for k in 1..=end {
            if k == self.tilts.len() {
                let (last, base) = (self.tilts[k - 1], self.tilts[1]);
                self.tilts.push(normalised(last.0 * base.0, last.1 + base.1));
            }
            let exponent = before.exponents[end - k] + self.tilts[k].1 - after.exponents[end];
            let size = before.mantissas[end - k] * self.tilts[k].0 * power_of_two(exponent);
            let weight = self.terms.at(k) * size;
            left -= weight;
            if weight > largest || left < 0.0 {
                (taken, largest) = (k, weight);
            }
            if left < 0.0 {
                break;
            }
        }
        (walker.explained, walker.credit) = (end - taken, credit(rng));
        // One of the k failures is in an atom of m with the chance m c(m) e(k − m) / (k e(k)).
        let Cell { index, activity, .. } = *self.cell;
        while taken > 0 {
            let mut left = rng.random::<f64>() * taken as f64 * self.terms.at(taken) / activity;
            let mut binomial = match index {
                0.0 => 1.0,
                _ => (1..taken).map(|m| 1.0 - index / m as f64).product(),
            };
            let mut m = taken;
            while m > 1 {
                left -=
                    binomial * self.cell.mean_power(index - m as f64) * self.terms.at(taken - m);
                if left < 0.0 {
                    break;
                }
                m -= 1;
                binomial /= 1.0 - index / m as f64;
            }
            atoms.push(self.cell.place(rng, m));
            taken -= m;
        }
    }
}
