//! The tails and quantiles of a rate whose posterior is a mixture of gamma distributions.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::erfc_inv;

use super::gamma::Gamma;

/// The share of a tail's probability that may be left out when its quantile is sought.
const LOST_SHARE: f64 = 1e-8;
const MOST_STEPS: usize = 200;

struct Part {
    weight: f64,
    log_weight: f64,
    gamma: Gamma,
    log_mean: f64,
}

pub struct Mixture(Vec<Part>);

impl Mixture {
    /// Each part is a weight, a shape and a log reciprocal scale. The weights add up to 1.
    pub fn new(parts: impl Iterator<Item = [f64; 3]>) -> Self {
        let part = |[weight, shape, log_exposure]: [f64; 3]| Part {
            weight,
            log_weight: weight.ln(),
            gamma: Gamma::new(shape),
            log_mean: shape.ln() - log_exposure,
        };
        Self(parts.map(part).collect())
    }

    pub fn chance_above(&self, log_rate: f64) -> f64 {
        self.at(log_rate, true, f64::MIN_POSITIVE)[0]
    }

    /// The log rate's median, and its upper and lower limits with `tail` beyond each.
    pub fn log_limits(&self, tail: f64) -> [f64; 3] {
        let median = self.quantile(0.5, false);
        [median, self.quantile(tail, true).max(median), self.quantile(tail, false).min(median)]
    }

    /// One tail's probability, the log rate's density, and the density's derivative. The
    /// probability may be out by `lost`.
    fn at(&self, log_rate: f64, upper: bool, lost: f64) -> [f64; 3] {
        let depth = (self.0.len() as f64).ln() - lost.ln();
        let (mut tail, mut density, mut derivative) = (0.0, 0.0, 0.0);
        for Part { weight, log_weight, gamma, log_mean } in &self.0 {
            let own = gamma.tails(log_rate - log_mean, depth + log_weight);
            tail += weight * if upper { own.above } else { own.below };
            density += weight * own.density;
            derivative += weight * own.density * own.slope;
        }
        [tail.min(1.0), density, derivative]
    }

    fn mean_of(&self, value: impl Fn(&Part) -> f64) -> f64 {
        self.0.iter().map(|part| part.weight * value(part)).sum()
    }

    /// By Halley's method on the normal score, which is nearly linear in the log rate.
    fn quantile(&self, chance: f64, upper: bool) -> f64 {
        let score_of = |chance: f64| erfc_inv(2.0 * chance) * if upper { SQRT_2 } else { -SQRT_2 };
        let middle = self.mean_of(|part| part.log_mean);
        let mut reach =
            self.mean_of(|part| part.gamma.shape.recip() + (part.log_mean - middle).powi(2)).sqrt();
        let sharpest = self.0.iter().map(|part| part.gamma.shape).fold(0.0, f64::max);
        let (wanted, narrowest) = (score_of(chance), reach.min(sharpest.sqrt().recip()));
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        let mut at = middle + wanted * reach;
        for _ in 0..MOST_STEPS {
            let [tail, density, derivative] = self.at(at, upper, LOST_SHARE * chance);
            let score = score_of(tail);
            let miss = wanted - score;
            *(if miss > 0.0 { &mut low } else { &mut high }) = at;
            let mut step = miss * (-0.5 * score * score).exp() / TAU.sqrt() / density;
            let bend = step * derivative / density + score * miss;
            if bend.abs() < 1.0 {
                step /= 1.0 + bend / 2.0;
            }
            // The error is then about the cube of what is left.
            if (bend.abs() < 1e-3 && miss.abs() < 1e-3 && step.abs() < 1e-2 * narrowest)
                || (miss.abs() < 1e-5 && step.abs() < 1e-5 * reach)
            {
                return at + step;
            }
            let halfway = low.midpoint(high);
            if step.abs() < reach && low < at + step && at + step < high {
                at += step;
            } else if high - low == f64::INFINITY {
                (at, reach) = (at + reach.copysign(miss), 2.0 * reach);
            } else if low < halfway && halfway < high {
                at = halfway;
            } else {
                break;
            }
        }
        at
    }
}
