//! Life data as a table of failures and units at risk.

use crate::Result;
use crate::error::require;
use crate::numeric::vectorised;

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
#[inline]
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
        vectorised(
            #[inline(always)]
            || {
                let ties = keys.iter().zip(keys.iter().skip(1)).filter(|&(&a, &b)| (a ^ b) < 2);
                let mut table = Self::with_capacity(keys.len() - ties.count());
                let (mut done, mut knots) = (0, Knots::new());
                while done < keys.len() {
                    done += knots.read(&keys[done..]);
                    table.ages.extend(&knots.ages[..knots.count]);
                    table.failures.extend(&knots.failures[..knots.count]);
                    table.at_risk.extend(&knots.at_risk[..knots.count]);
                }
                table
            },
        )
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

/// Keys are tallied this many at a time, in cache, so that a table's memory is written only once.
const BLOCK: usize = 512;

/// The next `count` rows of a table.
struct Knots {
    count: usize,
    ages: [f64; BLOCK],
    failures: [f64; BLOCK],
    at_risk: [f64; BLOCK],
}

impl Knots {
    fn new() -> Self {
        let [ages, failures, at_risk] = [[0.0; BLOCK]; 3];
        Self { count: 0, ages, failures, at_risk }
    }

    /// Tallies a block of sorted keys and the rest of its last tie, and returns how many that is.
    #[inline(always)]
    fn read(&mut self, keys: &[u64]) -> usize {
        let block = &keys[..keys.len().min(BLOCK)];
        let units = keys.len() as f64;
        if block.iter().zip(&block[1..]).fold(true, |distinct, (a, b)| distinct & (a ^ b > 1)) {
            for (row, &key) in block.iter().enumerate() {
                self.ages[row] = key_age(key);
                self.failures[row] = if key & 1 == 0 { 1.0 } else { 0.0 };
                self.at_risk[row] = units - f64::from(row as i32);
            }
            self.count = block.len();
        } else {
            // Without branches: a tie's last write holds its totals.
            let (mut count, mut previous, mut first, mut failed) = (0, u64::MAX, 0, 0);
            for (&key, row) in block.iter().zip(0_i32..) {
                let is_new = key >> 1 != previous;
                (count, previous) = (count + usize::from(is_new), key >> 1);
                first = std::hint::select_unpredictable(is_new, row, first);
                failed = failed * i32::from(!is_new) + i32::from(key & 1 == 0);
                self.ages[count - 1] = key_age(key);
                self.failures[count - 1] = f64::from(failed);
                self.at_risk[count - 1] = units - f64::from(first);
            }
            self.count = count;
        }
        let (failure, later) = (block[block.len() - 1] & !1, &keys[block.len()..]);
        let tied = later.iter().take_while(|&&key| key & !1 == failure).count();
        self.failures[self.count - 1] +=
            later[..tied].partition_point(|&key| key == failure) as f64;
        block.len() + tied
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

    #[test]
    fn ties_may_cross_blocks_or_be_absent_from_them() {
        for (units, ages) in [(512, 512), (513, 512), (3000, 2), (3000, 1100), (3000, 2999)] {
            let key = |unit: u32| exit_key(f64::from(unit * ages / units), !unit.is_multiple_of(3));
            let mut keys: Vec<u64> = (0..units).map(key).collect();
            keys.sort_unstable();
            let expected = RiskTable::tally(&keys, None, None).unwrap();
            assert_eq!(RiskTable::from_sorted_keys(&keys), expected, "{units} at {ages} ages");
        }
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
