//! Life data as a table of failures and units at risk.

use crate::Result;
use crate::error::require;

/// At each age (a knot), the failures there and the units at risk just before them.
///
/// Between knots the units at risk are those of the next knot; past the last there are none.
/// Counts may be fractional, as a prior's are.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RiskTable {
    ages: Vec<f64>,
    failures: Vec<f64>,
    at_risk: Vec<f64>,
}

/// A unit's last age and its fate in one integer, which sorts by age and then failures first.
pub fn exit_key(age: f64, failed: bool) -> u64 {
    age.to_bits() << 1 | u64::from(!failed)
}

fn key_age(key: u64) -> f64 {
    f64::from_bits(key >> 1)
}

impl RiskTable {
    pub fn new(ages: Vec<f64>, failures: Vec<f64>, at_risk: Vec<f64>) -> Result<Self> {
        require(
            ages.len() == failures.len() && ages.len() == at_risk.len(),
            "ages, failures and units at risk must have equal lengths",
        )?;
        require(
            ages.iter().all(|age| (0.0..f64::INFINITY).contains(age))
                && ages.is_sorted_by(|a, b| a < b),
            "ages must be finite, not negative, and strictly rising",
        )?;
        require(
            failures
                .iter()
                .zip(&at_risk)
                .all(|(&failed, &units)| (0.0..=units).contains(&failed) && units <= 1e200),
            "failures must lie between zero and the units at risk, and those below 1e200",
        )?;
        Ok(Self { ages, failures, at_risk })
    }

    /// Tallies single units watched from age 0, given as sorted [`exit_key`]s.
    ///
    /// Sorting is most of the cost of a large fit, so the caller may bring a vectorised sort.
    pub fn from_sorted_keys(keys: &[u64]) -> Self {
        let differ = |pair: &[u64]| usize::from(pair[0] >> 1 != pair[1] >> 1);
        let knots = keys.windows(2).map(differ).sum::<usize>() + usize::from(!keys.is_empty());
        let [mut ages, mut failures, mut at_risk] = [(); 3].map(|()| vec![0.0; knots]);
        // From the oldest down and without branches: a tie's last write holds its totals.
        let (mut knot, mut previous, mut failed) = (knots, u64::MAX, 0);
        for (&key, units) in keys.iter().rev().zip(1_i64..) {
            let is_new = key >> 1 != previous;
            previous = key >> 1;
            knot -= usize::from(is_new);
            failed = if is_new { 0 } else { failed } + i64::from(key & 1 == 0);
            (ages[knot], failures[knot], at_risk[knot]) =
                (key_age(key), failed as f64, units as f64);
        }
        Self { ages, failures, at_risk }
    }

    /// Tallies rows of [`exit_key`]s with whole counts. A unit is at risk on (entry, age], and at
    /// age 0 too if it entered at 0.
    pub fn tally(keys: &[u64], counts: Option<&[f64]>, entries: Option<&[f64]>) -> Result<Self> {
        let fits = |column: Option<&[f64]>| column.is_none_or(|column| column.len() == keys.len());
        require(
            fits(counts) && fits(entries),
            "times, counts and entries must have equal lengths",
        )?;
        // An entry is a suspension run backward: a knot after which the units at risk change.
        let mut events = Vec::with_capacity(keys.len());
        for (row, &key) in keys.iter().enumerate() {
            let count = counts.map_or(1.0, |counts| counts[row]);
            let entry = entries.map_or(0.0, |entries| entries[row]);
            if count > 0.0 && (entry == 0.0 || entry < key_age(key)) {
                events.push((key, count));
                if entry > 0.0 {
                    events.push((exit_key(entry, false), -count));
                }
            }
        }
        events.sort_unstable_by_key(|&(key, _)| key);
        let mut remaining: f64 = events.iter().map(|&(_, count)| count).sum();
        let mut table = Self::default();
        for tie in events.chunk_by(|a, b| a.0 >> 1 == b.0 >> 1) {
            let failed =
                tie.iter().filter(|(key, _)| key & 1 == 0).fold(0.0, |sum, (_, count)| sum + count);
            table.push(key_age(tie[0].0), failed, remaining);
            remaining -= tie.iter().map(|(_, count)| count).sum::<f64>();
        }
        Ok(table)
    }

    pub(crate) fn with_capacity(knots: usize) -> Self {
        let column = || Vec::with_capacity(knots);
        Self { ages: column(), failures: column(), at_risk: column() }
    }

    pub(crate) fn push(&mut self, age: f64, failures: f64, at_risk: f64) {
        self.ages.push(age);
        self.failures.push(failures);
        self.at_risk.push(at_risk);
    }

    pub(crate) fn set(&mut self, knot: usize, failures: f64, at_risk: f64) {
        self.failures[knot] = failures;
        self.at_risk[knot] = at_risk;
    }

    pub fn ages(&self) -> &[f64] {
        &self.ages
    }

    pub fn failures(&self) -> &[f64] {
        &self.failures
    }

    pub fn at_risk(&self) -> &[f64] {
        &self.at_risk
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_late_entrant_is_not_at_risk_at_its_entry() {
        // Two units fail at 2; three enter at 2 and are suspended at 5.
        let keys = [exit_key(2.0, true), exit_key(5.0, false)];
        let table = RiskTable::tally(&keys, Some(&[2.0, 3.0]), Some(&[0.0, 2.0])).unwrap();
        assert_eq!(table, RiskTable::new(vec![2.0, 5.0], vec![2.0, 0.0], vec![2.0, 3.0]).unwrap());
    }

    #[test]
    fn negative_zero_is_age_zero() {
        assert_eq!(exit_key(-0.0, true), exit_key(0.0, true));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn both_tallies_count_each_unit(units in prop::collection::vec((0..6u8, any::<bool>()), 0..30)) {
            let mut keys: Vec<u64> = units.iter().map(|&(age, failed)| exit_key(age.into(), failed)).collect();
            let table = RiskTable::tally(&keys, None, None).unwrap();
            keys.sort_unstable();
            prop_assert_eq!(&table, &RiskTable::from_sorted_keys(&keys));
            for (knot, &age) in table.ages().iter().enumerate() {
                let at_risk = units.iter().filter(|unit| f64::from(unit.0) >= age).count();
                let failed = units.iter().filter(|unit| f64::from(unit.0) == age && unit.1).count();
                prop_assert_eq!((table.at_risk()[knot], table.failures()[knot]), (at_risk as f64, failed as f64));
            }
        }
    }
}
