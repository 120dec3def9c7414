//! Priors on a type's rate, shape and precision, and the steps that update them.

use rand::{Rng, RngExt};

use super::base::{Base, Family};
use crate::Result;
use crate::error::require;
use crate::numeric::ln_rising;
use crate::sampling::slice_step_on_grid;

/// A prior on a positive number v. The density of ln v is proportional to
/// v^`power` · exp(−`decay`·v − `inverse_decay`/v − `curvature`·(ln v − `centre`)²), within its range.
/// That covers the gamma, inverse gamma, lognormal, uniform and log-uniform.
#[derive(Debug, Clone, Copy, Default)]
pub struct Belief {
    pub start: f64,
    /// Equal ends mean that the number is known.
    pub range: (f64, f64),
    pub power: f64,
    pub decay: f64,
    pub inverse_decay: f64,
    pub curvature: f64,
    pub centre: f64,
}

impl Belief {
    pub fn known(value: f64) -> Self {
        Self { start: value, range: (value, value), ..Self::default() }
    }

    fn is_known(&self) -> bool {
        self.range.0 == self.range.1
    }

    fn holds(&self, value: f64) -> bool {
        self.range.0 <= value && value <= self.range.1
    }

    /// The log density at `log`, plus `likelihood` of the number itself.
    fn posterior(&self, log: f64, likelihood: impl FnOnce(f64) -> f64) -> f64 {
        let value = log.exp();
        if !self.holds(value) {
            return f64::NEG_INFINITY;
        }
        self.power * log
            - self.decay * value
            - self.inverse_decay / value
            - self.curvature * (log - self.centre).powi(2)
            + likelihood(value)
    }

    fn step(
        &self,
        rng: &mut impl Rng,
        value: f64,
        width: f64,
        mut likelihood: impl FnMut(f64) -> f64,
    ) -> f64 {
        if self.is_known() {
            return value;
        }
        let grid = (self.start.ln(), width);
        let log =
            slice_step_on_grid(rng, value.ln(), grid, |log| self.posterior(log, &mut likelihood));
        log.exp().clamp(self.range.0, self.range.1)
    }
}

/// A mixture of Dirichlet processes. An infinite precision is the parametric model.
#[derive(Debug, Clone, Copy)]
pub struct Prior {
    pub family: Family,
    pub rate: Belief,
    pub shape: Belief,
    pub precision: Belief,
}

/// The distinct lives of one type, which are a sample from its base.
#[derive(Default)]
pub(super) struct Distinct {
    sums: Sums,
    /// Each is an age and a count. An exponential needs only the sums, so its lists stay empty.
    failures: Vec<(f64, f64)>,
    /// The latest first.
    survivors: Vec<(f64, f64)>,
    is_listed: bool,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    failures: f64,
    failure_ages: f64,
    survivor_ages: f64,
}

impl Distinct {
    pub fn clear(&mut self, family: Family) {
        (self.sums, self.is_listed) = (Sums::default(), family != Family::Exponential);
        self.failures.clear();
        self.survivors.clear();
    }

    pub fn failures(&self) -> f64 {
        self.sums.failures
    }

    /// Adds `count` lives that end at an age. It may be 0.
    #[inline(always)]
    pub fn fail(&mut self, age: f64, count: u32) {
        let count = f64::from(count);
        self.sums.failures += count;
        self.sums.failure_ages += count * age;
        if self.is_listed && count > 0.0 {
            self.failures.push((age, count));
        }
    }

    /// Adds lives that are known only to pass their ages, the latest first.
    #[inline(always)]
    pub fn outlive(&mut self, ages: impl Iterator<Item = f64> + Clone) {
        self.sums.survivor_ages += ages.clone().sum::<f64>();
        if !self.is_listed {
            return;
        }
        for age in ages {
            match self.survivors.last_mut() {
                Some(last) if last.0 == age => last.1 += 1.0,
                _ => self.survivors.push((age, 1.0)),
            }
        }
    }
}

impl Prior {
    pub(super) fn check(&self) -> Result<()> {
        let sound = |belief: &Belief| belief.range.0 > 0.0 && belief.holds(belief.start);
        require(
            [self.rate, self.shape, self.precision].iter().all(sound),
            "a prior has a bad range",
        )
    }

    pub(super) fn is_parametric(&self) -> bool {
        self.precision.start.is_infinite()
    }

    /// Antoniak's update: the precision sees only how many of the lives are distinct.
    #[inline]
    pub(super) fn next_precision(
        &self,
        rng: &mut impl Rng,
        precision: f64,
        distinct: f64,
        lives: f64,
    ) -> f64 {
        if self.precision.is_known() {
            return precision;
        }
        self.precision
            .step(rng, precision, 1.5, |value| distinct * value.ln() - ln_rising(value, lives))
    }

    pub(super) fn next_base(&self, rng: &mut impl Rng, base: Base, lives: &Distinct) -> Base {
        if let Some(rate) = self.conjugate_rate(rng, base, lives) {
            let base = Base { rate, ..base };
            return if self.shape.is_known() { base } else { self.sliced(rng, base, lives) };
        }
        self.sliced(rng, base, lives)
    }

