//! Each draw as a whole life distribution.

use super::integrate::integrate;
use super::mode::{Clock, Draws, MOST_MODES};
use crate::Result;
use crate::error::require;
use crate::run::Run;

/// The logs of the smallest and largest ages.
const LOG_AGES: (f64, f64) = (-745.0, 709.7);
const TASK: usize = 256;

#[derive(Debug)]
pub struct Curves {
    pub(super) clocks: Vec<Clock>,
    draws: Draws,
}

#[derive(Clone, Copy)]
pub(super) struct Curve<'a> {
    clocks: &'a [Clock],
    pub shapes: &'a [f64],
    pub log_rates: &'a [f64],
}

impl Curves {
    pub fn new(clocks: Vec<Clock>, draws: Draws) -> Result<Self> {
        require(
            (1..=MOST_MODES).contains(&clocks.len())
                && !draws.shapes.is_empty()
                && draws.shapes.len().is_multiple_of(clocks.len())
                && draws.shapes.len() == draws.log_rates.len()
                && draws.shapes.iter().all(|&shape| shape > 0.0 && shape.is_finite())
                && draws.log_rates.iter().all(|log_rate| log_rate.is_finite()),
            "each draw needs a positive shape and a finite rate for each mode",
        )?;
        Ok(Self { clocks, draws })
    }

    pub(super) fn count(&self) -> usize {
        self.draws.shapes.len() / self.clocks.len()
    }

    pub(super) fn curve(&self, draw: usize) -> Curve<'_> {
        let own = draw * self.clocks.len()..(draw + 1) * self.clocks.len();
        Curve {
            clocks: &self.clocks,
            shapes: &self.draws.shapes[own.clone()],
            log_rates: &self.draws.log_rates[own],
        }
    }

    fn by_age(
        &self,
        ages: &[f64],
        read: fn(&Clock, f64) -> (f64, f64),
        run: &Run,
        term: impl Fn(f64, (f64, f64), f64, f64) -> f64 + Sync,
    ) -> Result<Vec<f64>> {
        let rows =
            run.map(ages.len(), (15 * self.draws.shapes.len()).saturating_mul(ages.len()), |at| {
                let readings: Vec<_> =
                    self.clocks.iter().map(|clock| read(clock, ages[at].ln())).collect();
                let sum = |curve: Curve| {
                    (0..readings.len())
                        .map(|j| term(ages[at], readings[j], curve.shapes[j], curve.log_rates[j]))
                        .sum()
                };
                Ok((0..self.count()).map(|draw| sum(self.curve(draw))).collect::<Vec<f64>>())
            })?;
        Ok(rows.concat())
    }

    /// A row of draws for each age.
    pub fn cumulative_hazards(&self, ages: &[f64], run: &Run) -> Result<Vec<f64>> {
        self.by_age(ages, Clock::read, run, |_, (reading, _), shape, log_rate| {
            (log_rate + shape * reading).exp()
        })
    }

    /// A row of draws for each age. At age 0 each is its limit from above.
    pub fn hazard_rates(&self, ages: &[f64], run: &Run) -> Result<Vec<f64>> {
        let ages: Vec<f64> = ages.iter().map(|age| age.max(f64::MIN_POSITIVE)).collect();
        self.by_age(&ages, Clock::read_after, run, |age, (reading, slope), shape, log_rate| {
            match shape * slope - 1.0 {
                power if age == f64::MIN_POSITIVE && power.abs() > 1e-6 => {
                    if power < 0.0 && slope > 0.0 { f64::INFINITY } else { 0.0 }
                }
                _ => shape * slope * (log_rate + shape * reading - age.ln()).exp(),
            }
        })
    }

    /// The age at which each draw named reaches the cumulative hazard beside it.
    pub fn lives(&self, draws: &[usize], hazards: &[f64], run: &Run) -> Result<Vec<f64>> {
        require(
            draws.len() == hazards.len() && draws.iter().all(|&draw| draw < self.count()),
            "there is no such draw",
        )?;
        in_tasks(draws.len(), 500, run, |at| match self.curve(draws[at]).log_life(hazards[at]) {
            log_age if log_age > LOG_AGES.1 - 1e-6 => f64::INFINITY,
            log_age => log_age.exp(),
        })
    }

    /// Each draw's area under R.
    pub fn areas(&self, up_to: f64, run: &Run) -> Result<Vec<f64>> {
        in_tasks(self.count(), 10_000, run, |draw| self.curve(draw).area(up_to))
    }

    /// For each draw, each mode's share of the failures by an age.
    pub fn shares(&self, age: f64, run: &Run) -> Result<Vec<f64>> {
        Ok(in_tasks(self.count(), 20_000, run, |draw| self.curve(draw).shares(age))?.concat())
    }
}

fn in_tasks<T: Send>(
    count: usize,
    work_each: usize,
    run: &Run,
    each: impl Fn(usize) -> T + Sync,
) -> Result<Vec<T>> {
    let size = (2_000_000 / work_each.max(1)).clamp(1, TASK);
    let parts = run.map(count.div_ceil(size), count.saturating_mul(work_each), |task| {
        Ok((task * size..count.min((task + 1) * size)).map(&each).collect::<Vec<T>>())
    })?;
    Ok(parts.into_iter().flatten().collect())
}

