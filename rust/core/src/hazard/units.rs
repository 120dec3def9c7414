//! The rows of the data, sorted into a timeline in steps that can be cancelled.

use super::timeline::Timeline;
use crate::Result;
use crate::error::require;
use crate::run::Run;

/// Work on this many rows takes a few milliseconds.
const ROWS_PER_CHECK: usize = 1 << 16;

pub struct Units {
    pub timeline: Timeline,
    pub(super) counts: Vec<f64>,
    pub(super) failed: Vec<bool>,
    times: Vec<f64>,
    entries: Vec<f64>,
}

/// Units that leave the watch, or that enter it if `count` is negative.
struct Event {
    /// The age's bits, which sort as it does, and then whether the units failed.
    key: u64,
    count: f64,
}

impl Event {
    fn new(age: f64, failed: bool, count: f64) -> Self {
        Self { key: age.to_bits() << 1 | u64::from(failed), count }
    }
}

fn sort(events: &mut [Event], run: &Run) -> Result<()> {
    run.check()?;
    if events.len() <= ROWS_PER_CHECK {
        events.sort_unstable_by_key(|event| event.key);
        return Ok(());
    }
    let (earlier, _, later) = events.select_nth_unstable_by_key(events.len() / 2, |e| e.key);
    sort(earlier, run)?;
    sort(later, run)
}

/// Visits each row, and stops if the run does.
fn each_row(rows: usize, run: &Run, mut visit: impl FnMut(usize)) -> Result<()> {
    (0..rows).step_by(ROWS_PER_CHECK).try_for_each(|first| {
        (first..rows.min(first + ROWS_PER_CHECK)).for_each(&mut visit);
        run.check()
    })
}

/// The units at risk after each edge, from the balance of those that leave there.
fn at_risk(mut leaving: Vec<f64>) -> Vec<f64> {
    let mut later = 0.0_f64;
    for slot in leaving.iter_mut().rev() {
        (*slot, later) = (later.max(0.0), later + *slot);
    }
    leaving
}

impl Units {
    pub fn new(
        times: &[f64],
        failed: &[bool],
        counts: &[f64],
        entries: &[f64],
        run: &Run,
    ) -> Result<Self> {
        let rows = times.len();
        require([failed.len(), counts.len(), entries.len()] == [rows; 3], "lengths must agree")?;
        let (mut events, mut valid) = (Vec::with_capacity(rows), true);
        each_row(rows, run, |row| {
            valid &= (0.0..=times[row]).contains(&entries[row])
                && times[row] <= 1.0
                && (0.0..=1e15).contains(&counts[row]);
            events.push(Event::new(times[row], failed[row], counts[row]));
            if entries[row] > 0.0 {
                events.push(Event::new(entries[row], false, -counts[row]));
            }
        })?;
        require(
            valid,
            "entries and times must be in order between 0 and 1, and counts not negative",
        )?;
        sort(&mut events, run)?;
        let (mut ages, mut failures, mut leaving) = (vec![0.0], vec![0.0], vec![0.0]);
        each_row(events.len(), run, |place| {
            let Event { key, count } = events[place];
            let age = f64::from_bits(key >> 1);
            if ages.last() != Some(&age) {
                ages.push(age);
                failures.push(0.0);
                leaving.push(0.0);
            }
            failures[ages.len() - 1] += if key & 1 == 1 { count } else { 0.0 };
            leaving[ages.len() - 1] += count;
        })?;
        drop(events);
        require(ages.last() == Some(&1.0), "the last age must be 1")?;
        let timeline = Timeline::new(ages, failures, at_risk(leaving));
        let copy = |column: &[f64]| run.check().map(|()| column.to_vec());
        let (counts, times, entries) = (copy(counts)?, copy(times)?, copy(entries)?);
        Ok(Self { timeline, counts, failed: failed.to_vec(), times, entries })
    }

    pub(super) fn rows(&self, run: &Run) -> Result<Rows<'_>> {
        let mut spans = Vec::with_capacity(self.times.len());
        each_row(self.times.len(), run, |row| {
            spans.push([self.entries[row], self.times[row]].map(|age| self.timeline.edge(age)));
        })?;
        Ok(Rows { units: self, spans })
    }
}

/// Each row tied to its edges, so that the rows can be weighted again cheaply.
pub(super) struct Rows<'a> {
    pub units: &'a Units,
    /// The edges at which each row enters and leaves.
    pub spans: Vec<[usize; 2]>,
}

impl Rows<'_> {
    /// The timeline when each row stands for `weights` units at risk.
    pub fn weighted(&self, weights: &[f64]) -> Timeline {
        let Timeline { ages, failures, .. } = &self.units.timeline;
        let mut leaving = vec![0.0; ages.len()];
        for (&[entry, exit], weight) in self.spans.iter().zip(weights) {
            leaving[entry] -= weight;
            leaving[exit] += weight;
        }
        Timeline::new(ages.clone(), failures.clone(), at_risk(leaving))
    }
}
