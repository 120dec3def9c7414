//! One cluster of groups, and the gamma distribution that its rate comes from.

use std::ops::Add;

use rand::Rng;

use crate::numeric::{STIRLING_FROM, ln_gamma, ln_rising, stirling_rest};
use crate::random::log_gamma;

const LN_ROOT_TWO_PI: f64 = 0.918_938_533_204_672_8;

/// All that the likelihood needs of some groups.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Cluster {
    pub size: usize,
    pub failures: f64,
    pub exposure: f64,
}

impl Add for Cluster {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            size: self.size + other.size,
            failures: self.failures + other.failures,
            exposure: self.exposure + other.exposure,
        }
    }
}

/// The inverse-gamma distribution of a cluster's reciprocal rate.
#[derive(Debug, Clone, Copy)]
pub struct Base {
    pub shape: f64,
    pub scale: f64,
    log_constant: f64,
}

impl Base {
    /// `None` if the scale is too far from 1 to compute with.
    pub fn new(shape: f64, log_scale: f64) -> Option<Self> {
        let log_constant = shape * log_scale - ln_gamma(shape);
        (log_scale.abs() < 690.0 && log_constant.is_finite()).then(|| Self {
            shape,
            scale: log_scale.exp(),
            log_constant,
        })
    }

    /// The cluster's likelihood, with its rate integrated out.
    pub fn log_marginal(&self, cluster: Cluster) -> f64 {
        let (shape, scale) = self.updated(cluster);
        self.log_constant
            + if shape < STIRLING_FROM {
                ln_gamma(shape) - shape * scale.ln()
            } else {
                (shape - 0.5) * shape.ln() - shape * (1.0 + scale.ln())
                    + (LN_ROOT_TWO_PI + stirling_rest(shape))
            }
    }

    /// The density of a log rate.
    pub fn log_density(&self, log_rate: f64) -> f64 {
        self.log_constant + self.shape * log_rate - self.scale * log_rate.exp()
    }

    pub fn updated(&self, cluster: Cluster) -> (f64, f64) {
        (self.shape + cluster.failures, self.scale + cluster.exposure)
    }

    pub fn draw_log_rate(&self, cluster: Cluster, rng: &mut impl Rng) -> f64 {
        let (shape, scale) = self.updated(cluster);
        log_gamma(rng, shape) - scale.ln()
    }

    /// The expected mean life and its expected square, given the cluster.
    pub fn life_moments(&self, cluster: Cluster, weibull_shape: f64) -> [f64; 2] {
        let (shape, scale) = self.updated(cluster);
        if weibull_shape == 1.0 && shape > 2.0 {
            let mean = scale / (shape - 1.0);
            return [mean, mean * scale / (shape - 2.0)];
        }
        let power = weibull_shape.recip();
        let log_size = ln_gamma(1.0 + power) + power * scale.ln();
        [1.0, 2.0].map(|order| match shape - order * power {
            left if left > 0.0 => (order * log_size - ln_rising(left, order * power)).exp(),
            _ => f64::INFINITY,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_marginal_is_a_product_of_one_step_predictions() {
        // With all exposure spent first, failure j + 1 has the density (a + j) / (b + T).
        let base = Base::new(3.0, 2f64.ln()).unwrap();
        let mut expected = 3.0 * (2f64 / 7.0).ln();
        for failures in (0..40).map(f64::from) {
            let found = base.log_marginal(Cluster { size: 1, failures, exposure: 5.0 });
            assert!((found - expected).abs() < 1e-12, "{failures}");
            expected += ((3.0 + failures) / 7.0).ln();
        }
    }
}
