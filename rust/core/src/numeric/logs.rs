//! Sums and special functions on the log scale.

/// From here on, Stirling's series is good to the last digit or two.
pub const STIRLING_FROM: f64 = 12.0;

pub fn ln_gamma(x: f64) -> f64 {
    libm::lgamma(x)
}

/// What ln Γ(x) has beyond Stirling's formula, from [`STIRLING_FROM`] on.
#[inline]
pub fn stirling_rest(x: f64) -> f64 {
    let inverse = x.recip();
    let square = inverse * inverse;
    let late = 1.0 / 1260.0 - square * (1.0 / 1680.0 - square / 1188.0);
    inverse * (1.0 / 12.0 - square * (1.0 / 360.0 - square * late))
}

/// ln Γ(x + steps) − ln Γ(x), which keeps its digits when x is huge.
pub fn ln_rising(x: f64, steps: f64) -> f64 {
    let end = x + steps;
    if x < STIRLING_FROM {
        return ln_gamma(end) - ln_gamma(x);
    }
    (x - 0.5) * (steps / x).ln_1p() + steps * (end.ln() - 1.0) + stirling_rest(end)
        - stirling_rest(x)
}

/// ln Σ exp(term); minus infinity for no terms.
pub fn log_sum_exp(terms: &[f64]) -> f64 {
    let largest = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if largest.is_infinite() {
        return largest;
    }
    largest + terms.iter().map(|term| (term - largest).exp()).sum::<f64>().ln()
}

/// ln(exp(a) + exp(b)).
pub fn log_add(a: f64, b: f64) -> f64 {
    let (small, large) = if a < b { (a, b) } else { (b, a) };
    if large.is_infinite() { large } else { large + (small - large).exp().ln_1p() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn log_sums_neither_overflow_nor_give_nan() {
        assert!((log_sum_exp(&[1e4, 1e4, f64::NEG_INFINITY]) - 1e4 - 2f64.ln()).abs() < 1e-11);
        assert!((log_add(-1e4, -1e4 + 3f64.ln()) + 1e4 - 4f64.ln()).abs() < 1e-11);
        assert_eq!(log_sum_exp(&[]), f64::NEG_INFINITY);
        assert_eq!(log_add(f64::NEG_INFINITY, f64::NEG_INFINITY), f64::NEG_INFINITY);
    }

    #[test]
    fn rising_factorials_match_their_products() {
        for x in [1e-9, 0.5, 11.9, 12.0, 300.0, 1e15, 1e300] {
            let product: f64 = (0..7).map(|step| (x + f64::from(step)).ln()).sum();
            assert!((ln_rising(x, 7.0) - product).abs() < 1e-13 * (1.0 + product.abs()), "{x}");
        }
    }

    #[test]
    fn ln_gamma_matches_factorials_and_its_pole() {
        assert!((ln_gamma(11.0) - 3_628_800f64.ln()).abs() < 1e-14);
        assert!((ln_gamma(1e-200) - 200.0 * 10f64.ln()).abs() < 1e-12);
    }
}
