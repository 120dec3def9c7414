//! The two tails and the density of a gamma distribution, at the log of its argument.
//!
//! Limits need thousands of these at large shapes, where the usual series and continued fraction
//! are slow and lose digits.

use std::f64::consts::TAU;

use crate::numeric::{STIRLING_FROM, ln_gamma, stirling_rest};

const TERMS: usize = 24;
/// The power series of η / (λ − 1) in η, where η² / 2 = λ − 1 − ln λ.
const SERIES: [f64; TERMS + 1] = {
    // That of λ − 1 follows from (λ − 1) λ′ = η λ, and so does η / (λ − 1) = λ′ − η.
    let (mut excess, mut series) = ([1.0; TERMS + 2], [1.0; TERMS + 1]);
    let mut power = 2;
    while power < TERMS + 2 {
        let (mut sum, mut other) = (excess[power - 1], 2);
        while other < power {
            sum -= other as f64 * excess[other] * excess[power + 1 - other];
            other += 1;
        }
        excess[power] = sum / (power + 1) as f64;
        series[power - 1] = power as f64 * excess[power];
        power += 1;
    }
    series[1] -= 1.0;
    series
};

pub struct Gamma {
    pub shape: f64,
    /// The log of the greatest [`Tails::density`].
    log_peak: f64,
}

pub struct Tails {
    pub below: f64,
    pub above: f64,
    /// The density of the variable's log.
    pub density: f64,
    /// The derivative of the log of `density`.
    pub slope: f64,
}

impl Gamma {
    pub fn new(shape: f64) -> Self {
        let log_peak = match shape < STIRLING_FROM {
            true => shape * (shape.ln() - 1.0) - ln_gamma(shape),
            false => 0.5 * (shape / TAU).ln() - stirling_rest(shape),
        };
        Self { shape, log_peak }
    }

    /// At the mean times exp(`log_ratio`). A tail that is surely below exp(−`depth`) counts as 0.
    pub fn tails(&self, log_ratio: f64, depth: f64) -> Tails {
        let (shape, log_ratio) = (self.shape, log_ratio.min(600.0));
        let excess = log_ratio.exp_m1();
        let fall = (excess - log_ratio).max(0.0);
        // By Chernoff's bound.
        if shape * fall > depth {
            let below = f64::from(log_ratio > 0.0);
            return Tails { below, above: 1.0 - below, density: 0.0, slope: 0.0 };
        }
        let (density, slope) = ((self.log_peak - shape * fall).exp(), -shape * excess);
        let upper = if shape < STIRLING_FROM { slope < -1.0 } else { log_ratio > 0.0 };
        let tail = if shape >= STIRLING_FROM && fall < 0.5 {
            let correction = density / shape * self.temme((2.0 * fall).sqrt().copysign(log_ratio));
            0.5 * libm::erfc((shape * fall).sqrt()) + if upper { correction } else { -correction }
        } else if upper {
            density * self.fraction(1.0 - slope)
        } else {
            density * self.series(shape * log_ratio.exp())
        }
        .min(1.0);
        let (below, above) = if upper { (1.0 - tail, tail) } else { (tail, 1.0 - tail) };
        Tails { below, above, density, slope }
    }

    /// The sum in Temme's uniform expansion, by a backward recurrence for its coefficients.
    fn temme(&self, eta: f64) -> f64 {
        let (inverse, square) = (self.shape.recip(), eta * eta);
        let (mut coefficients, mut sums) = ([0.0; 2], [0.0; 2]);
        for pair in (0..TERMS / 2).rev() {
            for odd in 0..2 {
                let power = 2 * pair + odd;
                coefficients[odd] =
                    SERIES[power + 1] + (power + 2) as f64 * inverse * coefficients[odd];
                sums[odd] = sums[odd] * square + coefficients[odd];
            }
        }
        sums[0] + eta * sums[1]
    }

    /// The lower tail over the density.
    fn series(&self, at: f64) -> f64 {
        let (mut term, mut sum, mut divisor) = (1.0, 1.0, self.shape);
        while term > 1e-16 * sum {
            divisor += 1.0;
            term *= at / divisor;
            sum += term;
        }
        sum / self.shape
    }

    /// The upper tail over the density, by Legendre's continued fraction. Its first denominator
    /// is the argument less the shape, plus 1.
    fn fraction(&self, first: f64) -> f64 {
        let mut ratio = first.recip();
        let (mut term, mut sum, mut depth) = (ratio, ratio, 0.0);
        while term.abs() > 1e-16 * sum {
            depth += 1.0;
            let carried = depth * (self.shape - depth) * ratio;
            ratio = (first + 2.0 * depth + carried).recip();
            term *= -carried * ratio;
            sum += term;
        }
        sum
    }
}
