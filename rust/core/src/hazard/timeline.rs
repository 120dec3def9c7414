//! Life data as failures at edges, and units at risk in the cells between them.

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
    pub(super) fn new(ages: Vec<f64>, failures: Vec<f64>, at_risk: Vec<f64>) -> Self {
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

    /// The ends of the widest span of ages in which no unit was watched.
    pub fn widest_gap(&self) -> Option<[f64; 2]> {
        let cells = self.ages.windows(2).zip(&self.at_risk);
        let gaps =
            cells.filter(|(_, at_risk)| **at_risk == 0.0).map(|(ends, _)| [ends[0], ends[1]]);
        gaps.min_by(|a, b| (a[0] - a[1]).total_cmp(&(b[0] - b[1])))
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
