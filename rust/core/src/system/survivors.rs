//! How many of several parts of one type survive: all the moments of R(t), without cancellation.

use super::process::Process;
use super::stretch::Stretch;
use crate::Result;
use crate::run::Run;

/// The chances that 0, 1, … of some exchangeable units work.
#[derive(Debug, Clone)]
pub struct Survivors(pub Vec<f64>);

impl Survivors {
    pub fn all(units: usize) -> Self {
        let mut chances = vec![0.0; units + 1];
        chances[units] = 1.0;
        Self(chances)
    }

    /// After each survivor meets one shared Beta(`works`, `fails`) chance of going on.
    pub fn thinned(&self, works: f64, fails: f64) -> Self {
        if fails == 0.0 {
            return self.clone();
        }
        // Pólya's urn, one draw at a time, gives the outcome for every number of entrants in turn.
        let mut urn = vec![0.0; self.0.len()];
        urn[0] = 1.0;
        let mut thinned = vec![0.0; self.0.len()];
        for (entrants, &chance) in self.0.iter().enumerate() {
            if entrants > 0 {
                let drawn = (entrants - 1) as f64;
                let share = 1.0 / (works + fails + drawn);
                for kept in (0..entrants).rev() {
                    let before = urn[kept] * share;
                    urn[kept + 1] += before * (works + kept as f64);
                    urn[kept] = before * (fails + (drawn - kept as f64));
                }
            }
            thinned
                .iter_mut()
                .zip(&urn[..=entrants])
                .for_each(|(sum, outcome)| *sum += chance * outcome);
        }
        Self(thinned)
    }

    /// The same chances for one unit fewer.
    pub fn without_one(&self) -> Self {
        let units = (self.0.len() - 1) as f64;
        let kept = self.0.windows(2).zip(0..).map(|(pair, k): (_, u32)| {
            (pair[0] * (units - f64::from(k)) + pair[1] * f64::from(k + 1)) / units
        });
        Self(kept.collect())
    }
}

/// Follows `units` parts along a process, from just after a given knot.
pub struct Cohort<'a> {
    process: &'a Process,
    spare: f64,
    passed: usize,
    closed: Survivors,
    open: Stretch,
}

impl<'a> Cohort<'a> {
    pub fn new(process: &'a Process, units: usize, optimistic: bool, passed: usize) -> Self {
        let spare = f64::from(u8::from(optimistic));
        Self { process, spare, passed, closed: Survivors::all(units), open: Stretch::default() }
    }

    /// The survivors once `knots` knots are passed. Calls must not go backward.
    pub fn after(&mut self, knots: usize, run: &Run) -> Result<Survivors> {
        let table = self.process.table();
        for knot in self.passed..knots {
            if let Some(ended) = self
                .open
                .extend(self.process.failures(self.spare > 0.0)[knot], table.at_risk()[knot])
            {
                self.closed = self.closed.thinned(ended.survivors + self.spare, ended.failures);
                if self.closed.0.len() > 16 || knot % 64 == 0 {
                    run.check()?;
                }
            }
        }
        self.passed = knots;
        Ok(self.closed.thinned(self.open.survivors + self.spare, self.open.failures))
    }
}

/// Splits the survivors of two equal groups, taken together, between the groups.
pub struct Halves {
    outcomes: usize,
    /// The chance of (j, k) given j + k.
    shares: Vec<f64>,
}

impl Halves {
    pub fn new(group: usize) -> Self {
        let log_choices = |units: usize| -> Vec<f64> {
            let steps = (0..units).scan(0.0, |log, k| {
                *log += ((units - k) as f64 / (k + 1) as f64).ln();
                Some(*log)
            });
            std::iter::once(0.0).chain(steps).collect()
        };
        let (half, whole) = (log_choices(group), log_choices(2 * group));
        let outcomes = group + 1;
        let cell = |at: usize| (at / outcomes, at % outcomes);
        let mut shares: Vec<f64> = (0..outcomes * outcomes)
            .map(cell)
            .map(|(j, k)| (half[j] + half[k] - whole[j + k]).exp())
            .collect();
        let mut totals = vec![0.0; 2 * group + 1];
        shares.iter().enumerate().for_each(|(at, share)| totals[cell(at).0 + cell(at).1] += share);
        shares
            .iter_mut()
            .enumerate()
            .for_each(|(at, share)| *share /= totals[cell(at).0 + cell(at).1]);
        Self { outcomes, shares }
    }

    /// The joint chances, a row for each outcome of the first group.
    pub fn split(&self, both: &Survivors) -> Vec<f64> {
        let rows = self.shares.chunks(self.outcomes).enumerate();
        rows.flat_map(|(j, row)| row.iter().zip(&both.0[j..]).map(|(share, chance)| share * chance))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(found: &[f64], expected: &[f64]) {
        assert_eq!(found.len(), expected.len());
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-14 * b), "{found:?}");
    }

    #[test]
    fn a_uniform_reliability_makes_every_count_equally_likely() {
        let four = Survivors::all(4).thinned(1.0, 1.0);
        assert_close(&four.0, &[0.2; 5]);
        assert_close(&four.without_one().0, &[0.25; 4]);
        // E R² = E F² = 1/3 and E RF = 1/6.
        let pair = Survivors::all(2).thinned(1.0, 1.0);
        assert_close(&Halves::new(1).split(&pair), &[1.0 / 3.0, 1.0 / 6.0, 1.0 / 6.0, 1.0 / 3.0]);
    }

    #[test]
    fn a_rare_fourfold_failure_keeps_its_precision() {
        let units = 1e9;
        let expected = 24.0 / ((units + 1.0) * (units + 2.0) * (units + 3.0) * (units + 4.0));
        assert_close(&Survivors::all(4).thinned(units, 1.0).0[..1], &[expected]);
    }
}
