//! A row of data, and the chance of failing within an interval.

use crate::Result;
use crate::numeric::{dot, surviving, vectorised};
use crate::pace::gather;
use crate::run::Run;

/// An interval whose cause is partly known is cut into this many cells. Within each, the modes
/// share the failures as they share its cumulative hazard.
pub(super) const CELLS: usize = 48;
/// Larger cumulative hazards could overflow in a sum.
const MOST_LOG_HAZARD: f64 = 690.0;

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

/// Writes each mode's chance that a unit which works at the first edge fails of it by the last.
/// `rises` is working memory.
pub(super) fn interval_chances(
    readings: &[f64],
    shapes: &[f64],
    log_rates: &[f64],
    rises: &mut Vec<f64>,
    chances: &mut [f64],
) {
    let cells = readings.len() / shapes.len() - 1;
    rises.clear();
    rises.resize((shapes.len() + 2) * cells, 0.0);
    let (totals, rest) = rises.split_at_mut(cells);
    let (lost, rises) = rest.split_at_mut(cells);
    vectorised(
        #[inline(always)]
        || {
            for (j, rises) in rises.chunks_mut(cells).enumerate() {
                let (own, shape, log_rate) =
                    (&readings[j * (cells + 1)..], shapes[j], log_rates[j]);
                let edges = own.iter().zip(&own[1..]);
                for ((rise, total), (before, after)) in
                    rises.iter_mut().zip(&mut *totals).zip(edges)
                {
                    let log = (log_rate + shape * after).min(MOST_LOG_HAZARD);
                    let small = surviving(log.abs()).works;
                    let reached = if log > 0.0 { 1.0 / small } else { small };
                    *rise = reached * surviving(shape * (after - before)).fails;
                    *total += *rise;
                }
            }
            for (lost, total) in lost.iter_mut().zip(&*totals) {
                *lost = surviving(*total).fails;
            }
        },
    );
    let mut alive = 1.0_f64;
    for (lost, total) in lost.iter_mut().zip(&*totals) {
        let failed = alive * *lost;
        *lost = if *total > 0.0 { failed / total } else { 0.0 };
        alive -= failed;
    }
    for (chance, rises) in chances.iter_mut().zip(rises.chunks(cells)) {
        *chance = dot(rises, lost);
    }
}
