//! A probability held with its complement, so that both ends keep their relative precision.

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Chance {
    pub works: f64,
    pub fails: f64,
}

impl Chance {
    pub const WORKING: Self = Self { works: 1.0, fails: 0.0 };
    pub const FAILED: Self = Self { works: 0.0, fails: 1.0 };

    pub fn new(works: f64) -> Self {
        Self { works, fails: 1.0 - works }
    }

    pub fn flipped(self) -> Self {
        Self { works: self.fails, fails: self.works }
    }

    /// Both of two independent things work.
    pub fn and(self, other: Self) -> Self {
        Self { works: self.works * other.works, fails: self.fails + self.works * other.fails }
    }

    /// At least one of two independent things works.
    pub fn or(self, other: Self) -> Self {
        self.flipped().and(other.flipped()).flipped()
    }

    /// How much more likely this is to work than `other`, taken on the side that cancels less.
    pub fn above(self, other: Self) -> f64 {
        if self.fails + other.fails < 1.0 {
            other.fails - self.fails
        } else {
            self.works - other.works
        }
    }

    /// Rebuilds the larger side from the smaller, so that rounding cannot carry it past 1.
    pub fn settled(self) -> Self {
        if self.fails < self.works {
            Self::new(self.fails).flipped()
        } else {
            Self::new(self.works)
        }
    }
}

/// The chance that 0, 1, … `count` independent units work.
pub fn binomial(count: usize, unit: Chance) -> Vec<f64> {
    // Ratios outward from the mode neither overflow nor need logarithms.
    let mode = (((count + 1) as f64 * unit.works) as usize).min(count);
    let mut chances = vec![0.0; count + 1];
    chances[mode] = 1.0;
    for k in mode..count {
        chances[k + 1] =
            chances[k] * (count - k) as f64 * unit.works / ((k + 1) as f64 * unit.fails);
    }
    for k in (0..mode).rev() {
        chances[k] =
            chances[k + 1] * (k + 1) as f64 * unit.fails / ((count - k) as f64 * unit.works);
    }
    let total: f64 = chances.iter().sum();
    chances.iter_mut().for_each(|chance| *chance /= total);
    chances
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tiny_chance_of_failure_survives_combination() {
        let part = Chance { works: 1.0, fails: 1e-30 };
        assert_eq!(part.and(part).fails, 2e-30);
        assert!((part.or(part).fails / 1e-60 - 1.0).abs() < 1e-15);
        assert_eq!(part.above(part.and(part)), 1e-30);
    }

    #[test]
    fn binomial_chances_by_hand() {
        let found = binomial(3, Chance::new(0.25));
        for (found, expected) in found.iter().zip([27.0, 27.0, 9.0, 1.0]) {
            assert!((found - expected / 64.0).abs() < 1e-15);
        }
        assert_eq!(binomial(2, Chance::WORKING), [0.0, 0.0, 1.0]);
        assert_eq!(binomial(2, Chance::FAILED), [1.0, 0.0, 0.0]);
    }
}
