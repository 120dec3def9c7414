//! The sum of two processes, which is how evidence updates a prior.

use super::process::{Process, Support, UNGUARDED_UNITS};
use crate::lifetimes::RiskTable;
use crate::numeric::union;

impl Process {
    /// The evidence of both processes.
    pub fn plus(&self, other: &Self) -> Self {
        let ages = union(self.ages(), other.ages());
        let mut table = RiskTable::with_capacity(ages.len());
        let mut support =
            (self.support().is_some() || other.support().is_some()).then(Support::default);
        let mut sides = [self, other].map(|process| Side {
            process,
            next: 0,
            hazard: 0.0,
            kept_hazard: 0.0,
            kept_excess: 0.0,
        });
        for age in ages {
            let at_risk: f64 = sides.iter().map(Side::at_risk).sum();
            let before: f64 = sides.iter().map(Side::support).sum();
            let (counted, guarded) = sides
                .iter()
                .map(Side::for_guard)
                .fold((0.0, 0.0), |sum, side| (sum.0 + side.0, sum.1 + side.1));
            let [first, second] = sides.each_mut().map(|side| side.pass(age, at_risk));
            let [failures, hopeful, past] = std::array::from_fn(|i| first[i] + second[i]);
            table.push(age, failures, at_risk);
            if let Some(support) = &mut support {
                support.before.push(before);
                support.past.push(past);
                support.hopeful.push(hopeful);
                support.excess.push(sides.iter().map(Side::excess).sum());
                if !(self.guarded_shares().is_empty() && other.guarded_shares().is_empty()) {
                    let share =
                        if counted > 0.0 { before / counted * (guarded / counted) } else { 1.0 };
                    support.guarded.push(share.min(UNGUARDED_UNITS));
                }
            }
        }
        Self::unchecked(table, support)
    }
}

/// One of two processes that are being added.
struct Side<'a> {
    process: &'a Process,
    next: usize,
    /// Its optimistic hazard so far, and the part of that which the sum keeps.
    hazard: f64,
    kept_hazard: f64,
    kept_excess: f64,
}

impl Side<'_> {
    fn at_risk(&self) -> f64 {
        self.process.table().at_risk().get(self.next).copied().unwrap_or(0.0)
    }

    fn support(&self) -> f64 {
        self.process.support_before(self.next)
    }

    /// The support that the guard can count on, and how much of that needs it.
    fn for_guard(&self) -> (f64, f64) {
        let share = self.process.guarded_share(self.next);
        let counted = self.support() / share.max(1.0);
        (counted, counted * share.min(1.0))
    }

    /// Its failures at `age`, those that the upper limit counts, and its support past it.
    fn pass(&mut self, age: f64, all_at_risk: f64) -> [f64; 3] {
        if self.process.ages().get(self.next) != Some(&age) {
            return [0.0, 0.0, self.support()];
        }
        let [failures, mut hopeful] =
            [false, true].map(|optimistic| self.process.failures(optimistic)[self.next]);
        if hopeful > failures {
            // It cancels only its own share of the sum's spare unit.
            hopeful = failures + (hopeful - failures) * self.at_risk() / all_at_risk;
        }
        if hopeful > 0.0 {
            self.hazard += hopeful / self.at_risk();
            self.kept_hazard += hopeful / all_at_risk;
        }
        let rise = self.process.excess(self.next + 1) - self.process.excess(self.next);
        self.kept_excess += rise.max(0.0) * (self.at_risk() / all_at_risk).min(1.0).powi(3);
        self.next += 1;
        [failures, hopeful, self.process.support_past(self.next - 1)]
    }

    /// Its errors reach the sum in proportion to its weight there.
    fn excess(&self) -> f64 {
        if self.process.guarded_share(0) == 0.0 {
            // Another model's excess arises knot by knot, as its hazard over the squared weight.
            return self.kept_excess;
        }
        let share = if self.hazard > 0.0 { self.kept_hazard / self.hazard } else { 0.0 };
        share * share * self.process.excess(self.next)
    }
}
