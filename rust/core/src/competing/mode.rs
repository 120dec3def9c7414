//! A failure mode: how it reads age, and the priors on its shape and rate.

use super::spline::Spline;

pub const MOST_MODES: usize = 16;

/// The log of a mode's cumulative hazard at shape 1, less its value at the reference age.
#[derive(Debug, Clone, PartialEq)]
pub struct Clock {
    /// The age before which the mode cannot strike.
    start: f64,
    /// The log cumulative hazard by the log of the age past `start`; none for a Weibull mode.
    baseline: Option<Spline>,
    /// What is taken off each reading.
    pub offset: f64,
}

impl Clock {
    pub fn weibull(reference: f64) -> Self {
        Self { start: 0.0, baseline: None, offset: reference.ln() }
    }

    pub fn tabulated(start: f64, baseline: Spline, reference: f64) -> Self {
        let offset = if reference > start { baseline.at((reference - start).ln()).0 } else { 0.0 };
        Self { start, baseline: Some(baseline), offset }
    }

    pub(super) fn is_weibull(&self) -> bool {
        self.baseline.is_none()
    }

    /// The reading at a log age, and its slope against log age.
    pub(super) fn read(&self, log_age: f64) -> (f64, f64) {
        if self.start > 0.0 && log_age <= self.start.ln() {
            return (f64::NEG_INFINITY, 0.0);
        }
        self.read_after(log_age)
    }

    /// The same, but just after the age: a failure at the very start must have a hazard.
    pub(super) fn read_after(&self, log_age: f64) -> (f64, f64) {
        let Some(baseline) = &self.baseline else {
            return (log_age - self.offset, 1.0);
        };
        let share = if self.start > 0.0 { -(self.start.ln() - log_age).exp_m1() } else { 1.0 };
        if share < 0.0 {
            return (f64::NEG_INFINITY, 0.0);
        }
        let share = share.max(1e-15);
        let (value, slope) = baseline.at(log_age + share.ln());
        (value - self.offset, slope / share)
    }

    pub(super) fn start(&self) -> f64 {
        self.start
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Shape {
    Known(f64),
    /// The log of the shape at each normal score of its prior. Working in scores gives every prior
    /// the same standard normal density, with no bounds to respect.
    Uncertain(Spline),
}

/// The rate is Gamma(`prior_failures`, rate = the prior exposure).
#[derive(Debug, Clone, PartialEq)]
pub struct Mode {
    pub clock: Clock,
    pub shape: Shape,
    /// The log of a factor on an uncertain shape's prior density, by log shape. It lets the scores
    /// be those of a simpler distribution, in which the posterior is smoother.
    pub shape_tilt: Option<Spline>,
    pub prior_failures: f64,
    pub prior_exposure: f64,
    /// Whether `prior_exposure` is in the data's unit of time, not a fraction of its exposure.
    pub absolute: bool,
}

/// Posterior draws, one after another, each with a value for every mode.
#[derive(Debug, Clone, Default)]
pub struct Draws {
    pub shapes: Vec<f64>,
    pub log_rates: Vec<f64>,
}

impl Draws {
    pub(super) fn push(&mut self, shapes: &[f64], log_rates: &[f64]) {
        self.shapes.extend(shapes);
        self.log_rates.extend(log_rates);
    }

    pub(super) fn joined<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        parts.into_iter().for_each(|part| all.push(&part.shapes, &part.log_rates));
        all
    }
}
