//! A beta-Stacy process as pseudo-counts, in which updating is addition.

use std::sync::OnceLock;

use super::moments::Moments;
use super::stretch::Progress;
use crate::Result;
use crate::error::require;
use crate::lifetimes::RiskTable;
use crate::numeric::gallop;

const KNOTS_PER_CHECKPOINT: usize = 128;
/// So many that one more failure among them changes nothing.
pub(super) const UNGUARDED_UNITS: f64 = 1e30;

/// What the guard needs to know of a process that stands for a whole block.
#[derive(Debug, Clone, Default)]
pub struct Support {
    /// The units that the weakest link has, just before each knot and past it.
    pub before: Vec<f64>,
    pub past: Vec<f64>,
    /// The failures that the upper limit counts. They are fewer than the process's where a part
    /// that is still hoped for could stand in for one that fails, and more where they cancel a
    /// spare unit that the evidence has no need of.
    pub hopeful: Vec<f64>,
    /// The relative variance that the block has and the process lacks. In redundancy, an error in
    /// one part moves the block's hazard at all later ages; a process's hazards are independent.
    pub excess: Vec<f64>,
    /// The support at each knot over the units among which the guard puts its unseen failure; empty
    /// where they are equal. It is 0 for another model's posterior, which already allows for such
    /// failures, and above 1 where a redundant part was watched less at an earlier age.
    pub guarded: Vec<f64>,
}

/// The hazard at each knot is Beta(failures, at risk − failures), independently.
#[derive(Debug, Default)]
pub struct Process {
    table: RiskTable,
    /// Absent where the pseudo-units are themselves the support, as they are for a part.
    support: Option<Support>,
    checkpoints: OnceLock<Vec<Progress>>,
    support_falls: OnceLock<bool>,
}

impl From<RiskTable> for Process {
    fn from(table: RiskTable) -> Self {
        Self { table, ..Self::default() }
    }
}

impl Process {
    pub fn new(table: RiskTable, support: Option<Support>) -> Result<Self> {
        let sound = |units: &[f64]| {
            units.len() == table.ages().len() && units.iter().all(|u| (0.0..=1e200).contains(u))
        };
        require(
            support.as_ref().is_none_or(|support| {
                [&support.before, &support.past, &support.hopeful, &support.excess]
                    .into_iter()
                    .all(|column| sound(column))
                    && (support.guarded.is_empty() || sound(&support.guarded))
            }),
            "the support must hold one number, between zero and 1e200, for each age",
        )?;
        require(
            support
                .iter()
                .flat_map(|support| &support.hopeful)
                .zip(table.at_risk())
                .all(|(hopeful, units)| hopeful <= units || units - hopeful + 1.0 > 0.0),
            "the upper limit cannot count more failures than there are units",
        )?;
        Ok(Self { table, support, ..Self::default() })
    }

    /// Single units watched from age 0, as [`RiskTable::from_sorted_keys`] takes them.
    pub fn from_sorted_keys(keys: &[u64]) -> Self {
        let process =
            Self { support_falls: true.into(), ..RiskTable::from_sorted_keys(keys).into() };
        // The caller's thread for this part may as well do it.
        process.prepare();
        process
    }

    /// For columns that are sound by construction.
    pub(super) fn unchecked(table: RiskTable, support: Option<Support>) -> Self {
        Self { table, support, ..Self::default() }
    }

    pub fn table(&self) -> &RiskTable {
        &self.table
    }

    pub fn ages(&self) -> &[f64] {
        self.table.ages()
    }

    pub fn support(&self) -> Option<&Support> {
        self.support.as_ref()
    }

    pub(super) fn into_parts(self) -> (RiskTable, Option<Support>) {
        (self.table, self.support)
    }

    /// The support between the previous knot and this one; none past the last.
    pub(super) fn support_before(&self, knot: usize) -> f64 {
        let units = self.support.as_ref().map_or(self.table.at_risk(), |support| &support.before);
        units.get(knot).copied().unwrap_or(0.0)
    }

    /// The support at a knot itself, where units suspended at that very age still count.
    pub(super) fn support_past(&self, knot: usize) -> f64 {
        match &self.support {
            Some(support) => support.past[knot],
            None => self.table.at_risk()[knot] - self.table.failures()[knot],
        }
    }

