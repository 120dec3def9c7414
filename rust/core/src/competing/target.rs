//! The posterior density with the causes summed out, in coordinates that make it nearly normal.
//!
//! A point holds the scores of the uncertain shapes, the log of the failures expected in all, and
//! the log of each later mode's expected failures over the first's. Expected failures, unlike
//! rates, hardly move with the shapes, and their total is independent of their shares.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::mode::MOST_MODES;
use super::problem::{Conjugate, Problem};
use super::record::interval_chances;
use crate::Result;
use crate::numeric::{ln_gamma, log_add, log_sum_exp};
use crate::pace::pace;
use crate::random;
use crate::run::Run;

pub fn log_normal_density(scores: &[f64]) -> f64 {
    scores.iter().map(|score| -0.5 * (score * score + std::f64::consts::TAU.ln())).sum()
}

#[derive(Debug, Clone)]
pub struct State {
    pub point: Vec<f64>,
    /// Its integral over all points, times [`Target::log_orders`], is the evidence.
    pub log_density: f64,
    pub shapes: Vec<f64>,
    pub log_rates: Vec<f64>,
}

pub struct Target<'a> {
    pub problem: &'a Problem,
    run: &'a Run<'a>,
    /// The centre and spread of the log total, in the rough distribution that warm-up starts from.
    rough_total: (f64, f64),
}

impl<'a> Target<'a> {
    pub fn new(problem: &'a Problem, run: &'a Run<'a>) -> Self {
        let total =
            problem.failures() + problem.modes.iter().map(|mode| mode.prior_failures).sum::<f64>();
        let spread = 1.3 / total.sqrt().min(total);
        Self {
            problem,
            run,
            rough_total: (
                total.ln(),
                if problem.intervals.is_empty() { spread } else { spread.max(0.7) },
            ),
        }
    }

    /// The log of the number of labellings of alike modes. Only the ordered one has density here.
    pub fn log_orders(&self) -> f64 {
        self.problem.alike.iter().map(|places| ln_gamma(places.len() as f64 + 1.0)).sum()
    }

    fn split<'p>(&self, point: &'p [f64]) -> (&'p [f64], f64, [f64; MOST_MODES]) {
        let (scores, rest) = point.split_at(self.problem.uncertain.len());
        let mut log_shares = [0.0; MOST_MODES];
        log_shares[1..rest.len()].copy_from_slice(&rest[1..]);
        let log_sum = log_sum_exp(&log_shares[..rest.len()]);
        (scores, rest[0], log_shares.map(|log| log - log_sum))
    }

    fn joined(scores: &[f64], log_expected: &[f64]) -> Vec<f64> {
        let ratios = log_expected[1..].iter().map(|log| log - log_expected[0]);
        scores.iter().copied().chain([log_sum_exp(log_expected)]).chain(ratios).collect()
    }

    /// A mode's terms, and a log exposure that also counts half of each interval, as far as the
    /// oldest age survived.
    fn given_shape(&self, mode: usize, shape: f64) -> Result<(Conjugate, f64)> {
        let (modes, given) =
            (self.problem.modes.len(), self.problem.given_shape(mode, shape, self.run)?);
        let (latest, mut within) = (self.problem.latest_readings[mode], 0.0_f64);
        for (step, interval) in self.problem.intervals.iter().enumerate() {
            pace(self.run, step)?;
            let edges = interval.readings.len() / modes;
            let own = &interval.readings[mode * edges..];
            let at = |edge: usize| (shape * (own[edge] - latest).min(0.0)).exp();
            within += interval.count * (at(edges - 1) - at(0)) / 2.0;
        }
        let typical = match self.problem.intervals.is_empty() {
            true => given.log_exposure,
            false => log_add(given.log_exposure, within.ln() + shape * latest),
        };
        Ok((given, typical))
    }

    pub fn point_of(&self, scores: &[f64], log_rates: &[f64]) -> Result<Vec<f64>> {
        let shapes = self.problem.shapes(scores);
        let log_expected =
            (0..shapes.len()).map(|j| Ok(log_rates[j] + self.given_shape(j, shapes[j])?.1));
        Ok(Self::joined(scores, &log_expected.collect::<Result<Vec<f64>>>()?))
    }

    pub fn at(&self, point: Vec<f64>) -> Result<State> {
        let (problem, modes) = (self.problem, self.problem.modes.len());
        let (scores, log_total, log_shares) = self.split(&point);
        if !problem.alike.iter().all(|places| places.is_sorted_by_key(|&place| scores[place])) {
            return Ok(State {
                point,
                log_density: f64::NEG_INFINITY,
                shapes: Vec::new(),
                log_rates: Vec::new(),
            });
        }
        let shapes = problem.shapes(scores);
        let (mut log_rates, mut log_scales) = (vec![0.0; modes], [0.0; MOST_MODES]);
        let mut log_density = log_normal_density(scores);
        for j in 0..modes {
            let (given, typical) = self.given_shape(j, shapes[j])?;
            log_rates[j] = log_total + log_shares[j] - typical;
            log_scales[j] = log_rates[j] + shapes[j].ln();
            log_density += given.log_constant + problem.sure_failures(j) * log_rates[j]
                - (log_rates[j] + given.log_exposure).exp();
        }
        let terms = &mut [0.0; MOST_MODES][..modes];
        for (row, count) in problem.masked_counts.iter().enumerate() {
            pace(self.run, row)?;
            log_density += count
                * (problem.relative_hazards(row, &shapes, &log_scales, terms)
                    + terms.iter().sum::<f64>().ln());
        }
        let mut rises = Vec::new();
        for (step, interval) in problem.intervals.iter().enumerate() {
            pace(self.run, step)?;
            interval_chances(&interval.readings, &shapes, &log_rates, &mut rises, terms);
            let chance: f64 =
                (0..modes).filter(|j| interval.candidates >> j & 1 == 1).map(|j| terms[j]).sum();
            log_density += interval.count * chance.ln();
        }
        Ok(State {
            point,
            log_density: if log_density.is_finite() { log_density } else { f64::NEG_INFINITY },
            shapes,
            log_rates,
        })
    }

    fn rough_weight(&self, mode: usize) -> f64 {
        self.problem.modes[mode].prior_failures.min(1.0)
    }

    /// A point from the rough distribution: shapes from their priors, and any shares.
    pub fn rough_point(&self, rng: &mut impl Rng) -> Vec<f64> {
        let mut scores: Vec<f64> =
            self.problem.uncertain.iter().map(|_| rng.sample(StandardNormal)).collect();
        self.problem.order(&mut scores, |_, _| {});
        let log_weights: Vec<f64> = (0..self.problem.modes.len())
            .map(|j| random::log_gamma(rng, self.rough_weight(j)))
            .collect();
        let mut point = Self::joined(&scores, &log_weights);
        point[scores.len()] =
            self.rough_total.0 + self.rough_total.1 * rng.sample::<f64, _>(StandardNormal);
        point
    }

    /// The rough distribution's log density, up to a constant.
    pub fn log_rough(&self, point: &[f64]) -> f64 {
        let (scores, log_total, log_shares) = self.split(point);
        let shares: f64 =
            (0..self.problem.modes.len()).map(|j| self.rough_weight(j) * log_shares[j]).sum();
        log_normal_density(scores) + shares
            - 0.5 * ((log_total - self.rough_total.0) / self.rough_total.1).powi(2)
    }
}
