//! Life data as failures at edges, and units at risk in the cells between them.

use crate::Result;
use crate::error::require;
use crate::numeric::union;

#[derive(Debug, Clone)]
pub struct Timeline {
    /// The edges, which start at 0.
    pub ages: Vec<f64>,
    pub failures: Vec<f64>,
    /// In the cell that starts at each edge; the last is 0.
    pub at_risk: Vec<f64>,
    /// The time on test before each edge, and after it.
    pub exposure: [Vec<f64>; 2],
}

impl Timeline {
    fn new(ages: Vec<f64>, failures: Vec<f64>, at_risk: Vec<f64>) -> Self {
        let (mut before, mut after) = (vec![0.0; ages.len()], vec![0.0; ages.len()]);
        let within = |cell: usize| at_risk[cell] * (ages[cell + 1] - ages[cell]);
        for (cell, back) in (0..ages.len() - 1).zip((0..ages.len() - 1).rev()) {
            before[cell + 1] = before[cell] + within(cell);
            after[back] = after[back + 1] + within(back);
        }
        Self { ages, failures, at_risk, exposure: [before, after] }
    }

    pub fn total_failures(&self) -> f64 {
        self.failures.iter().sum()
    }

    pub fn total_exposure(&self) -> f64 {
        self.exposure[1][0]
    }

    /// The last edge at or before an age.
    pub(super) fn edge(&self, age: f64) -> usize {
        self.ages.partition_point(|&edge| edge <= age).saturating_sub(1)
    }

    /// The time on test for which mass at an age raises the hazard.
    pub(super) fn exposed(&self, side: usize, age: f64) -> f64 {
        let edge = self.edge(age);
        match (side, self.ages.get(edge + 1)) {
            (0, _) => self.exposure[0][edge] + self.at_risk[edge] * (age - self.ages[edge]),
            (_, Some(next)) => self.exposure[1][edge + 1] + self.at_risk[edge] * (next - age),
            (_, None) => 0.0,
        }
    }

    /// The same data with further edges.
    pub(super) fn split(&self, extra: Vec<f64>) -> Self {
        let ages = union(&self.ages, &distinct(extra));
        let mut old = 0;
        let columns = ages.iter().map(|&age| {
            old += usize::from(self.ages.get(old + 1) == Some(&age));
            (if self.ages[old] == age { self.failures[old] } else { 0.0 }, self.at_risk[old])
        });
        let (failures, at_risk) = columns.unzip();
        Self::new(ages, failures, at_risk)
    }

    /// The edges that divide the failures into about `parts` equal groups; with enough parts,
    /// every edge that has a failure.
    pub(super) fn failure_edges(&self, parts: usize) -> Vec<usize> {
        let (share, mut passed) = (parts as f64 / self.total_failures(), 0.0);
        let ends_group = |&edge: &usize| {
            let before = (passed * share + 0.5_f64).floor();
            passed += self.failures[edge];
            (passed * share + 0.5).floor() > before
        };
        (0..self.ages.len()).filter(ends_group).collect()
    }
}

pub(super) fn distinct(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

/// `parts + 1` evenly spaced values from 0 to `end`.
pub(super) fn even(end: f64, parts: usize) -> impl Iterator<Item = f64> {
    (0..=parts).map(move |part| end * (part as f64 / parts as f64))
}

/// The rows of the data, each tied to its edges, so that they can be weighted again cheaply.
pub struct Units {
    pub timeline: Timeline,
    pub(super) counts: Vec<f64>,
    pub(super) failed: Vec<bool>,
    /// The edges at which each row enters and leaves.
    pub(super) spans: Vec<[usize; 2]>,
}

impl Units {
    pub fn new(times: &[f64], failed: &[bool], counts: &[f64], entries: &[f64]) -> Result<Self> {
        let rows = times.len();
        require([failed.len(), counts.len(), entries.len()] == [rows; 3], "lengths must agree")?;
        require(
            (0..rows).all(|row| {
                (0.0..=times[row]).contains(&entries[row])
                    && times[row] <= 1.0
                    && (0.0..=1e15).contains(&counts[row])
            }),
            "entries and times must be in order between 0 and 1, and counts not negative",
        )?;
        // Ages that are not negative sort as their bits do; `abs` clears the sign of -0.
        let mut ends: Vec<(u64, usize)> = (0..2 * rows)
            .map(|end| ([entries, times][end % 2][end / 2].abs().to_bits(), end))
            .filter(|&(bits, _)| bits != 0)
            .collect();
        ends.sort_unstable_by_key(|&(bits, _)| bits);
        let (mut ages, mut spans) = (vec![0.0], vec![[0; 2]; rows]);
        for tie in ends.chunk_by(|a, b| a.0 == b.0) {
            tie.iter().for_each(|&(_, end)| spans[end / 2][end % 2] = ages.len());
            ages.push(f64::from_bits(tie[0].0));
        }
        require(ages.last() == Some(&1.0), "the last age must be 1")?;
        let mut failures = vec![0.0; ages.len()];
        (0..rows).filter(|&row| failed[row]).for_each(|row| failures[spans[row][1]] += counts[row]);
        let at_risk = at_risk(ages.len(), &spans, counts);
        let timeline = Timeline::new(ages, failures, at_risk);
        Ok(Self { timeline, counts: counts.to_vec(), failed: failed.to_vec(), spans })
    }

    /// The timeline when each row stands for `weights` units at risk.
    pub(super) fn weighted(&self, weights: &[f64]) -> Timeline {
        let Timeline { ages, failures, .. } = &self.timeline;
        Timeline::new(ages.clone(), failures.clone(), at_risk(ages.len(), &self.spans, weights))
    }
}

fn at_risk(edges: usize, spans: &[[usize; 2]], weights: &[f64]) -> Vec<f64> {
    let mut change = vec![0.0; edges];
    for (&[entry, exit], weight) in spans.iter().zip(weights) {
        change[entry] -= weight;
        change[exit] += weight;
    }
    let mut later = 0.0_f64;
    for slot in change.iter_mut().rev() {
        (*slot, later) = (later.max(0.0), later + *slot);
    }
    change
}
