//! The posterior mean of one side's measure, by the transpose of its sweep.

use super::filter::Filter;
use super::mean::{Piece, tabulate};
use super::sweep::{Leg, Sweep};
use super::wide::Wides;
use crate::Result;
use crate::run::Run;

/// The posterior chance that the change point is at an edge, with each count of open failures.
pub struct Start {
    pub edge: usize,
    pub chances: Vec<f64>,
}

pub struct Adjoint<'a> {
    sweep: &'a Sweep<'a>,
    filter: Filter<'a>,
    /// Those still to come, from the outside in.
    starts: Vec<Start>,
    /// Indexed by open failures. Times the state, it is their posterior chance.
    values: Wides,
    /// From the inside out.
    pub pieces: Vec<Piece>,
}

impl<'a> Adjoint<'a> {
    pub fn new(sweep: &'a Sweep<'a>, mut starts: Vec<Start>) -> Self {
        starts.sort_by_key(|start| start.edge);
        let filter = Filter::new(sweep.contour);
        Self { sweep, filter, starts, values: Wides::default(), pieces: Vec::new() }
    }

    pub fn cross(&mut self, leg: &Leg, run: &Run) -> Result<()> {
        let Self { sweep, filter, starts, values, pieces } = self;
        for (i, cell) in leg.cells.iter().enumerate().rev() {
            run.check()?;
            let after = &leg.states[i + 1];
            values.resize(after.len());
            if let Some(start) = starts.pop_if(|start| start.edge == leg.first + i + 1) {
                for (open, &chance) in start.chances.iter().enumerate() {
                    let s = after.len() - 1 - open;
                    if chance > 0.0 {
                        values.add(open, chance / after.mantissas[s], -after.exponents[s]);
                    }
                }
            }
            let lagged = filter.apply(&leg.kernels[i], cell.rate, values, Some(after));
            let density = |share: f64| {
                sweep.contour.mean_density(&lagged, share * cell.growth) * cell.activity / cell.rate
            };
            let level = after.len() as f64 / (cell.rate * (1.0 + cell.growth));
            tabulate(cell, density, level, sweep.cells.len(), pieces);
            unpass_failures(values, cell.failures);
        }
        Ok(())
    }
}

/// The transpose of [`super::sweep::pass_failures`].
fn unpass_failures(values: &mut Wides, failures: usize) {
    values.mantissas.drain(..failures);
    values.exponents.drain(..failures);
    (1..=failures).for_each(|failure| values.scale(failure as f64, 1.0));
}
