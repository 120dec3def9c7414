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

/// The product of the factors of the knots passed so far: as they are, and with one more unit
/// that never fails.
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    closed: [Moments; 2],
    open: [Stretch; 2],
}

impl Progress {
    pub const START: Self = Self {
        closed: [Moments::WORKING; 2],
        open: [Stretch { survivors: 0.0, failures: 0.0 }; 2],
    };

    /// `failures` holds those of the plain product, and those of the optimistic one.
    pub fn pass(&mut self, failures: [&[f64]; 2], at_risk: &[f64]) {
        for ((&plain, &hopeful), &at_risk) in failures[0].iter().zip(failures[1]).zip(at_risk) {
            for (spare, failures) in [plain, hopeful].into_iter().enumerate() {
                if let Some(ended) = self.open[spare].extend(failures, at_risk) {
                    self.closed[spare] = self.closed[spare].and(ended.moments(spare as f64));
                }
            }
        }
    }

    pub fn moments(&self, optimistic: bool) -> Moments {
        let spare = usize::from(optimistic);
        self.closed[spare].and(self.open[spare].moments(spare as f64)).settled()
    }
}
