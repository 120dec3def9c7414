//! The data and the modes, arranged for evaluating the likelihood many times.

use super::condense::condense;
use super::mode::{MOST_MODES, Mode, Shape};
use crate::error::require;
use crate::numeric::{ln_gamma, log_add};
use crate::{Error, Result};

/// An interval whose cause is partly known is cut into this many cells. Within each, the modes
/// share the failures as they share its cumulative hazard.
const CELLS: usize = 48;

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

    pub(super) fn fine_edges(&self) -> Vec<f64> {
        self.edges(CELLS)
    }
}

/// Failures of one mode for certain: their number, and the sums of their readings and log slopes.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Certain {
    pub count: f64,
    pub readings: f64,
    pub log_slopes: f64,
}

/// What a mode contributes at a given shape, apart from powers of its rate.
pub(super) struct Conjugate {
    /// The log of the prior's exposure and the data's together.
    pub log_exposure: f64,
    /// The log of the factors from the prior and from the mode's certain failures.
    pub log_constant: f64,
}

#[derive(Debug)]
pub(super) struct Interval {
    pub count: f64,
    pub candidates: u32,
    /// Every mode's reading, at one edge after another.
    pub readings: Vec<f64>,
}

#[derive(Debug)]
pub struct Problem {
    pub(super) modes: Vec<Mode>,
    /// The modes whose shapes are uncertain.
    pub(super) uncertain: Vec<usize>,
    /// Sets of places in `uncertain` that nothing tells apart, and that are kept in order of shape.
    pub(super) alike: Vec<Vec<usize>>,
    exposure_counts: Vec<f64>,
    exposure_readings: Vec<Vec<f64>>,
    /// Each mode's reading at the oldest age survived, or 0 if its clock had not started by then.
    pub(super) latest_readings: Vec<f64>,
    pub(super) certain: Vec<Certain>,
    /// Failures with several candidates: their counts, and for each, every mode's reading and the
    /// log of its slope against age, which is minus infinity for a mode that is ruled out.
    pub(super) masked_counts: Vec<f64>,
    pub(super) masked: Vec<(f64, f64)>,
    /// For each record, its place among the masked failures, unless they were condensed.
    pub(super) masked_place: Vec<Option<usize>>,
    pub(super) intervals: Vec<Interval>,
}

