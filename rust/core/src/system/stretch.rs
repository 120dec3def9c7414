//! Runs of knots over which a process's reliability is one beta variable.

use super::moments::Moments;

/// Knots with no unit lost or gained between them. Their beta factors multiply to
/// Beta(`survivors`, `failures`), so a complete sample is one stretch however large it is.
#[derive(Debug, Clone, Copy, Default)]
pub struct Stretch {
    pub survivors: f64,
    pub failures: f64,
}

impl Stretch {
    /// Takes in the next knot. If that starts a new stretch, returns the one that it ends.
    #[inline]
    pub fn extend(&mut self, failures: f64, at_risk: f64) -> Option<Self> {
        if failures == 0.0 {
            return None;
        }
        let ended = (at_risk != self.survivors).then(|| std::mem::take(self));
        self.survivors = at_risk - failures;
        self.failures += failures;
        ended.filter(|ended| ended.failures > 0.0)
    }

    /// The moments of the factor, with `spare` more survivors than there are.
    pub fn moments(self, spare: f64) -> Moments {
        if self.failures > 0.0 {
            Moments::beta(self.survivors + spare, self.failures)
        } else {
            Moments::WORKING
        }
    }
}

/// The product of the factors of the knots passed so far.
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    plain: Moments,
    optimistic: Moments,
    open: Stretch,
}

impl Progress {
    pub const START: Self = Self {
        plain: Moments::WORKING,
        optimistic: Moments::WORKING,
        open: Stretch { survivors: 0.0, failures: 0.0 },
    };

    pub fn pass(&mut self, failures: &[f64], at_risk: &[f64]) {
        for (&failures, &at_risk) in failures.iter().zip(at_risk) {
            if let Some(ended) = self.open.extend(failures, at_risk) {
                self.plain = self.plain.and(ended.moments(0.0));
                self.optimistic = self.optimistic.and(ended.moments(1.0));
            }
        }
    }

    /// The moments of the reliability; if `optimistic`, with one more unit that never fails.
    pub fn moments(&self, optimistic: bool) -> Moments {
        let (closed, spare) = if optimistic { (self.optimistic, 1.0) } else { (self.plain, 0.0) };
        closed.and(self.open.moments(spare)).settled()
    }
}
