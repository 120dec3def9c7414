//! Sums and special functions on the log scale.

pub fn ln_gamma(x: f64) -> f64 {
    libm::lgamma(x)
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
    fn ln_gamma_matches_factorials_and_its_pole() {
        assert!((ln_gamma(11.0) - 3_628_800f64.ln()).abs() < 1e-14);
        assert!((ln_gamma(1e-200) - 200.0 * 10f64.ln()).abs() < 1e-12);
    }
}