    pub(super) fn guarded_shares(&self) -> &[f64] {
        self.support().map_or(&[], |support| &support.guarded)
    }

    pub(super) fn guarded_share(&self, knot: usize) -> f64 {
        self.guarded_shares().get(knot).copied().unwrap_or(1.0)
    }

    /// The units among which the guard puts its unseen failure, given the support at a knot.
    pub(super) fn guard_units(&self, knot: usize, support: f64) -> f64 {
        if support == 0.0 {
            return 0.0;
        }
        (support / self.guarded_share(knot)).min(UNGUARDED_UNITS.max(support))
    }

    /// Whether the support never rises, as it does with late entry.
    pub(super) fn support_falls(&self) -> bool {
        *self.support_falls.get_or_init(|| match &self.support {
            Some(_) => false,
            None => self.table.at_risk().is_sorted_by(|a, b| a >= b),
        })
    }

    /// The last age that the evidence speaks for.
    pub fn reach(&self) -> f64 {
        let last = (0..self.ages().len()).rev().find(|&knot| self.support_before(knot) > 0.0);
        last.map_or(0.0, |knot| self.ages()[knot])
    }

    /// The end of the last span of ages, short of the reach, in which no unit was watched.
    pub fn last_gap(&self) -> Option<f64> {
        if self.support_falls() {
            return None;
        }
        let watched = |knot: usize| self.support_before(knot) > 0.0;
        let gap = (0..self.ages().len()).rev().find(|&knot| !watched(knot) && watched(knot + 1));
        gap.map(|knot| self.ages()[knot]).filter(|&age| age > 0.0)
    }

    pub(super) fn failures(&self, optimistic: bool) -> &[f64] {
        self.support()
            .filter(|_| optimistic)
            .map_or(self.table.failures(), |support| &support.hopeful)
    }

    /// The excess relative variance once `passed` knots are passed.
    pub(super) fn excess(&self, passed: usize) -> f64 {
        self.support()
            .zip(passed.checked_sub(1))
            .map_or(0.0, |(support, knot)| support.excess[knot])
    }

    pub(super) fn has_excess(&self) -> bool {
        self.support().is_some_and(|support| support.excess.iter().any(|&excess| excess > 0.0))
    }

    /// The process with every age multiplied by `time_scale`, and every count by `weight`.
    pub fn scaled(&self, time_scale: f64, weight: f64) -> Result<Self> {
        let weighed = |counts: &[f64]| counts.iter().map(|count| count * weight).collect();
        let mut ages: Vec<f64> = self.ages().iter().map(|age| age * time_scale).collect();
        for knot in 1..ages.len() {
            // Neighbouring floats may round to one product.
            ages[knot] = ages[knot].max(ages[knot - 1].next_up());
        }
        // At another weight it is no longer a model's own posterior, and needs the whole guard.
        let hopeful = |support: &Support| -> Vec<f64> {
            let pairs = support.hopeful.iter().zip(self.table.failures());
            pairs
                .map(|(&hopeful, &all)| if weight == 1.0 { hopeful } else { hopeful.min(all) })
                .collect()
        };
        let table =
            RiskTable::new(ages, weighed(self.table.failures()), weighed(self.table.at_risk()))?;
        Self::new(
            table,
            self.support().map(|s| Support {
                before: weighed(&s.before),
                past: weighed(&s.past),
                hopeful: weighed(&hopeful(s)),
                excess: s.excess.iter().map(|excess| excess / weight).collect(),
                guarded: s
                    .guarded
                    .iter()
                    .map(|&share| if weight == 1.0 { share } else { share.max(1.0) })
                    .collect(),
            }),
        )
    }

    /// The process for units that have survived `age`.
    pub(super) fn after(&self, age: f64) -> Self {
        let first = self.ages().partition_point(|&knot| knot <= age);
        let mut table = RiskTable::with_capacity(self.ages().len() - first);
        for knot in first..self.ages().len() {
            table.push(self.ages()[knot], self.table.failures()[knot], self.table.at_risk()[knot]);
        }
        let support = self.support().map(|s| Support {
            before: s.before[first..].into(),
            past: s.past[first..].into(),
            hopeful: s.hopeful[first..].into(),
            guarded: s.guarded.get(first..).unwrap_or_default().into(),
            excess: s.excess[first..]
                .iter()
                .map(|excess| (excess - self.excess(first)).max(0.0))
                .collect(),
        });
        Self { table, support, ..Self::default() }
    }

