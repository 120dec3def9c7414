//! The data and the priors.

use super::cluster::{Base, Cluster};
use super::concentration::Concentration;
use super::exposure::{LOG_SHAPE_REACH, Spells};
use crate::error::require;
use crate::run::Run;
use crate::{Error, Result};

/// The normal priors of a learned base: see [`Point`].
const LIKENESS_MEAN: f64 = std::f64::consts::LN_2;
const LIKENESS_SD: f64 = 1.5;
pub const LEVEL_SD: f64 = 2.0;

#[derive(Debug, Clone, Copy)]
pub enum BasePrior {
    /// `log_scale` is in the user's unit of time, of which the model's unit is exp(`log_unit`).
    Known { shape: f64, log_scale: f64, log_unit: f64 },
    /// Centred on this log life, or else on that of all the groups lumped together.
    Learned { log_life: Option<f64> },
}

/// The Weibull shape that all groups have.
pub enum Shape {
    Known { shape: f64, exposure: Vec<f64> },
    Learned(LearnedShape),
}

pub struct LearnedShape {
    pub spells: Spells,
    /// The sum of the log ages of all failures.
    pub log_failure_ages: f64,
    /// The least and greatest log shape, and its log prior density at even steps between them.
    pub range: (f64, f64),
    pub log_prior: Vec<f64>,
}

impl LearnedShape {
    pub(super) fn log_prior(&self, log_shape: f64) -> f64 {
        let steps = (self.log_prior.len() - 1) as f64;
        let place = steps * (log_shape - self.range.0) / (self.range.1 - self.range.0);
        if !(0.0..steps).contains(&place) {
            return f64::NEG_INFINITY;
        }
        let (below, part) = (place as usize, place.fract());
        (1.0 - part) * self.log_prior[below] + part * self.log_prior[below + 1]
    }

    fn likeliest(&self) -> f64 {
        let cells = self.log_prior.len() - 1;
        let width = (self.range.1 - self.range.0) / cells as f64;
        let middles = (0..cells).map(|cell| self.range.0 + width * (cell as f64 + 0.5));
        // Among shapes that the prior likes about equally, 1 is the safest to compute with.
        let merit = |at: f64| self.log_prior(at) - at.abs();
        middles.max_by(|&a, &b| merit(a).total_cmp(&merit(b))).unwrap_or(self.range.0)
    }
}

/// What the clusters have in common, on scales where the prior is simple.
#[derive(Debug, Clone, Copy, Default)]
pub struct Point {
    /// ln(base shape × Weibull shape − 1). The product is above 1 so that a mean life exists.
    pub likeness: f64,
    /// The log of the base's typical life over that on which its prior is centred.
    pub level: f64,
    pub log_shape: f64,
}

impl Point {
    pub fn log_base_prior(self) -> f64 {
        let squares = ((self.likeness - LIKENESS_MEAN) / LIKENESS_SD).powi(2)
            + (self.level / LEVEL_SD).powi(2);
        -0.5 * squares - (std::f64::consts::TAU * LIKENESS_SD * LEVEL_SD).ln()
    }

    pub fn add(&mut self, other: Self, weight: f64) {
        self.likeness += weight * other.likeness;
        self.level += weight * other.level;
        self.log_shape += weight * other.log_shape;
    }
}

/// The base and the shape at the posterior's centre, and each group's exposure at that shape.
pub struct Centre {
    pub base_shape: f64,
    pub base_scale: f64,
    pub shape: f64,
    pub exposure: Vec<f64>,
}

pub struct Model {
    pub(super) failures: Vec<f64>,
    pub(super) total_failures: f64,
    pub(super) shape: Shape,
    base: BasePrior,
    pub(super) concentration: Concentration,
}

