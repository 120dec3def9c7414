//! A row of data, and the chance of failing within an interval.

use super::mode::MOST_MODES;
use super::pace::gather;
use crate::Result;
use crate::run::Run;

/// An interval whose cause is partly known is cut into this many cells. Within each, the modes
/// share the failures as they share its cumulative hazard.
pub(super) const CELLS: usize = 48;

/// A row of data.
#[derive(Debug, Clone, Copy)]
pub struct Record {
    pub entry: f64,
    /// The last age at which the units were known to work.
    pub time: f64,
    /// The age by which they had failed: `time` if exact, and infinite for a suspension.
    pub until: f64,
    pub count: f64,
    /// A bit for each mode that may have been the cause.
    pub candidates: u32,
}

impl Record {
    /// From five numbers a row, in the order of the fields.
    pub fn from_table(table: &[f64], run: &Run) -> Result<Vec<Self>> {
        let record = |&[entry, time, until, count, bits]: &[f64; 5]| Self {
            entry,
            time,
            until,
            count,
            candidates: bits as u32,
        };
        gather(table.as_chunks().0.iter().map(record), run)
    }

    pub(super) fn failed(&self) -> bool {
        self.until.is_finite()
    }

    /// The log ages that bound the cells of an interval.
    pub(super) fn edges(&self, cells: usize) -> Vec<f64> {
        let (first, last) = (self.time.ln(), self.until.ln());
        let span = (last - first).min(30.0);
        // A long span is cut finest near its end, where steep modes act.
        let power = 1.0 + span / 15.0;
        let inner =
            (1..=cells).map(|edge| last - span * (1.0 - edge as f64 / cells as f64).powf(power));
        std::iter::once(first).chain(inner).collect()
    }

    /// Of a failure: whether its age is only bounded.
    pub(super) fn is_interval(&self) -> bool {
        self.time < self.until
    }
}

/// Adds to each mode the chance that a unit which works at the first edge fails of it by the last.
pub(super) fn interval_chances(
    readings: &[f64],
    shapes: &[f64],
    log_rates: &[f64],
    chances: &mut [f64],
) {
    let modes = shapes.len();
    let mut alive = 1.0;
    let mut rises = [0.0; MOST_MODES];
    for (before, after) in readings.chunks(modes).zip(readings.chunks(modes).skip(1)) {
        for j in 0..modes {
            let reached = (log_rates[j] + shapes[j] * after[j]).exp().min(1e300);
            rises[j] = if reached > 0.0 {
                -reached * (shapes[j] * (before[j] - after[j])).exp_m1()
            } else {
                0.0
            };
        }
        let rise: f64 = rises[..modes].iter().sum();
        if rise > 0.0 {
            let lost = -alive * (-rise).exp_m1();
            chances.iter_mut().zip(rises).for_each(|(chance, own)| *chance += lost * (own / rise));
            alive = (alive - lost).max(0.0);
        }
    }
}
