//! Sorts and tallies the rows of data into a [`Problem`].

use super::condense::condense;
use super::mode::{MOST_MODES, Mode, Shape};
use super::problem::{Certain, Interval, Problem};
use super::record::{CELLS, Record};
use crate::error::require;
use crate::pace::{gather, pace, sort_by_key};
use crate::run::Run;
use crate::{Error, Result};

/// An age, or its log, and a count.
type Point = (f64, f64);

/// What makes many points few, if they are to be condensed.
type Condenser<'a> = Option<&'a dyn Fn(&[Point]) -> Vec<Point>>;

/// A failed row. Ages that are not negative sort as their bits do.
struct Failure {
    /// Whether it is an interval, and its candidates.
    kind: (bool, u32),
    ages: (u64, u64),
    row: usize,
}

impl Problem {
    /// With `condensed`, Weibull modes see a few hundred ages in place of many; failures' counts
    /// are then no longer whole, so only the marginal sampler can use more than the exposures.
    pub fn new(modes: Vec<Mode>, records: &[Record], condensed: bool, run: &Run) -> Result<Self> {
        require((1..=MOST_MODES).contains(&modes.len()), "there must be between 1 and 16 modes")?;
        let sound = |r: &Record| {
            0.0 <= r.entry
                && r.entry <= r.time
                && r.time <= r.until
                && r.time.is_finite()
                && r.count >= 0.0
        };
        require(records.iter().all(sound), "each record needs 0 <= entry <= time <= until")?;
        let watched =
            records.iter().filter(|record| record.count > 0.0 && record.time > record.entry);
        let oldest = watched.map(|record| record.time).fold(0.0, f64::max).ln();
        let latest = modes.iter().map(|mode| mode.clock.read(oldest).0);
        let mut problem = Self {
            uncertain: (0..modes.len())
                .filter(|&j| matches!(modes[j].shape, Shape::Uncertain(_)))
                .collect(),
            alike: Vec::new(),
            exposure_counts: Vec::new(),
            exposure_readings: Vec::new(),
            latest_readings: latest.map(|at| if at.is_finite() { at } else { 0.0 }).collect(),
            certain: vec![Certain::default(); modes.len()],
            masked_counts: Vec::new(),
            masked: Vec::new(),
            masked_place: Vec::new(),
            intervals: Vec::new(),
            modes,
        };
        let steepest = problem.shapes(&[f64::INFINITY; MOST_MODES]).into_iter().fold(1.0, f64::max);
        let condensed = condensed && problem.modes.iter().all(|mode| mode.clock.is_weibull());
        let fewer = |points: &[Point]| condense(points, oldest, steepest);
        let fewer = condensed.then_some(&fewer as &dyn Fn(&[Point]) -> Vec<Point>);
        problem.add_exposures(records, fewer, run)?;
        problem.add_failures(records, fewer, run)?;
        Ok(problem)
    }

    fn add_exposures(&mut self, records: &[Record], fewer: Condenser, run: &Run) -> Result<()> {
        let ends = records.iter().flat_map(|r| [(r.time, r.count), (r.entry, -r.count)]);
        let mut points = tallied(gather(ends.filter(|end| end.0 > 0.0), run)?, run)?;
        if let Some(fewer) = fewer {
            points = fewer(&points);
        }
        self.exposure_counts = gather(points.iter().map(|point| point.1), run)?;
        for mode in &self.modes {
            let readings = points.iter().map(|point| mode.clock.read(point.0).0);
            self.exposure_readings.push(gather(readings, run)?);
        }
        Ok(())
    }