    fn conjugate_rate(&self, rng: &mut impl Rng, base: Base, lives: &Distinct) -> Option<f64> {
        let belief = &self.rate;
        let fits = self.family == Family::Exponential
            || (self.family == Family::Gamma && lives.survivors.is_empty());
        if !fits || belief.decay == 0.0 || belief.inverse_decay != 0.0 || belief.curvature != 0.0 {
            return None;
        }
        let Sums { failures: count, failure_ages, survivor_ages } = lives.sums;
        let exposure = failure_ages + survivor_ages;
        let gamma = rand_distr::Gamma::new(belief.power + count * base.shape, 1.0).ok()?;
        let rate = rng.sample::<f64, _>(gamma) / (belief.decay + exposure);
        Some(if belief.holds(rate) { rate } else { base.rate })
    }

    fn sliced(&self, rng: &mut impl Rng, base: Base, lives: &Distinct) -> Base {
        let mut likelihood = Likelihood::new(self.family, lives);
        let width = 3.0 / (1.0 + likelihood.count).sqrt();
        let (rate, shape) = if self.rate.is_known() || self.shape.is_known() {
            let density = |shape| likelihood.at(base.rate, shape);
            (base.rate, self.shape.step(rng, base.shape, width, density))
        } else {
            self.along_the_ridge(rng, base, width, &mut likelihood)
        };
        let spread = match self.family {
            Family::Exponential => 1.0,
            Family::Gamma => 1.0 / shape.sqrt(),
            Family::Weibull => 1.0 / shape,
            Family::Lognormal => shape,
        };
        // The rate goes last, since its step sheds the rounding errors that the lives passed to it.
        // They would grow from sweep to sweep, until another time unit gave another chain.
        let rate = self.rate.step(rng, rate, width * spread, |rate| likelihood.at(rate, shape));
        Base::new(self.family, rate, shape)
    }

    /// Rate and shape lie along a ridge, so the shape moves with the rate in tow: a gamma keeps its
    /// mean, and the others their reliability at a typical failure.
    fn along_the_ridge(
        &self,
        rng: &mut impl Rng,
        base: Base,
        width: f64,
        likelihood: &mut Likelihood,
    ) -> (f64, f64) {
        let (log_rate, has_failures) = (base.rate.ln(), likelihood.count > 0.0);
        let pivot = likelihood.log_pivot + log_rate;
        // The log of the rate, and that of its Jacobian.
        let in_tow = |shape: f64| {
            let ratio = shape / base.shape;
            let stretch = match self.family {
                Family::Weibull if has_failures => 1.0 / ratio,
                Family::Lognormal if has_failures => ratio,
                Family::Gamma => return (log_rate + ratio.ln(), 0.0),
                _ => 1.0,
            };
            (log_rate + pivot * (stretch - 1.0), stretch.ln())
        };
        let shape = self.shape.step(rng, base.shape, width, |shape| {
            let (log_rate, ln_stretch) = in_tow(shape);
            self.rate.posterior(log_rate, |rate| likelihood.at(rate, shape)) + ln_stretch
        });
        (in_tow(shape).0.exp().clamp(self.rate.range.0, self.rate.range.1), shape)
    }
}

/// The likelihood of distinct lives, from as few sums as the family allows.
struct Likelihood<'a> {
    family: Family,
    lives: &'a Distinct,
    count: f64,
    /// The mean log age of the failures, and the sum of squares about it.
    log_pivot: f64,
    log_squares: f64,
    failure_ages: f64,
    /// For a Weibull: every log age less the pivot, with its count.
    logs: Vec<(f64, f64)>,
    /// The last shape asked about, and the sum of (age / pivot)^shape.
    powers: (f64, f64),
}

impl<'a> Likelihood<'a> {
    fn new(family: Family, lives: &'a Distinct) -> Self {
        let Sums { failures: count, failure_ages, survivor_ages } = lives.sums;
        let mut own = Self {
            family,
            lives,
            count,
            log_pivot: 0.0,
            log_squares: 0.0,
            failure_ages,
            logs: Vec::new(),
            powers: (f64::NAN, 0.0),
        };
        if family == Family::Exponential {
            own.powers = (1.0, failure_ages + survivor_ages);
            return own;
        }
        let logged = |&(age, count): &(f64, f64)| (age.ln(), count);
        own.logs = lives.failures.iter().map(logged).collect();
        own.log_pivot = match lives.survivors.first() {
            Some(latest) if count == 0.0 => latest.0.ln(),
            _ => own.logs.iter().map(|l| l.0 * l.1).sum::<f64>() / f64::max(count, 1.0),
        };
        own.log_squares = own.logs.iter().map(|l| l.1 * (l.0 - own.log_pivot).powi(2)).sum();
        if family == Family::Weibull {
            own.logs.extend(lives.survivors.iter().map(logged));
            own.logs.iter_mut().for_each(|life| life.0 -= own.log_pivot);
        }
        own
    }

    fn at(&mut self, rate: f64, shape: f64) -> f64 {
        let log = rate.ln() + self.log_pivot;
        let base = Base::new(self.family, rate, shape);
        let survivors = || self.lives.survivors.iter().map(|l| l.1 * base.level(l.0)).sum::<f64>();
        match self.family {
            Family::Exponential => self.count * log - rate * self.powers.1,
            Family::Weibull => {
                if self.powers.0 != shape {
                    self.powers =
                        (shape, self.logs.iter().map(|l| l.1 * (shape * l.0).exp()).sum());
                }
                self.count * (shape.ln() + shape * log) - (shape * log + self.powers.1.ln()).exp()
            }
            Family::Gamma => {
                self.count * (shape * log - base.ln_gamma_shape)
                    - rate * self.failure_ages
                    - survivors()
            }
            Family::Lognormal => {
                let squares = self.log_squares + self.count * log * log;
                -0.5 * squares / (shape * shape) - self.count * shape.ln() - survivors()
            }
        }
    }
}
