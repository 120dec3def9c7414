//! The exact posterior of how many masked failures each mode caused, given the shapes.
//!
//! This is the paper's W recursion with the gamma integrals folded in, so that after each failure
//! the array is a probability distribution and its scale goes into a logarithm. Failures are taken
//! in an evenly scattered order. Each partial posterior then resembles the last, and what falls
//! below [`DROPPED`] on the way cannot come back.

use std::ops::RangeInclusive;

use super::problem::Problem;
use crate::Result;
use crate::numeric::ln_gamma;
use crate::pace::pace;
use crate::run::Run;

const DROPPED: f64 = 1e-250;

/// The number of ways to share `failures` among `modes`.
pub fn ways(failures: f64, modes: usize) -> f64 {
    (1..modes).fold(1.0, |ways, k| ways * (failures + k as f64) / k as f64).round()
}

/// Every way to give at most n failures to the modes after the first, which takes the rest.
/// States are in order of their totals, so the states of fewer failures are a prefix.
pub struct Recursion<'a> {
    problem: &'a Problem,
    /// The masked row of each failure, in the order taken.
    order: Vec<u32>,
    /// Where the states of each total begin.
    starts: Vec<usize>,
    /// For each state and later mode: its count, and the state with one fewer.
    links: Vec<(u32, u32)>,
}

/// The posterior given the shapes: each mode's rate is gamma, given the state.
pub struct Allocation {
    pub log_evidence: f64,
    pub log_exposures: Vec<f64>,
    pub chances: Vec<f64>,
}

impl<'a> Recursion<'a> {
    pub fn new(problem: &'a Problem, run: &Run) -> Result<Self> {
        let rows = problem
            .masked_counts
            .iter()
            .zip(0..)
            .flat_map(|(&count, row)| std::iter::repeat_n(row, count as usize));
        let scatter = |rank: u32| rank.wrapping_mul(0x9E37_79B9);
        let mut order: Vec<(u32, u32)> = (1..).map(scatter).zip(rows).collect();
        order.sort_unstable();
        let (failures, later) = (order.len(), problem.modes.len() - 1);
        let fewer_than = |total: u32, modes: usize| {
            if total == 0 { 0 } else { ways(f64::from(total - 1), modes + 1) as usize }
        };
        let starts: Vec<usize> =
            (0..=failures as u32 + 1).map(|total| fewer_than(total, later)).collect();
        // tails[k]: the failures of the later modes from k on. Counting through them ranks the states.
        let mut tails = vec![0_u32; later + 1];
        let mut links = Vec::with_capacity(starts[failures + 1] * later);
        for state in 0..starts[failures + 1] {
            pace(run, state)?;
            let mut fewer = state;
            for k in 0..later {
                if tails[k] > 0 {
                    fewer -= fewer_than(tails[k], later - k) - fewer_than(tails[k] - 1, later - k);
                }
                let count = tails[k] - tails[k + 1];
                links.push((count, if count > 0 { fewer as u32 } else { 0 }));
            }
            let grown = (1..later).rev().find(|&k| tails[k] < tails[k - 1]).unwrap_or(0);
            tails[grown] += 1;
            tails[grown + 1..].fill(0);
        }
        Ok(Self { problem, order: order.into_iter().map(|(_, row)| row).collect(), starts, links })
    }

    fn links(&self, state: usize) -> &[(u32, u32)] {
        let later = self.problem.modes.len() - 1;
        &self.links[state * later..][..later]
    }

    /// The masked failures that a state gives to each mode.
    pub fn counts(&self, state: usize) -> impl Iterator<Item = u32> {
        let later = self.links(state).iter().map(|link| link.0);
        std::iter::once(self.order.len() as u32 - later.clone().sum::<u32>()).chain(later)
    }

    pub fn allocate(&self, shapes: &[f64], run: &Run) -> Result<Allocation> {
        self.forward(shapes, run, |_, _| {})
    }

