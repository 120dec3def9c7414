//! The sum over one side's S-paths, at every edge: a sweep inward, which can be retraced.
//!
//! A failure is *open* until an atom explains it. Entry s of a state is d! times the weight of all
//! the ways in which s of the failures passed are explained and d are open, less the cells' voids.

use super::filter::Filter;
use super::kernel::{Contour, Series};
use super::paths::ln_factorials;
use super::side::Cell;
use super::wide::Wides;
use crate::Result;
use crate::run::Run;

/// Up to this many entries (at 12 bytes each), a sweep keeps every state.
const MOST_KEPT: usize = 6_000_000;
/// The cells in a leg, if every state is kept.
const LEG: usize = 64;

pub struct Sweep<'a> {
    pub cells: Vec<Cell>,
    pub contour: &'a Contour,
    ln_factorials: Vec<f64>,
    /// Every `stride`th state is kept, and the way back works the others out again.
    stride: usize,
    kept: Vec<Wides>,
    /// Each cell's, if every state is kept.
    kernels: Vec<Series>,
}

/// Some neighbouring cells, and the state at each of their edges.
pub struct Leg<'a> {
    /// The outermost edge's place in the sweep.
    pub first: usize,
    pub cells: &'a [Cell],
    pub kernels: &'a [Series],
    pub states: &'a [Wides],
}

pub fn pass_failures(state: &mut Wides, failures: usize) {
    let len = state.len();
    (0..failures).for_each(|failure| state.scale((len + failure) as f64, -1.0));
    state.resize(len + failures);
}

/// Takes a state across a cell, and returns the cell's kernel.
fn advance(filter: &mut Filter, cell: &Cell, state: &mut Wides) -> Series {
    pass_failures(state, cell.failures);
    let kernel = filter.contour.kernel(cell, state.len());
    // The filter rounds weights of 0 up a little, and a side with no intensity has many.
    if cell.activity > 0.0 {
        filter.apply(&kernel, cell.rate, state, None);
    }
    kernel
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
        let keep_all = will_return && cells.len() * (failures / 2 + 100) <= MOST_KEPT;
        let stride = if keep_all { 1 } else { cells.len().isqrt().max(2) };
        let (kept, kernels) = Default::default();
        let ln_factorials = ln_factorials(failures);
        let mut sweep = Self { cells, contour, ln_factorials, stride, kept, kernels };
        let (mut filter, mut state, mut ln_void) = (Filter::new(contour), Wides::one(), 0.0);
        let mut weights = Vec::new();
        for edge in 0..=sweep.cells.len() {
            run.check()?;
            if will_return && edge % stride == 0 {
                sweep.kept.push(state.clone());
            }
            if edges.get(weights.len()) == Some(&edge) {
                let explained =
                    (0..state.len()).rev().take(if may_stay_open { usize::MAX } else { 1 });
                weights.push(explained.map(|s| sweep.ln_weight(&state, s) + ln_void).collect());
            }
            if let Some(cell) = sweep.cells.get(edge) {
                let kernel = advance(&mut filter, cell, &mut state);
                sweep.kernels.extend(keep_all.then_some(kernel));
                ln_void += cell.ln_void;
            }
        }
        Ok((sweep, weights))
    }

    /// Ln of the weight of the ways in which so many failures are explained, less the voids.
    /// It never falls from one edge to the next.
    #[inline]
    pub fn ln_weight(&self, state: &Wides, explained: usize) -> f64 {
        match state.len().checked_sub(explained + 1) {
            Some(open) => state.ln(explained) - self.ln_factorials[open],
            None => f64::NEG_INFINITY,
        }
    }

    /// Whether [`Self::retrace`] costs nothing.
    pub fn keeps_all(&self) -> bool {
        self.stride == 1
    }

    /// Visits the cells outside an edge, from the inside out.
    pub fn retrace(
        &self,
        innermost: usize,
        run: &Run,
        mut visit: impl FnMut(&Leg) -> Result<()>,
    ) -> Result<()> {
        let length = if self.keeps_all() { LEG } else { self.stride };
        let (mut states, mut kernels) = (vec![Wides::default(); length + 1], Vec::new());
        let mut filter = Filter::new(self.contour);
        for first in (0..innermost).step_by(length).rev() {
            let cells = &self.cells[first..innermost.min(first + length)];
            let (states, kernels) = if self.keeps_all() {
                (&self.kept[first..], &self.kernels[first..])
            } else {
                kernels.clear();
                states[0].copy_from(&self.kept[first / length]);
                for (i, cell) in cells.iter().enumerate() {
                    run.check()?;
                    let (earlier, later) = states.split_at_mut(i + 1);
                    later[0].copy_from(&earlier[i]);
                    kernels.push(advance(&mut filter, cell, &mut later[0]));
                }
                (&states[..], &kernels[..])
            };
            visit(&Leg { first, cells, kernels, states })?;
        }
        Ok(())
    }
}
