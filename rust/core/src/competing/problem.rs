//! The data and the modes, as the terms of a likelihood that is evaluated many times.

use super::mode::{Mode, Shape};
use crate::Result;
use crate::numeric::{dot, ln_gamma, log_add, surviving, vectorised};
use crate::pace::pace;
use crate::run::Run;

/// Exposures are summed this many at a time.
const BLOCK: usize = 64;

/// Σ count · exp(shape · (reading − latest)), over a block of readings, none later than `latest`.
fn exposure((readings, counts): (&[f64], &[f64]), shape: f64, latest: f64) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let mut terms = [0.0; BLOCK];
            for (term, reading) in terms.iter_mut().zip(readings) {
                *term = surviving(shape * (latest - reading)).works;
            }
            dot(counts, &terms)
        },
    )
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
    /// The reading at every edge, for one mode after another.
    pub readings: Vec<f64>,
}

#[derive(Debug)]
pub struct Problem {
    pub(super) modes: Vec<Mode>,
    /// The modes whose shapes are uncertain.
    pub(super) uncertain: Vec<usize>,
    /// Sets of places in `uncertain` that nothing tells apart, and that are kept in order of shape.
    pub(super) alike: Vec<Vec<usize>>,
    pub(super) exposure_counts: Vec<f64>,
    pub(super) exposure_readings: Vec<Vec<f64>>,
    /// Each mode's reading at the oldest age survived, or 0 if its clock had not started by then.
    pub(super) latest_readings: Vec<f64>,
    pub(super) certain: Vec<Certain>,
    /// Failures with several candidates: their counts, and for each, every mode's reading and the
    /// log of its slope against age, which is minus infinity for a mode that is ruled out.
    pub(super) masked_counts: Vec<f64>,
    pub(super) masked: Vec<(f64, f64)>,
    /// For each record, its place among the masked failures. Empty if they were condensed.
    pub(super) masked_place: Vec<Option<usize>>,
    pub(super) intervals: Vec<Interval>,
}

impl Problem {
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

    pub(super) fn given_shape(&self, mode: usize, shape: f64, run: &Run) -> Result<Conjugate> {
        let (prior, certain, latest) =
            (&self.modes[mode], self.certain[mode], self.latest_readings[mode]);
        let readings = self.exposure_readings[mode].chunks(BLOCK);
        let mut seen = 0.0_f64;
        for (block, terms) in readings.zip(self.exposure_counts.chunks(BLOCK)).enumerate() {
            pace(run, block)?;
            seen += exposure(terms, shape, latest);
        }
        let log_shape = shape.ln();
        let log_seen = seen.max(0.0).ln() + shape * latest;
        let log_prior = prior.prior_exposure.ln()
            + match (prior.absolute, seen > 0.0) {
                (true, _) => -shape * prior.clock.offset,
                (false, true) => log_seen,
                (false, false) => shape * latest,
            };
        let log_constant = prior.prior_failures * log_prior - ln_gamma(prior.prior_failures)
            + prior.shape_tilt.as_ref().map_or(0.0, |tilt| tilt.held(log_shape))
            + certain.count * log_shape
            + shape * certain.readings
            + certain.log_slopes;
        Ok(Conjugate { log_exposure: log_add(log_prior, log_seen), log_constant })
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