    /// Before each failure, `keep` sees the chances so far and the factor of each mode. The factors
    /// include the scale that brings those chances to a sum of one.
    fn forward(
        &self,
        shapes: &[f64],
        run: &Run,
        mut keep: impl FnMut(&[f64], &[f64]),
    ) -> Result<Allocation> {
        let (problem, modes) = (self.problem, shapes.len());
        let sure: Vec<f64> = (0..modes).map(|j| problem.sure_failures(j)).collect();
        let given = (0..modes)
            .map(|j| problem.given_shape(j, shapes[j], run))
            .collect::<Result<Vec<_>>>()?;
        let log_exposures: Vec<f64> = given.iter().map(|mode| mode.log_exposure).collect();
        let log_scales: Vec<f64> = (0..modes).map(|j| shapes[j].ln() - log_exposures[j]).collect();
        let mut log_evidence: f64 = (0..modes)
            .map(|j| given[j].log_constant + ln_gamma(sure[j]) - sure[j] * log_exposures[j])
            .sum();
        let mut chances = vec![0.0; self.starts[self.order.len() + 1]];
        chances[0] = 1.0;
        let mut factors = vec![0.0; modes];
        let (mut low, mut high, mut sum) = (0, 0, 1.0);
        for (taken, &row) in self.order.iter().enumerate() {
            if self.starts[high] > 20_000 || taken % 256 == 255 {
                run.check()?;
            }
            log_evidence +=
                problem.relative_hazards(row as usize, shapes, &log_scales, &mut factors);
            factors.iter_mut().for_each(|factor| *factor /= sum);
            keep(&chances[..self.starts[taken + 1]], &factors);
            high += 1;
            sum = match (&sure[..], &factors[..]) {
                (&[first, second], &[stay, go]) => {
                    let held = [first + (taken - low) as f64, second + low as f64];
                    pass_of_two(&mut chances[low..=high], held, [stay, go])
                }
                _ => self.pass(&mut chances, low..=high, taken, &sure, &factors),
            };
            log_evidence += sum.ln();
            let empty = |total: usize| {
                chances[self.starts[total]..self.starts[total + 1]]
                    .iter()
                    .all(|&chance| chance == 0.0)
            };
            while low < high && empty(low) {
                low += 1;
            }
            while low < high && empty(high) {
                high -= 1;
            }
        }
        chances.iter_mut().for_each(|chance| *chance /= sum);
        Ok(Allocation { log_evidence, log_exposures, chances })
    }

    /// Takes in one failure, over the states with these totals, and returns the sum of the chances.
    fn pass(
        &self,
        chances: &mut [f64],
        totals: RangeInclusive<usize>,
        taken: usize,
        sure: &[f64],
        factors: &[f64],
    ) -> f64 {
        let mut sum = 0.0;
        // Downward, so that the states with one fewer still hold their old chances.
        for total in totals.rev() {
            let stay = (sure[0] + (taken as f64 - total as f64)).max(0.0) * factors[0];
            for state in self.starts[total]..self.starts[total + 1] {
                let mut chance = chances[state] * stay;
                for (&(count, fewer), (sure, factor)) in
                    self.links(state).iter().zip(sure.iter().zip(factors).skip(1))
                {
                    if count > 0 {
                        chance += chances[fewer as usize] * (sure + f64::from(count - 1)) * factor;
                    }
                }
                chances[state] = if chance > DROPPED { chance } else { 0.0 };
                sum += chance;
            }
        }
        sum
    }

    /// For each masked row, the chance that each mode caused a failure in it, by a backward pass.
    pub fn causes(&self, shapes: &[f64], run: &Run) -> Result<Vec<f64>> {
        let (problem, modes) = (self.problem, shapes.len());
        let mut stages = Vec::new();
        let last = self.forward(shapes, run, |chances, factors| {
            stages.push((chances.to_vec(), factors.to_vec()))
        })?;
        let mut causes = vec![0.0; problem.masked_counts.len() * modes];
        // The posterior of the state after each failure, handed back to the states that led to it.
        let mut after = last.chances;
        for (taken, (chances, factors)) in stages.iter().enumerate().rev() {
            run.check()?;
            let (row, mut before) = (self.order[taken] as usize, vec![0.0; chances.len()]);
            let mut sources = Vec::with_capacity(modes);
            for (state, &posterior) in
                after.iter().enumerate().filter(|(_, posterior)| **posterior > 0.0)
            {
                let links = self.links(state);
                let own = taken as u32 + 1 - links.iter().map(|link| link.0).sum::<u32>();
                let every =
                    std::iter::once((own, state as u32)).chain(links.iter().copied()).enumerate();
                sources.clear();
                sources.extend(every.filter(|(_, link)| link.0 > 0).map(
                    |(mode, (count, from))| {
                        let weight =
                            (problem.sure_failures(mode) + f64::from(count - 1)) * factors[mode];
                        (mode, from as usize, chances[from as usize] * weight)
                    },
                ));
                let scale = posterior / sources.iter().map(|source| source.2).sum::<f64>();
                for &(mode, from, weight) in &sources {
                    before[from] += weight * scale;
                    causes[row * modes + mode] += weight * scale / problem.masked_counts[row];
                }
            }
            after = before;
        }
        Ok(causes)
    }
}

/// [`Recursion::pass`] for two modes, whose states form a line. `held` is each mode's failures in
/// the first of them, and the last is new.
fn pass_of_two(chances: &mut [f64], mut held: [f64; 2], factors: [f64; 2]) -> f64 {
    let (mut arriving, mut sum) = (0.0, 0.0);
    for chance in chances {
        let next = *chance * (held[0].max(0.0) * factors[0]) + arriving;
        arriving = *chance * (held[1] * factors[1]);
        held = [held[0] - 1.0, held[1] + 1.0];
        *chance = if next > DROPPED { next } else { 0.0 };
        sum += next;
    }
    sum
}