    fn add_failures(&mut self, records: &[Record], fewer: Condenser, run: &Run) -> Result<()> {
        let failed = records.iter().enumerate().filter(|(_, r)| r.failed() && r.count > 0.0);
        let failure = |(row, record): (usize, &Record)| Failure {
            kind: (record.is_interval(), record.candidates),
            ages: (record.until.to_bits(), record.time.abs().to_bits()),
            row,
        };
        let mut failures = gather(failed.map(failure), run)?;
        sort_by_key(&mut failures, &|failure| (failure.kind, failure.ages), run)?;
        if fewer.is_none() {
            self.masked_place = gather(records.iter().map(|_| None), run)?;
        }
        let mut candidate_sets = Vec::new();
        for group in failures.chunk_by(|a, b| a.kind == b.kind) {
            run.check()?;
            let (candidates, mut points) = (group[0].kind.1, Vec::new());
            candidate_sets.push(candidates);
            for (step, same) in group.chunk_by(|a, b| a.ages == b.ages).enumerate() {
                pace(run, step)?;
                let count = same.iter().map(|failure| records[failure.row].count).sum();
                let record = Record { count, ..records[same[0].row] };
                if record.is_interval() {
                    self.add_interval(&record)?;
                } else if fewer.is_some() {
                    points.push((record.time, count));
                } else {
                    let place = self.add_failure(record.time.ln(), count, candidates)?;
                    same.iter().for_each(|failure| self.masked_place[failure.row] = place);
                }
            }
            if let Some(fewer) = fewer {
                for (log_age, count) in fewer(&tallied(points, run)?) {
                    self.add_failure(log_age, count, candidates)?;
                }
            }
        }
        self.alike = alike(&self.modes, &self.uncertain, &candidate_sets);
        Ok(())
    }

    fn add_failure(&mut self, log_age: f64, count: f64, candidates: u32) -> Result<Option<usize>> {
        let terms =
            self.modes.iter().enumerate().map(|(j, mode)| match mode.clock.read_after(log_age) {
                (reading, slope) if candidates >> j & 1 == 1 && reading.is_finite() => {
                    (reading, slope.ln() - log_age)
                }
                _ => (0.0, f64::NEG_INFINITY),
            });
        let first = self.masked.len();
        self.masked.extend(terms);
        let mut possible =
            self.masked[first..].iter().copied().enumerate().filter(|(_, term)| term.1.is_finite());
        match (possible.next(), possible.next()) {
            (None, _) => Err(impossible(log_age)),
            (Some((mode, (reading, log_slope))), None) => {
                let certain = &mut self.certain[mode];
                certain.count += count;
                certain.readings += count * reading;
                certain.log_slopes += count * log_slope;
                self.masked.truncate(first);
                Ok(None)
            }
            _ => {
                self.masked_counts.push(count);
                Ok(Some(self.masked_counts.len() - 1))
            }
        }
    }

    fn add_interval(&mut self, record: &Record) -> Result<()> {
        let mut candidates =
            self.modes.iter().enumerate().filter(|(j, _)| record.candidates >> j & 1 == 1);
        let edges =
            record.edges(if candidates.clone().count() == self.modes.len() { 1 } else { CELLS });
        if candidates.all(|(_, mode)| mode.clock.start() >= record.until) {
            return Err(impossible(record.until.ln()));
        }
        let readings = self
            .modes
            .iter()
            .flat_map(|mode| edges.iter().map(|&edge| mode.clock.read(edge).0))
            .collect();
        self.intervals.push(Interval {
            count: record.count,
            candidates: record.candidates,
            readings,
        });
        Ok(())
    }
}

fn impossible(log_age: f64) -> Error {
    Error::Invalid(format!(
        "the failure at age {:.6e} has no possible cause: none of its candidate modes has a hazard there",
        log_age.exp()
    ))
}

/// The logs of positive ages, sorted, with equal ones joined.
fn tallied(mut points: Vec<Point>, run: &Run) -> Result<Vec<Point>> {
    sort_by_key(&mut points, &|point| point.0.to_bits(), run)?;
    for (step, point) in points.iter_mut().enumerate() {
        pace(run, step)?;
        point.0 = point.0.ln();
    }
    points.dedup_by(|later, kept| {
        let same = later.0 == kept.0;
        kept.1 += if same { later.1 } else { 0.0 };
        same
    });
    points.retain(|point| point.1 != 0.0);
    run.check().map(|()| points)
}

fn alike(modes: &[Mode], uncertain: &[usize], candidate_sets: &[u32]) -> Vec<Vec<usize>> {
    let mut sets: Vec<Vec<usize>> = Vec::new();
    for (place, &mode) in uncertain.iter().enumerate() {
        let same = |other: usize| {
            modes[mode] == modes[other]
                && candidate_sets.iter().all(|set| set >> mode & 1 == set >> other & 1)
        };
        match sets.iter_mut().find(|set| same(uncertain[set[0]])) {
            Some(set) => set.push(place),
            None => sets.push(vec![place]),
        }
    }
    sets.retain(|set| set.len() > 1);
    sets
}