impl Problem {
    /// With `condensed`, Weibull modes see a few hundred ages in place of many; failures' counts
    /// are then no longer whole, so only the marginal sampler can use more than the exposures.
    pub fn new(modes: Vec<Mode>, records: &[Record], condensed: bool) -> Result<Self> {
        require((1..=MOST_MODES).contains(&modes.len()), "there must be between 1 and 16 modes")?;
        let sound = |r: &Record| {
            0.0 <= r.entry
                && r.entry <= r.time
                && r.time <= r.until
                && r.time.is_finite()
                && r.count >= 0.0
        };
        require(records.iter().all(sound), "each record needs 0 <= entry <= time <= until")?;
        let uncertain: Vec<usize> =
            (0..modes.len()).filter(|&j| matches!(modes[j].shape, Shape::Uncertain(_))).collect();
        let mut problem = Self {
            alike: alike(&modes, &uncertain, records),
            uncertain,
            exposure_counts: Vec::new(),
            exposure_readings: Vec::new(),
            latest_readings: Vec::new(),
            certain: vec![Certain::default(); modes.len()],
            masked_counts: Vec::new(),
            masked: Vec::new(),
            masked_place: vec![None; records.len()],
            intervals: Vec::new(),
            modes,
        };
        let watched =
            records.iter().filter(|record| record.count > 0.0 && record.time > record.entry);
        let oldest = watched.map(|record| record.time).fold(0.0, f64::max).ln();
        let latest = problem.modes.iter().map(|mode| mode.clock.read(oldest).0);
        problem.latest_readings =
            latest.map(|reading| if reading.is_finite() { reading } else { 0.0 }).collect();
        let steepest = problem.shapes(&[f64::INFINITY; MOST_MODES]).into_iter().fold(1.0, f64::max);
        let condensed = condensed && problem.modes.iter().all(|mode| mode.clock.is_weibull());
        let fewer = |points: Vec<(f64, f64)>| {
            if condensed { condense(&points, oldest, steepest) } else { points }
        };

        let ends = records
            .iter()
            .flat_map(|r| [(r.time, r.count), (r.entry, -r.count)])
            .filter(|end| end.0 > 0.0);
        let points = fewer(tallied(ends.map(|(age, count)| (age.ln(), count)).collect()));
        problem.exposure_counts = points.iter().map(|point| point.1).collect();
        problem.exposure_readings = problem
            .modes
            .iter()
            .map(|mode| points.iter().map(|point| mode.clock.read(point.0).0).collect())
            .collect();

        let mut failed: Vec<usize> = (0..records.len())
            .filter(|&row| records[row].failed() && records[row].count > 0.0)
            .collect();
        let key = |&row: &usize| {
            let record = &records[row];
            (
                record.time < record.until,
                record.candidates,
                record.until.to_bits(),
                record.time.abs().to_bits(),
            )
        };
        failed.sort_unstable_by_key(key);
        for group in failed.chunk_by(|a, b| (key(a).0, key(a).1) == (key(b).0, key(b).1)) {
            let mut points = Vec::new();
            for same in group.chunk_by(|a, b| key(a) == key(b)) {
                let record = Record {
                    count: same.iter().map(|&row| records[row].count).sum(),
                    ..records[same[0]]
                };
                if record.time < record.until {
                    problem.add_interval(&record)?;
                } else if condensed {
                    points.push((record.time.ln(), record.count));
                } else {
                    let place =
                        problem.add_failure(record.time.ln(), record.count, record.candidates)?;
                    same.iter().for_each(|&row| problem.masked_place[row] = place);
                }
            }
            for (log_age, count) in fewer(tallied(points)) {
                problem.add_failure(log_age, count, records[group[0]].candidates)?;
            }
        }
        Ok(problem)
    }

