//! Life data as a table of failures and units at risk.

use crate::Result;
use crate::error::require;
use crate::numeric::{Column, vectorised};

/// Keys are tallied this many at a time, and in vectors where none of them tie.
const BLOCK: usize = 512;

/// At each age (a knot), the failures there and the units at risk just before them.
///
/// Between knots the units at risk are those of the next knot; past the last there are none.
/// Counts may be fractional, as a prior's are.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RiskTable {
    ages: Column,
    failures: Column,
    at_risk: Column,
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
        Ok(Self { ages: ages.into(), failures: failures.into(), at_risk: at_risk.into() })
    }

    /// Tallies single units watched from age 0, given as sorted [`exit_key`]s.
    ///
    /// Sorting is most of the cost of a large fit, so the caller may bring a vectorised sort.
    pub fn from_sorted_keys(keys: &[u64]) -> Self {
        vectorised(
            #[inline(always)]
            || {
                let ties = keys.iter().zip(keys.iter().skip(1)).filter(|&(&a, &b)| (a ^ b) < 2);
                let knots = keys.len() - ties.count();
                let [ages, failures, at_risk] = [knots; 3].map(Column::zeros);
                let mut table = Self { ages, failures, at_risk };
                let (mut done, mut knot) = (0, 0);
                while done < keys.len() {
                    let (read, written) = table.tally_block(&keys[done..], knot);
                    (done, knot) = (done + read, knot + written);
                }
                table
            },
        )
    }

    /// Tallies a block of sorted keys and the rest of its last tie, from `knot` on. Returns the
    /// numbers of keys read and of knots written.
    #[inline(always)]
    fn tally_block(&mut self, keys: &[u64], knot: usize) -> (usize, usize) {
        let [ages, failures, at_risk] =
            [&mut self.ages[knot..], &mut self.failures[knot..], &mut self.at_risk[knot..]];
        let block = &keys[..keys.len().min(BLOCK)];
        let (units, mut count) = (keys.len() as f64, 0);
        if block.iter().zip(&block[1..]).fold(true, |distinct, (a, b)| distinct & (a ^ b > 1)) {
            count = block.len();
            // Equal lengths let the loop run in vectors.
            let (ages, failures, at_risk) =
                (&mut ages[..count], &mut failures[..count], &mut at_risk[..count]);
            for (row, &key) in block.iter().enumerate() {
                ages[row] = key_age(key);
                failures[row] = if key & 1 == 0 { 1.0 } else { 0.0 };
                at_risk[row] = units - f64::from(row as i32);
            }
        } else {
            // Without branches: a tie's last write holds its totals.
            let (mut previous, mut first, mut failed) = (u64::MAX, 0, 0);
            for (&key, row) in block.iter().zip(0_i32..) {
                let is_new = key >> 1 != previous;
                (count, previous) = (count + usize::from(is_new), key >> 1);
                first = std::hint::select_unpredictable(is_new, row, first);
                failed = failed * i32::from(!is_new) + i32::from(key & 1 == 0);
                ages[count - 1] = key_age(key);
                failures[count - 1] = f64::from(failed);
                at_risk[count - 1] = units - f64::from(first);
            }
        }
        let (failure, later) = (block[block.len() - 1] & !1, &keys[block.len()..]);
        let tied = later.iter().take_while(|&&key| key & !1 == failure).count();
        failures[count - 1] += later[..tied].partition_point(|&key| key == failure) as f64;
        (block.len() + tied, count)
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
        let column = || Vec::with_capacity(knots).into();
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

    #[test]
    fn neighbouring_floats_do_not_tie() {
        let ages = [1.0, 1.0_f64.next_up()];
        assert_eq!(RiskTable::from_sorted_keys(&ages.map(|age| exit_key(age, true))).ages(), ages);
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
