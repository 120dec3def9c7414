//! Special functions on the log scale, where the libraries' own underflow.

use std::f64::consts::{PI, SQRT_2};

use statrs::function::erf::erfc_inv;

const MOST_TERMS: usize = 20_000;
/// Past this many standard deviations, the normal tail comes from its asymptotic series.
const FAR_TAIL: f64 = 30.0;

/// −ln P(Z > z) for a standard normal.
pub fn normal_level(z: f64) -> f64 {
    if z < 0.0 {
        -(-0.5 * libm::erfc(-z / SQRT_2)).ln_1p()
    } else if z < FAR_TAIL {
        -(0.5 * libm::erfc(z / SQRT_2)).ln()
    } else {
        let w = 1.0 / (z * z);
        0.5 * z * z + (z * (2.0 * PI).sqrt()).ln()
            - (w * (-1.0 + w * (3.0 + w * (-15.0 + w * 105.0)))).ln_1p()
    }
}

/// The inverse of [`normal_level`].
pub fn normal_at(level: f64) -> f64 {
    if level < 0.5 {
        -SQRT_2 * erfc_inv(-2.0 * (-level).exp_m1())
    } else if level < 600.0 || level.is_infinite() {
        SQRT_2 * erfc_inv(2.0 * (-level).exp())
    } else {
        (0..4).fold((2.0 * level).sqrt(), |z, _| z - (normal_level(z) - level) / (z + 1.0 / z))
    }
}

/// −ln P(X > x) for a gamma with unit scale, given the ln Γ of its shape.
pub fn gamma_level(shape: f64, ln_gamma_shape: f64, x: f64) -> f64 {
    if x == 0.0 || x.is_infinite() {
        return x;
    }
    let ln_front = shape * x.ln() - x - ln_gamma_shape;
    if x < shape + 1.0 {
        let (mut term, mut sum) = (1.0 / shape, 1.0 / shape);
        for step in 1..MOST_TERMS {
            term *= x / (shape + step as f64);
            sum += term;
            if term < sum * f64::EPSILON {
                break;
            }
        }
        return -(-(sum * ln_front.exp()).min(1.0 - f64::EPSILON)).ln_1p();
    }
    // Legendre's continued fraction, by Lentz's method.
    let mut denominator = x + 1.0 - shape;
    let (mut forward, mut backward, mut fraction) = (denominator, 0.0, denominator);
    for step in (1..MOST_TERMS).map(|step| step as f64) {
        let numerator = step * (shape - step);
        denominator += 2.0;
        backward = 1.0 / (denominator + numerator * backward);
        forward = denominator + numerator / forward;
        fraction *= forward * backward;
        if (forward * backward - 1.0).abs() < 4.0 * f64::EPSILON {
            break;
        }
    }
    fraction.ln() - ln_front
}

/// The inverse of [`gamma_level`], by Newton's method on logarithms, within a bracket.
pub fn gamma_at(shape: f64, ln_gamma_shape: f64, level: f64) -> f64 {
    if level == 0.0 || level.is_infinite() {
        return level;
    }
    // The cdf is below x^shape / Γ(shape + 1), and the tail below 2^shape · exp(−x / 2).
    let mut low = ((-(-level).exp_m1()).ln() + ln_gamma_shape + shape.ln()) / shape;
    let mut high = (2.0 * (level + shape)).ln();
    if low < -40.0 {
        return low.exp();
    }
    let cube_root = 1.0 - 1.0 / (9.0 * shape) + normal_at(level) / (3.0 * shape.sqrt());
    let mut log = (shape.ln() + 3.0 * cube_root.max(0.0).ln()).max(low).min(high);
    for _ in 0..100 {
        let x = log.exp();
        let found = gamma_level(shape, ln_gamma_shape, x);
        *(if found < level { &mut low } else { &mut high }) = log;
        let slope = (shape * log - x - ln_gamma_shape + found).exp() / found;
        let step = (level / found).ln() / slope;
        if step.abs() < 1e-8 {
            return (log + step).exp();
        }
        log = if low < log + step && log + step < high { log + step } else { (low + high) / 2.0 };
    }
    log.exp()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::ln_gamma;

    #[test]
    fn levels_invert_in_both_tails() {
        for level in [1e-25, 1e-3, 0.49, 0.7, 30.0, 599.0, 601.0, 1e6] {
            assert!((normal_level(normal_at(level)) / level - 1.0).abs() < 1e-8, "{level}");
            for shape in [0.1, 1.0, 3.3, 900.0] {
                let x = gamma_at(shape, ln_gamma(shape), level);
                let found = gamma_level(shape, ln_gamma(shape), x);
                assert!((found / level - 1.0).abs() < 1e-8, "{shape}, {level}: {found}");
            }
        }
    }
}