    fn add_failure(&mut self, log_age: f64, count: f64, candidates: u32) -> Result<Option<usize>> {
        let terms = self.modes.iter().enumerate().map(|(j, mode)| match mode.clock.read(log_age) {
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
        let edges = if candidates.clone().count() == self.modes.len() {
            record.edges(1)
        } else {
            record.fine_edges()
        };
        if candidates.all(|(_, mode)| mode.clock.start() >= record.until) {
            return Err(impossible(record.until.ln()));
        }
        let readings = edges
            .iter()
            .flat_map(|&edge| self.modes.iter().map(move |mode| mode.clock.read(edge).0))
            .collect();
        self.intervals.push(Interval {
            count: record.count,
            candidates: record.candidates,
            readings,
        });
        Ok(())
    }

    /// Every mode's shape, given the scores of the uncertain ones.
    pub(super) fn shapes(&self, scores: &[f64]) -> Vec<f64> {
        let mut scores = scores.iter();
        let shape = |mode: &Mode| match &mode.shape {
            Shape::Known(shape) => *shape,
            Shape::Uncertain(logs) => logs.held(scores.next().copied().unwrap_or(0.0)).exp(),
        };
        self.modes.iter().map(shape).collect()
    }

    pub(super) fn failures(&self) -> f64 {
        let certain = self.certain.iter().map(|certain| certain.count);
        certain
            .chain(self.masked_counts.iter().copied())
            .chain(self.intervals.iter().map(|i| i.count))
            .sum()
    }

    /// The rough arithmetic in one likelihood.
    pub(super) fn work(&self) -> usize {
        let cells: usize = self.intervals.iter().map(|interval| interval.readings.len()).sum();
        200 + 15 * (self.exposure_counts.len() * self.modes.len() + self.masked.len() + 2 * cells)
    }

    pub(super) fn given_shape(&self, mode: usize, shape: f64) -> Conjugate {
        let (prior, certain, latest) =
            (&self.modes[mode], self.certain[mode], self.latest_readings[mode]);
        let terms = self.exposure_readings[mode].iter().zip(&self.exposure_counts);
        let seen: f64 =
            terms.map(|(reading, count)| count * (shape * (reading - latest)).exp()).sum();
        let log_seen = seen.max(0.0).ln() + shape * latest;
        let log_prior = prior.prior_exposure.ln()
            + match (prior.absolute, seen > 0.0) {
                (true, _) => -shape * prior.clock.offset,
                (false, true) => log_seen,
                (false, false) => shape * latest,
            };
        let log_constant = prior.prior_failures * log_prior - ln_gamma(prior.prior_failures)
            + certain.count * shape.ln()
            + shape * certain.readings
            + certain.log_slopes;
        Conjugate { log_exposure: log_add(log_prior, log_seen), log_constant }
    }

    /// The failures of a mode that need no guessing: the prior's, and those certainly its own.
    pub(super) fn sure_failures(&self, mode: usize) -> f64 {
        self.modes[mode].prior_failures + self.certain[mode].count
    }

    /// Writes each mode's hazard at a masked failure, over the largest, and returns that one's log.
    /// `log_scales` holds the log of each mode's shape times its rate.
    pub(super) fn relative_hazards(
        &self,
        row: usize,
        shapes: &[f64],
        log_scales: &[f64],
        hazards: &mut [f64],
    ) -> f64 {
        let terms = &self.masked[row * shapes.len()..];
        let mut largest = f64::NEG_INFINITY;
        for (j, hazard) in hazards.iter_mut().enumerate() {
            *hazard = log_scales[j] + shapes[j] * terms[j].0 + terms[j].1;
            largest = largest.max(*hazard);
        }
        hazards.iter_mut().for_each(|hazard| {
            *hazard = if *hazard == largest { 1.0 } else { (*hazard - largest).exp() }
        });
        largest
    }

    /// Puts modes that nothing tells apart in order of score, by calling `swap` with their places.
    pub(super) fn order<T: PartialOrd>(
        &self,
        scores: &mut [T],
        mut swap: impl FnMut(usize, usize),
    ) {
        for places in &self.alike {
            for end in (1..places.len()).rev() {
                for pair in places[..=end].windows(2) {
                    if scores[pair[0]] > scores[pair[1]] {
                        scores.swap(pair[0], pair[1]);
                        swap(self.uncertain[pair[0]], self.uncertain[pair[1]]);
                    }
                }
            }
        }
    }
}

fn impossible(log_age: f64) -> Error {
    Error::Invalid(format!(
        "the failure at age {:.6e} has no possible cause: none of its candidate modes has a hazard there",
        log_age.exp()
    ))
}

/// Sorted, with equal ages joined.
fn tallied(mut points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let joined = points
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, same.iter().map(|point| point.1).sum()));
    joined.filter(|point: &(f64, f64)| point.1 != 0.0).collect()
}

fn alike(modes: &[Mode], uncertain: &[usize], records: &[Record]) -> Vec<Vec<usize>> {
    let mut sets: Vec<Vec<usize>> = Vec::new();
    for (place, &mode) in uncertain.iter().enumerate() {
        let same = |other: usize| {
            let together = |r: &Record| {
                !r.failed()
                    || r.count == 0.0
                    || r.candidates >> mode & 1 == r.candidates >> other & 1
            };
            modes[mode] == modes[other] && records.iter().all(together)
        };
        match sets.iter_mut().find(|set| same(uncertain[set[0]])) {
            Some(set) => set.push(place),
            None => sets.push(vec![place]),
        }
    }
    sets.retain(|set| set.len() > 1);
    sets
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