    fn pass(&self, progress: &mut Progress, from: usize, to: usize) {
        progress.pass(
            [false, true].map(|optimistic| &self.failures(optimistic)[from..to]),
            &self.table.at_risk()[from..to],
        );
    }

    /// Does, once, the only work on a process that grows with its size.
    pub fn prepare(&self) {
        self.checkpoints();
        self.support_falls();
    }

    fn checkpoints(&self) -> &[Progress] {
        self.checkpoints.get_or_init(|| {
            let mut progress = Progress::START;
            let passed = (0..self.ages().len() / KNOTS_PER_CHECKPOINT).map(|block| {
                let (from, to) = (block * KNOTS_PER_CHECKPOINT, (block + 1) * KNOTS_PER_CHECKPOINT);
                match self.support {
                    Some(_) => self.pass(&mut progress, from, to),
                    None => progress.pass_many(
                        &self.table.failures()[from..to],
                        &self.table.at_risk()[from..to],
                    ),
                }
                progress
            });
            std::iter::once(Progress::START).chain(passed).collect()
        })
    }

    pub(super) fn cursor(&self) -> Cursor<'_> {
        Cursor { process: self, passed: 0, progress: Progress::START }
    }
}

/// Reads a process at rising ages. What it reads at one age does not depend on the others.
pub(super) struct Cursor<'a> {
    process: &'a Process,
    passed: usize,
    progress: Progress,
}

impl Cursor<'_> {
    /// Passes every knot for which `reached` holds, and returns how many are now passed.
    pub fn advance(&mut self, reached: impl Fn(f64) -> bool) -> usize {
        let target = self.passed + gallop(&self.process.ages()[self.passed..], reached);
        let block = target / KNOTS_PER_CHECKPOINT;
        if block * KNOTS_PER_CHECKPOINT > self.passed {
            self.progress = self.process.checkpoints()[block];
            self.passed = block * KNOTS_PER_CHECKPOINT;
        }
        self.process.pass(&mut self.progress, self.passed, target);
        self.passed = target;
        target
    }

    pub fn moments(&self, optimistic: bool) -> Moments {
        self.progress.moments(optimistic)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lifetimes::exit_key;

    fn process(units: &[(f64, bool)]) -> Process {
        let keys: Vec<u64> = units.iter().map(|&(age, failed)| exit_key(age, failed)).collect();
        RiskTable::tally(&keys, None, None).unwrap().into()
    }

    #[test]
    fn updating_in_steps_equals_updating_at_once() {
        let units = [(1.0, true), (2.0, false), (4.0, true), (2.0, true), (3.0, true)];
        assert_eq!(
            process(&units[..3]).plus(&process(&units[3..])).table(),
            process(&units).table()
        );
    }

    #[test]
    fn moments_equal_the_plain_product_over_knots() {
        // Ties and suspensions, then lone failures with one suspension among them.
        let tied = (0..600).map(|i| (f64::from(i / 2), i % 7 != 0));
        let units: Vec<_> = tied.chain((300..1100).map(|i| (f64::from(i), i != 767))).collect();
        let process = process(&units);
        let (mut first, mut second) = (1.0, 1.0);
        for (knot, &age) in process.ages().iter().enumerate().take(1099) {
            let (failures, at_risk) =
                (process.table().failures()[knot], process.table().at_risk()[knot]);
            first *= 1.0 - failures / at_risk;
            second *= (1.0 - failures / at_risk) * (1.0 - failures / (at_risk + 1.0));
            let mut cursor = process.cursor();
            cursor.advance(|knot| knot <= age);
            let found = cursor.moments(false);
            assert!((found.mean.works / first - 1.0).abs() < 1e-12);
            assert!(((found.variance + first * first) / second - 1.0).abs() < 1e-12);
        }
    }
}
