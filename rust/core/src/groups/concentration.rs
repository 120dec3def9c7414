//! The prior of a partition, with the concentration integrated out.

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use crate::numeric::{ln_gamma, ln_rising};
use crate::random::choose;

/// How readily a group starts a cluster of its own. If it is infinite, every group does.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Concentration {
    Known(f64),
    Gamma { shape: f64, rate: f64 },
}

impl Concentration {
    pub(super) fn is_valid(self) -> bool {
        match self {
            Self::Known(value) => value > 0.0,
            Self::Gamma { shape, rate } => {
                (1e-6..=1e9).contains(&shape) && (1e-13..=1e13).contains(&rate)
            }
        }
    }

    pub(super) fn keeps_apart(self) -> bool {
        self == Self::Known(f64::INFINITY)
    }
}

/// A partition's prior is a factor for its number of clusters, times Π (size − 1)!.
pub struct PartitionPrior {
    concentration: Concentration,
    groups: usize,
    by_count: Vec<Option<GivenCount>>,
}

impl PartitionPrior {
    pub fn new(concentration: Concentration, groups: usize) -> Self {
        Self { concentration, groups, by_count: Vec::new() }
    }

    /// The factor for `clusters`: the prior mean of α^clusters Γ(α) / Γ(α + groups).
    pub fn log_factor(&mut self, clusters: usize) -> f64 {
        match self.concentration {
            Concentration::Known(value) => {
                (clusters - 1) as f64 * value.ln() - ln_rising(value + 1.0, self.others())
            }
            Concentration::Gamma { shape, rate } => self.given(clusters, shape, rate).log_factor,
        }
    }

    /// What one more cluster multiplies the prior by. A first cluster has no rival.
    pub fn log_opening(&mut self, clusters: usize) -> f64 {
        match self.concentration {
            _ if clusters == 0 => 0.0,
            Concentration::Known(value) => value.ln(),
            Concentration::Gamma { .. } => {
                self.log_factor(clusters + 1) - self.log_factor(clusters)
            }
        }
    }

    /// An independent draw of the concentration, given the number of clusters.
    pub fn draw(&mut self, clusters: usize, rng: &mut impl Rng) -> f64 {
        match self.concentration {
            Concentration::Known(value) => value,
            Concentration::Gamma { shape, rate } => self.given(clusters, shape, rate).draw(rng),
        }
    }

    fn others(&self) -> f64 {
        (self.groups - 1) as f64
    }

    fn given(&mut self, clusters: usize, shape: f64, rate: f64) -> &GivenCount {
        let density = Density { power: shape + (clusters - 1) as f64, rate, others: self.others() };
        if self.by_count.len() <= clusters {
            self.by_count.resize_with(clusters + 1, || None);
        }
        self.by_count[clusters]
            .get_or_insert_with(|| GivenCount::new(density, shape * rate.ln() - ln_gamma(shape)))
    }
}

/// The density of the log concentration given a number of clusters. Its log is concave.
#[derive(Clone, Copy)]
struct Density {
    power: f64,
    rate: f64,
    others: f64,
}

impl Density {
    fn log(self, at: f64) -> f64 {
        let value = at.min(300.0).exp();
        self.power * at.min(300.0) - self.rate * value - ln_rising(value + 1.0, self.others)
    }

    fn mode(self) -> f64 {
        let (mut low, mut high) = (-60.0, 60.0);
        while high - low > 1e-8 {
            let third = (high - low) / 3.0;
            if self.log(low + third) < self.log(high - third) {
                low += third
            } else {
                high -= third
            }
        }
        low
    }
}

struct GivenCount {
    density: Density,
    mode: f64,
    peak: f64,
    /// On each side, a signed distance from the mode, and the fall in log density there.
    shoulders: [(f64, f64); 2],
    log_factor: f64,
}

impl GivenCount {
    fn new(density: Density, log_constant: f64) -> Self {
        const STEP: f64 = 1.0 / 48.0;
        let mode = density.mode();
        let peak = density.log(mode);
        let fall = |distance: f64| peak - density.log(mode + distance);
        let shoulders = [-1e-6, 1e-6].map(|mut distance| {
            while fall(distance) < 1.0 {
                distance *= 2.0;
            }
            (distance, fall(distance))
        });
        // The trapezoid rule on a sinh scale reaches the very long tail of a vague prior.
        let width = shoulders[1].0.min(1.0);
        let side = |sign: f64| -> f64 {
            let places = (1..).map(|step| sign * STEP * f64::from(step));
            let terms = places.map(|t| t.cosh() * (-fall(width * t.sinh())).exp());
            terms.take_while(|&term| term > 1e-17).sum()
        };
        let area = width * STEP * (1.0 + side(-1.0) + side(1.0));
        Self { density, mode, peak, shoulders, log_factor: log_constant + peak + area.ln() }
    }

    /// By rejection: concavity keeps the density under a flat top with exponential tails.
    fn draw(&self, rng: &mut impl Rng) -> f64 {
        let [(left, _), (right, _)] = self.shoulders;
        let tails = self.shoulders.map(|(distance, fall)| distance.abs() / fall * (-fall).exp());
        loop {
            let (distance, envelope) = match choose(rng, &[tails[0], tails[1], right - left]) {
                2 => (left + (right - left) * rng.random::<f64>(), 0.0),
                side => {
                    let (distance, fall) = self.shoulders[side];
                    let further = fall + rng.sample::<f64, _>(Exp1);
                    (distance * further / fall, further)
                }
            };
            let at = self.mode + distance;
            if self.peak - self.density.log(at) - envelope < rng.sample::<f64, _>(Exp1) {
                return at.exp();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream;

    const PRIORS: [(f64, f64); 6] =
        [(1.0, 1.0), (0.01, 0.01), (1e-6, 1e-12), (2.0, 1e12), (50.0, 0.1), (1e4, 1e4)];

    #[test]
    fn the_partitions_of_five_groups_have_a_total_prior_of_one() {
        let stirling_numbers = [24.0, 50.0, 35.0, 10.0, 1.0];
        let priors = PRIORS.map(|(shape, rate)| Concentration::Gamma { shape, rate });
        for concentration in
            priors.into_iter().chain([1e-200, 0.7, 1e200].map(Concentration::Known))
        {
            let mut prior = PartitionPrior::new(concentration, 5);
            let total: f64 =
                (1..=5).map(|k| stirling_numbers[k - 1] * prior.log_factor(k).exp()).sum();
            assert!((total - 1.0).abs() < 1e-9, "{concentration:?}: {total}");
        }
    }

    #[test]
    fn draws_have_the_mean_that_the_factors_imply() {
        const DRAWS: usize = 20_000;
        let mut rng = stream([3; 32], 0);
        for (shape, rate) in PRIORS {
            let mut prior = PartitionPrior::new(Concentration::Gamma { shape, rate }, 30);
            let mean = prior.log_opening(3).exp();
            let variance = mean * (prior.log_opening(4).exp() - mean);
            let found = (0..DRAWS).map(|_| prior.draw(3, &mut rng)).sum::<f64>() / DRAWS as f64;
            assert!((found - mean).abs() < 4.5 * (variance / DRAWS as f64).sqrt(), "{shape}");
        }
    }
}