impl Curve<'_> {
    /// Each mode's cumulative hazard, and its slope against log age.
    fn terms(&self, log_age: f64) -> impl Iterator<Item = (f64, f64)> {
        self.clocks.iter().zip(self.shapes).zip(self.log_rates).map(
            move |((clock, shape), log_rate)| {
                let (reading, slope) = clock.read(log_age);
                let hazard = (log_rate + shape * reading).exp();
                (hazard, hazard * shape * slope)
            },
        )
    }

    fn hazard(&self, log_age: f64) -> f64 {
        self.terms(log_age).map(|term| term.0).sum()
    }

    /// By Newton's method on the log of the cumulative hazard, which is nearly straight.
    fn log_life(&self, hazard: f64) -> f64 {
        let (mut low, mut high) = LOG_AGES;
        let alone =
            |j: usize| self.clocks[j].offset + (hazard.ln() - self.log_rates[j]) / self.shapes[j];
        let weibull = (0..self.clocks.len()).filter(|&j| self.clocks[j].is_weibull());
        let mut log_age = weibull.map(alone).reduce(f64::min).unwrap_or(0.0).clamp(low, high);
        for _ in 0..200 {
            let (reached, slope) =
                self.terms(log_age).fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
            *(if reached < hazard { &mut low } else { &mut high }) = log_age;
            let gap = (hazard / reached).ln();
            let step = gap * reached / slope;
            // Just after a mode starts the log is so steep that a tiny step may still be far off.
            if step.abs() < 1e-13 * (1.0 + log_age.abs()) && gap.abs() < 0.01 {
                return log_age + step;
            }
            let next = if low < log_age + step && log_age + step < high {
                log_age + step
            } else {
                (low + high) / 2.0
            };
            if next == log_age {
                break;
            }
            log_age = next;
        }
        log_age
    }

    /// Sorted log ages up to `end`: some given ones, where any mode starts, and the foot of any cliff.
    fn edges(&self, mut edges: Vec<f64>, end: f64) -> Vec<f64> {
        edges.extend(
            self.clocks.iter().filter(|clock| clock.start() > 0.0).map(|clock| clock.start().ln()),
        );
        edges.iter_mut().for_each(|edge| *edge = edge.min(end));
        edges.sort_by(f64::total_cmp);
        // A steep mode does all that it does in a long span at its very end, past the last node.
        for span in 1..edges.len() {
            let (low, high) = (edges[span - 1], edges[span]);
            let least = 1e-12 * self.hazard(high);
            for (own, slope) in self.terms(high).filter(|term| term.0 > least) {
                let width = own / slope;
                if high - low > 40.0 * width {
                    edges.extend([high - 20.0 * width, high - 6.0 * width]);
                }
            }
        }
        edges.sort_by(f64::total_cmp);
        edges
    }

    fn area(&self, up_to: f64) -> f64 {
        let lives = [1e-6, 0.02, 1.0, 6.0, 30.0, 150.0, 1500.0].map(|hazard| self.log_life(hazard));
        let (centre, end) = (lives[2].min(up_to.ln()), lives[6].min(up_to.ln()));
        let log_height = |log_age: f64| log_age - centre - self.hazard(log_age);
        let mut edges = vec![centre - 25.0, centre - 8.0, centre - 2.0];
        edges.extend(lives.map(|life| life.max(centre - 25.0)));
        let area = integrate(|log_age| log_height(log_age).exp(), &self.edges(edges, end));
        // A tail that has not died away by the largest age makes the mean infinite.
        if up_to.is_infinite() && log_height(end).exp() > 1e-3 * area {
            f64::INFINITY
        } else {
            (area * centre.exp()).min(up_to)
        }
    }

    fn shares(&self, age: f64) -> Vec<f64> {
        let end = age.ln().min(self.log_life(40.0));
        let reached = self.hazard(end);
        let mut edges: Vec<f64> = [1e-9, 1e-5, 3e-3, 0.05, 0.3]
            .iter()
            .map(|part| self.log_life(part * reached))
            .collect();
        edges.push(end);
        let edges = self.edges(edges, end);
        // What fails before the first edge, which for a tiny shape is not little, is shared as the
        // cumulative hazard is.
        let before = self.hazard(edges[0]);
        let early = if before > 0.0 { -(-before).exp_m1() / before } else { 0.0 };
        let failed = |(mode, (own_before, _)): (usize, (f64, f64))| {
            let density = |log_age: f64| {
                let (hazard, own) =
                    self.terms(log_age).enumerate().fold((0.0, 0.0), |sum, (j, term)| {
                        (sum.0 + term.0, if j == mode { term.1 } else { sum.1 })
                    });
                own * (-hazard).exp()
            };
            early * own_before + integrate(density, &edges)
        };
        let mut shares: Vec<f64> = self.terms(edges[0]).enumerate().map(failed).collect();
        if shares.iter().sum::<f64>() < 1e-280 {
            // So early that nothing has failed: the shares are those of the cumulative hazards.
            let logs: Vec<f64> = (0..shares.len())
                .map(|j| self.log_rates[j] + self.shapes[j] * self.clocks[j].read(end).0)
                .collect();
            let largest = logs.iter().copied().fold(f64::MIN, f64::max);
            shares = logs.iter().map(|log| (log - largest).exp()).collect();
        }
        let total = shares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        shares.iter().map(|share| share / total).collect()
    }
}
