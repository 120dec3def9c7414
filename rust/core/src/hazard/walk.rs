//! Posterior draws of the atoms that explain one side's failures, by walks back out along its sweep.
//!
//! The chance of meeting no atom between two edges is the ratio of their weights, so a walker finds
//! its next atom by bisection, without visiting the cells before it.

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::kernel::Terms;
use super::measure::Atom;
use super::pick::pick;
use super::side::Cell;
use super::sweep::{Leg, Sweep, pass_failures};
use super::wide::{Wides, power_of_two};
use crate::Result;
use crate::numeric::vectorised;
use crate::run::Run;

/// A draw's change point, and the failures that it leaves open there.
pub struct Departure {
    pub draw: usize,
    pub edge: usize,
    pub open: usize,
}

struct Walker {
    draw: usize,
    explained: usize,
    /// It meets its next atom where ln of the weight of `explained` falls below this.
    threshold: f64,
}

pub struct Walks<'a, R> {
    sweep: &'a Sweep<'a>,
    rng: R,
    /// Those still to come, from the outside in.
    departures: Vec<Departure>,
    /// Those that meet no more atoms in this leg, and those that meet one in each of its cells.
    passing: Vec<Walker>,
    due: Vec<Vec<Walker>>,
    /// Each draw's.
    pub atoms: Vec<Vec<Atom>>,
}

impl<'a, R: Rng> Walks<'a, R> {
    pub fn new(sweep: &'a Sweep<'a>, mut departures: Vec<Departure>, rng: R) -> Self {
        departures.sort_by_key(|departure| departure.edge);
        let atoms = vec![Vec::new(); departures.len()];
        Self { sweep, rng, departures, passing: Vec::new(), due: Vec::new(), atoms }
    }

    fn set_off(&mut self, leg: &Leg, edge: usize, draw: usize, explained: usize) {
        // With nothing left to explain, it meets no atom.
        if explained > 0 {
            let ln_weight = self.sweep.ln_weight(&leg.states[edge], explained);
            let threshold = ln_weight - self.rng.sample::<f64, _>(Exp1);
            self.queue(leg, edge, Walker { draw, explained, threshold });
        }
    }

    /// Finds where a walker at an edge of the leg next meets an atom.
    fn queue(&mut self, leg: &Leg, edge: usize, walker: Walker) {
        let below =
            |state: &Wides| self.sweep.ln_weight(state, walker.explained) < walker.threshold;
        if edge > 0 && below(&leg.states[0]) {
            let cell = leg.states[1..edge].partition_point(below);
            self.due[cell].push(walker);
        } else {
            self.passing.push(walker);
        }
    }

    pub fn cross(&mut self, leg: &Leg, run: &Run) -> Result<()> {
        self.due.resize_with(leg.cells.len(), Vec::new);
        for walker in std::mem::take(&mut self.passing) {
            self.queue(leg, leg.cells.len(), walker);
        }
        while let Some(next) = self.departures.pop_if(|next| next.edge > leg.first) {
            let edge = next.edge - leg.first;
            self.set_off(leg, edge, next.draw, leg.states[edge].len() - 1 - next.open);
        }
        let (mut before, mut tilts) = (Wides::default(), Wides::default());
        for (i, cell) in leg.cells.iter().enumerate().rev() {
            let due = std::mem::take(&mut self.due[i]);
            let Some(most) = due.iter().map(|walker| walker.explained).max() else { continue };
            run.check()?;
            before.copy_from(&leg.states[i]);
            pass_failures(&mut before, cell.failures);
            vectorised(
                #[inline(always)]
                || tilts.fill_with_powers(1.0 / cell.rate, most + 1),
            );
            let terms = Terms::new(self.sweep.contour, &leg.kernels[i]);
            let mut crossing =
                Crossing { cell, terms, tilts: &tilts, before: &before, after: &leg.states[i + 1] };
            for Walker { draw, explained, .. } in due {
                let taken = crossing.taken(self.rng.random(), explained);
                crossing.share_out(&mut self.rng, taken, &mut self.atoms[draw]);
                self.set_off(leg, i, draw, explained - taken);
            }
        }
        Ok(())
    }
}

/// Draws a cell's atoms, given that it has some.
struct Crossing<'a> {
    cell: &'a Cell,
    terms: Terms<'a>,
    /// rate^−k.
    tilts: &'a Wides,
    /// The states just before the cell's atoms, and after them.
    before: &'a Wides,
    after: &'a Wides,
}

impl Crossing<'_> {
    /// How many of the failures explained so far the cell's atoms explain, from a uniform `chance`.
    fn taken(&mut self, chance: f64, end: usize) -> usize {
        let Self { terms, tilts, before, after, .. } = self;
        let unit = after.exponents[end];
        let stay = before.mantissas[end] * power_of_two(before.exponents[end] - unit);
        let left = chance * (after.mantissas[end] - stay).max(0.0);
        let picked = vectorised(
            #[inline(always)]
            || {
                pick(
                    left,
                    end,
                    #[inline(always)]
                    |first, weights| {
                        let count = weights.len();
                        let (lags, from) =
                            (first + 1..first + 1 + count, end - first - count..end - first);
                        let (own, own_powers) =
                            (&before.mantissas[from.clone()], &before.exponents[from]);
                        let (tilt, powers) =
                            (&tilts.mantissas[lags.clone()], &tilts.exponents[lags.clone()]);
                        let terms = &terms.up_to(lags.end)[lags];
                        for k in 0..count {
                            let power = own_powers[count - 1 - k] + powers[k] - unit;
                            weights[k] =
                                terms[k] * own[count - 1 - k] * tilt[k] * power_of_two(power);
                        }
                    },
                )
            },
        );
        picked.map_or(0, |lag| lag + 1)
    }

    fn share_out(&mut self, rng: &mut impl Rng, mut taken: usize, atoms: &mut Vec<Atom>) {
        let terms = self.terms.up_to(taken + 1);
        // One of the k failures is in an atom of m with the chance m c(m) e(k − m) / (k e(k)).
        let Cell { index, activity, .. } = *self.cell;
        while taken > 0 {
            let mut left = rng.random::<f64>() * taken as f64 * terms[taken] / activity;
            let mut binomial = match index {
                0.0 => 1.0,
                _ => (1..taken).map(|m| 1.0 - index / m as f64).product(),
            };
            let mut m = taken;
            while m > 1 {
                left -= binomial * self.cell.mean_power(index - m as f64) * terms[taken - m];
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
