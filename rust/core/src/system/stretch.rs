//! Runs of knots over which a process's reliability is one beta variable.

use super::moments::Moments;
use crate::numeric::vectorised;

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

    /// The same for a part. It is quick where each knot has one failure and loses no other unit.
    pub fn pass_many(&mut self, failures: &[f64], at_risk: &[f64]) {
        let links = failures.iter().zip(at_risk).zip(&at_risk[1..]);
        let unbroken = vectorised(
            #[inline(always)]
            || {
                links.fold(true, |all, ((&failed, units), &next)| {
                    all & (failed == 1.0) & (units - 1.0 == next)
                })
            },
        );
        let mut from = 0;
        if unbroken && at_risk.len() > 2 {
            self.pass([&failures[..1]; 2], &at_risk[..1]);
            from = at_risk.len() - 1;
            for open in &mut self.open {
                (open.survivors, open.failures) =
                    (at_risk[from], open.failures + (from - 1) as f64);
            }
        }
        self.pass([&failures[from..]; 2], &at_risk[from..]);
    }

    pub fn moments(&self, optimistic: bool) -> Moments {
        let spare = usize::from(optimistic);
        self.closed[spare].and(self.open[spare].moments(spare as f64)).settled()
    }
}