impl Model {
    pub fn new(
        failures: Vec<f64>,
        shape: Shape,
        base: BasePrior,
        concentration: Concentration,
    ) -> Result<Self> {
        let amounts = |values: &[f64]| values.iter().all(|value| (0.0..1e100).contains(value));
        let sound_shape = match &shape {
            Shape::Known { shape, exposure } => {
                shape.ln().abs() < LOG_SHAPE_REACH
                    && exposure.len() == failures.len()
                    && amounts(exposure)
            }
            Shape::Learned(LearnedShape { spells, range: (low, high), log_prior, .. }) => {
                (-LOG_SHAPE_REACH < *low && low < high && *high < LOG_SHAPE_REACH)
                    && log_prior.len() > 1
                    && log_prior.iter().all(|value| value.is_finite())
                    && spells.groups() == failures.len()
            }
        };
        require(!failures.is_empty() && amounts(&failures), "failures must be counts")?;
        require(sound_shape, "the shape or the exposure is out of range")?;
        require(concentration.is_valid(), "the concentration is out of range")?;
        let total_failures = failures.iter().sum();
        Ok(Self { failures, total_failures, shape, base, concentration })
    }

    pub fn groups(&self) -> usize {
        self.failures.len()
    }

    pub(super) fn learns_base(&self) -> bool {
        matches!(self.base, BasePrior::Learned { .. })
    }

    pub(super) fn start(&self) -> Point {
        let log_shape = match &self.shape {
            Shape::Known { shape, .. } => shape.ln(),
            Shape::Learned(learned) => learned.likeliest(),
        };
        Point { likeness: LIKENESS_MEAN, level: 0.0, log_shape }
    }

    pub(super) fn shape_at(&self, point: Point) -> f64 {
        match self.shape {
            Shape::Known { shape, .. } => shape,
            Shape::Learned(_) => point.log_shape.exp(),
        }
    }

    /// Each group as a cluster of its own.
    pub(super) fn singles(&self, point: Point, run: &Run) -> Result<Vec<Cluster>> {
        let exposure = match &self.shape {
            Shape::Known { exposure, .. } => exposure.clone(),
            Shape::Learned(learned) => {
                let mut exposure = vec![0.0; self.groups()];
                learned.spells.exposure(point.log_shape, &mut exposure, run)?;
                exposure
            }
        };
        let single = |(&failures, exposure)| Cluster { size: 1, failures, exposure };
        Ok(self.failures.iter().zip(exposure).map(single).collect())
    }

    /// `exposure` is that of all the groups, at the point's shape.
    pub(super) fn base_at(&self, point: Point, exposure: f64) -> Option<Base> {
        let weibull_shape = self.shape_at(point);
        match self.base {
            BasePrior::Known { shape, log_scale, log_unit } => {
                Base::new(shape, log_scale - weibull_shape * log_unit)
            }
            BasePrior::Learned { log_life } => {
                let lumped = || (exposure / self.total_failures.max(1.0)).ln();
                let centre = log_life.map_or_else(lumped, |log_life| weibull_shape * log_life);
                let shape = (1.0 + point.likeness.exp()) / weibull_shape;
                Base::new(shape, shape.ln() + centre + weibull_shape * point.level)
            }
        }
    }

    pub(super) fn sound_base(&self, point: Point, clusters: &[Cluster]) -> Result<Base> {
        self.base_at(point, total_exposure(clusters)).ok_or_else(|| {
            Error::Invalid("the scale of base is too far from the data's: check its unit".into())
        })
    }

    pub(super) fn centre(&self, point: Point, run: &Run) -> Result<Centre> {
        let singles = self.singles(point, run)?;
        let base = self.sound_base(point, &singles)?;
        Ok(Centre {
            base_shape: base.shape,
            base_scale: base.scale,
            shape: self.shape_at(point),
            exposure: singles.iter().map(|single| single.exposure).collect(),
        })
    }
}

pub fn total_exposure(clusters: &[Cluster]) -> f64 {
    clusters.iter().map(|cluster| cluster.exposure).sum()
}
