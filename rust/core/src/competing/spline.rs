//! A smooth function tabulated on an even grid: how any SciPy distribution reaches the core.

use crate::Result;
use crate::error::require;

/// Cubic between the values, and straight beyond them.
#[derive(Debug, Clone, PartialEq)]
pub struct Spline {
    first: f64,
    step: f64,
    values: Vec<f64>,
    /// The rise over one step, at each value.
    rises: Vec<f64>,
}

impl Spline {
    pub fn new(first: f64, step: f64, values: Vec<f64>) -> Result<Self> {
        require(
            first.is_finite()
                && step > 0.0
                && step.is_finite()
                && values.len() > 1
                && values.iter().all(|v| v.is_finite()),
            "a table needs a positive step and at least two values, all finite",
        )?;
        let last = values.len() - 1;
        let rise = |at: usize| {
            let across = |reach: usize| values[at + reach] - values[at - reach];
            let smooth = match at.min(last - at) {
                0 if at == 0 => return values[1] - values[0],
                0 => return values[last] - values[last - 1],
                1 => across(1) / 2.0,
                _ => (8.0 * across(1) - across(2)) / 12.0,
            };
            // Fourth order where the table is smooth, and limited so that it never overshoots.
            let (before, after) = (values[at] - values[at - 1], values[at + 1] - values[at]);
            smooth.min(3.0 * before.min(after).max(0.0)).max(3.0 * before.max(after).min(0.0))
        };
        Ok(Self { first, step, rises: (0..=last).map(rise).collect(), values })
    }

    /// The value and the slope.
    pub fn at(&self, x: f64) -> (f64, f64) {
        let (place, last) = ((x - self.first) / self.step, self.values.len() - 1);
        if !(place > 0.0 && place < last as f64) {
            let end = if place > 0.0 { last } else { 0 };
            return (
                self.values[end] + (place - end as f64) * self.rises[end],
                self.rises[end] / self.step,
            );
        }
        let (cell, part) = (place as usize, place.fract());
        let (left, right, rise) =
            (self.rises[cell], self.rises[cell + 1], self.values[cell + 1] - self.values[cell]);
        let (square, cube) = (3.0 * rise - 2.0 * left - right, left + right - 2.0 * rise);
        (
            self.values[cell] + part * (left + part * (square + part * cube)),
            (left + part * (2.0 * square + 3.0 * part * cube)) / self.step,
        )
    }

    /// The value, held level beyond the ends of the table.
    pub fn held(&self, x: f64) -> f64 {
        self.at(x.clamp(self.first, self.first + self.step * (self.values.len() - 1) as f64)).0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_is_followed_with_its_slope() {
        let spline =
            Spline::new(-2.0, 0.02, (0..=200).map(|i| (0.02 * f64::from(i) - 2.0).exp()).collect())
                .unwrap();
        for x in [-1.234, 0.0, 0.777_f64] {
            let (value, slope) = spline.at(x);
            assert!((value / x.exp() - 1.0).abs() < 1e-9 && (slope / x.exp() - 1.0).abs() < 1e-7);
        }
        assert!((spline.held(50.0) - 2f64.exp()).abs() < 1e-12 && spline.at(50.0).0 > 300.0);
    }

    #[test]
    fn a_falling_table_mirrors_a_rising_one_and_no_step_overshoots() {
        let steps = [0.0, 0.0, 1.0, 1.01, 5.0, 5.5, 9.0, 9.0];
        let [rising, falling] = [1.0, -1.0]
            .map(|sign| Spline::new(0.0, 1.0, steps.map(|v| sign * v).to_vec()).unwrap());
        for x in (0..700).map(|at| f64::from(at) / 100.0) {
            let (value, slope) = rising.at(x);
            assert!(slope >= 0.0 && (0.0..=9.0).contains(&value), "{x}");
            assert_eq!(falling.at(x), (-value, -slope));
        }
    }
}
