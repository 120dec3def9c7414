//! The parametric distribution on which a Dirichlet process is centred.

use std::f64::consts::PI;

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::special::{gamma_at, gamma_level, normal_at, normal_level};
use crate::numeric::{Chance, ln_gamma};
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Exponential,
    Gamma,
    Weibull,
    Lognormal,
}

impl Family {
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "exponential" => Ok(Self::Exponential),
            "gamma" => Ok(Self::Gamma),
            "weibull" => Ok(Self::Weibull),
            "lognormal" => Ok(Self::Lognormal),
            _ => Err(Error::Invalid(format!("{name:?} is not a family of distributions"))),
        }
    }
}

/// `rate` is one over the scale. A lognormal's `shape` is the standard deviation of its logarithm.
#[derive(Debug, Clone, Copy)]
pub struct Base {
    pub family: Family,
    pub rate: f64,
    pub shape: f64,
    /// ln Γ(shape), which only a gamma needs.
    pub(super) ln_gamma_shape: f64,
}

impl Base {
    pub fn new(family: Family, rate: f64, shape: f64) -> Self {
        let ln_gamma_shape = if family == Family::Gamma { ln_gamma(shape) } else { 0.0 };
        Self { family, rate, shape, ln_gamma_shape }
    }

    /// The cumulative hazard.
    #[inline]
    pub fn level(&self, age: f64) -> f64 {
        let x = self.rate * age;
        match self.family {
            Family::Exponential => x,
            Family::Gamma => gamma_level(self.shape, self.ln_gamma_shape, x),
            Family::Weibull => x.powf(self.shape),
            Family::Lognormal => normal_level(x.ln() / self.shape),
        }
    }

    /// The level at each age.
    #[inline(always)]
    pub fn levels(&self, ages: &[f64], levels: &mut [f64]) {
        let pairs = levels.iter_mut().zip(ages);
        match self.family {
            Family::Exponential => pairs.for_each(|(level, age)| *level = self.rate * age),
            _ => pairs.for_each(|(level, &age)| *level = self.level(age)),
        }
    }

    /// The age at which the cumulative hazard reaches `level`.
    #[inline(always)]
    pub fn age_at(&self, level: f64) -> f64 {
        let x = match self.family {
            Family::Exponential => level,
            Family::Gamma => gamma_at(self.shape, self.ln_gamma_shape, level),
            Family::Weibull => level.powf(1.0 / self.shape),
            Family::Lognormal => (self.shape * normal_at(level)).exp(),
        };
        x / self.rate
    }

    /// The log density of the logarithm of a life, which has no unit.
    pub fn ln_density(&self, age: f64) -> f64 {
        let (x, shape) = (self.rate * age, self.shape);
        let log = x.ln();
        match self.family {
            Family::Exponential => log - x,
            Family::Gamma => shape * log - x - self.ln_gamma_shape,
            Family::Weibull => shape.ln() + shape * log - (shape * log).exp(),
            Family::Lognormal => -0.5 * (log / shape).powi(2) - (shape * (2.0 * PI).sqrt()).ln(),
        }
    }
}

/// The chance of failing between two ages, from the chances at each.
#[inline]
pub fn mass_between(start: Chance, end: Chance) -> f64 {
    start.above(end).max(0.0)
}

/// The level of a life that is known to end between two levels.
#[inline(always)]
pub fn level_between(rng: &mut impl Rng, low: f64, high: f64) -> f64 {
    let (step, width): (f64, f64) = (rng.sample(Exp1), high - low);
    // An exponential has no memory, so its remainder is a truncated exponential.
    if width > 1e-3 {
        low + (step - width.min(f64::MAX) * f64::from((step / width) as u32)).max(0.0)
    } else if width > 0.0 {
        low - (rng.random::<f64>() * (-width).exp_m1()).ln_1p()
    } else {
        low
    }
}

/// The chance that a life which ends between two levels outlives a third between them. `onward`
/// gives the chances, once at the low level, of outliving the third and the high one.
#[inline(always)]
pub fn surviving_within(
    low: f64,
    level: f64,
    high: f64,
    onward: impl FnOnce() -> [Chance; 2],
) -> Chance {
    if level <= low {
        return Chance::WORKING;
    }
    if level >= high {
        return Chance::FAILED;
    }
    let [so_far, whole] = onward();
    let later = mass_between(so_far, whole);
    let total = so_far.fails + later;
    Chance { works: later / total, fails: so_far.fails / total }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::surviving;
    use crate::random::stream;

    #[test]
    fn the_density_is_the_slope_of_the_cdf() {
        for family in [Family::Exponential, Family::Gamma, Family::Weibull, Family::Lognormal] {
            let base = Base::new(family, 0.02, 1.7);
            for age in [3.0, 50.0, 200.0] {
                let [start, end] = [-1e-5_f64, 1e-5].map(|d| surviving(base.level(age * d.exp())));
                let slope = mass_between(start, end) / 2e-5;
                assert!((slope.ln() - base.ln_density(age)).abs() < 1e-7, "{family:?} at {age}");
                assert!((base.age_at(base.level(age)) / age - 1.0).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn levels_between_two_others_are_truncated_exponentials() {
        let mut rng = stream([3; 32], 0);
        for width in [1e-5, 0.01, 2.0, 50.0] {
            let middle = 900.0 + 0.3 * f64::min(width, 1.0);
            let chance = surviving_within(900.0, middle, 900.0 + width, || {
                [middle - 900.0, width].map(surviving)
            });
            let later =
                (0..40_000).filter(|_| level_between(&mut rng, 900.0, 900.0 + width) > middle);
            let error = (chance.works * chance.fails / 40_000.0).sqrt();
            assert!((later.count() as f64 / 40_000.0 - chance.works).abs() < 4.5 * error);
        }
    }
}
