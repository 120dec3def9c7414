//! What all the models share, tested through its public items.

mod diagnostics;
mod lifetimes;
mod numeric;
mod random;
mod slice;

/// Checks the mean of independent draws, to 4.5 standard errors.
#[track_caller]
fn assert_mean(draws: &[f64], mean: f64, variance: f64) {
    let size = draws.len() as f64;
    let found = draws.iter().sum::<f64>() / size;
    assert!((found - mean).abs() < 4.5 * (variance / size).sqrt(), "{found}, expected {mean}");
}
