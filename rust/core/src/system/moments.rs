//! The mean and variance of an uncertain reliability, combined without cancellation.

use crate::numeric::Chance;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moments {
    pub mean: Chance,
    pub variance: f64,
}

impl Moments {
    pub const WORKING: Self = Self { mean: Chance::WORKING, variance: 0.0 };
    pub const FAILED: Self = Self { mean: Chance::FAILED, variance: 0.0 };

    /// Those of Beta(`works`, `fails`). Either shape may be zero, but not both.
    pub fn beta(works: f64, fails: f64) -> Self {
        let total = works + fails;
        let mean = Chance { works: works / total, fails: fails / total };
        Self { mean, variance: mean.works * mean.fails / (total + 1.0) }
    }

    /// The shapes of the beta distribution with these moments, if the variance is not zero.
    pub fn shapes(self) -> Option<(f64, f64)> {
        let total = self.mean.works * self.mean.fails / self.variance - 1.0;
        let total = total.is_finite().then(|| total.max(1e-12))?;
        Some((total * self.mean.works, total * self.mean.fails))
    }

    /// Two independent things in series.
    pub fn and(self, other: Self) -> Self {
        let (own, others) = (self.mean.works.powi(2), other.mean.works.powi(2));
        let variance = product_covariance((self.variance, own), (other.variance, others));
        Self { mean: self.mean.and(other.mean), variance }
    }

    /// Two independent things in parallel.
    pub fn or(self, other: Self) -> Self {
        self.flipped().and(other.flipped()).flipped()
    }

    pub fn flipped(self) -> Self {
        Self { mean: self.mean.flipped(), ..self }
    }

    pub fn settled(self) -> Self {
        Self { mean: self.mean.settled(), ..self }
    }

    /// The variance over the squared mean, or zero where the mean is.
    pub fn relative_variance(self) -> f64 {
        if self.mean.works > 0.0 { self.variance / self.mean.works / self.mean.works } else { 0.0 }
    }
}

/// Cov(AB, A′B′) for (A, A′) independent of (B, B′), each given as (covariance, product of means).
pub fn product_covariance(a: (f64, f64), b: (f64, f64)) -> f64 {
    a.0 * (b.0 + b.1) + b.0 * a.1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chained_betas_make_a_beta() {
        // Beta(a + b, c) · Beta(a, b) is Beta(a, b + c), at any scale.
        for units in [5.0, 1e12] {
            let product = Moments::beta(units + 2.0, 1.0).and(Moments::beta(units, 2.0));
            let (works, fails) = product.shapes().unwrap();
            assert!((works / units - 1.0).abs() < 1e-13 && (fails - 3.0).abs() < 1e-13);
        }
    }

    #[test]
    fn two_uniform_parts_in_parallel() {
        // F is a product of two uniforms: mean 1/4, second moment 1/9.
        let both = Moments::beta(1.0, 1.0).or(Moments::beta(1.0, 1.0));
        assert_eq!(both.mean.fails, 0.25);
        assert!((both.variance - (1.0 / 9.0 - 1.0 / 16.0)).abs() < 1e-16);
    }
}
