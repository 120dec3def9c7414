//! The rows of the data, sorted into a timeline in steps that can be cancelled.

use super::timeline::Timeline;
use crate::Result;
use crate::error::require;
use crate::pace::{gather, pace, sort_by_key};
use crate::run::Run;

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
        for row in 0..rows {
            pace(run, row)?;
            valid &= (0.0..=times[row]).contains(&entries[row])
                && times[row] <= 1.0
                && (0.0..=1e15).contains(&counts[row]);
            events.push(Event::new(times[row], failed[row], counts[row]));
            if entries[row] > 0.0 {
                events.push(Event::new(entries[row], false, -counts[row]));
            }
        }
        require(
            valid,
            "entries and times must be in order between 0 and 1, and counts not negative",
        )?;
        sort_by_key(&mut events, &|event| event.key, run)?;
        let (mut ages, mut failures, mut leaving) = (vec![0.0], vec![0.0], vec![0.0]);
        for (place, Event { key, count }) in events.into_iter().enumerate() {
            pace(run, place)?;
            let age = f64::from_bits(key >> 1);
            if ages.last() != Some(&age) {
                ages.push(age);
                failures.push(0.0);
                leaving.push(0.0);
            }
            failures[ages.len() - 1] += if key & 1 == 1 { count } else { 0.0 };
            leaving[ages.len() - 1] += count;
        }
        require(ages.last() == Some(&1.0), "the last age must be 1")?;
        let timeline = Timeline::new(ages, failures, at_risk(leaving));
        let copy = |column: &[f64]| run.check().map(|()| column.to_vec());
        let (counts, times, entries) = (copy(counts)?, copy(times)?, copy(entries)?);
        Ok(Self { timeline, counts, failed: failed.to_vec(), times, entries })
    }

    pub(super) fn rows(&self, run: &Run) -> Result<Rows<'_>> {
        let span = |(&entry, &time)| [entry, time].map(|age| self.timeline.edge(age));
        let spans = gather(self.entries.iter().zip(&self.times).map(span), run)?;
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
