//! The exact posterior as a mixture of independent gamma rates, and what follows in closed form.

use super::integrate::integrate;
use super::mode::{Clock, MOST_MODES};
use crate::Result;
use crate::error::require;
use crate::numeric::{Chance, ln_gamma};
use crate::run::Run;

/// Nodes are sets of shapes; each has components, which are ways to share out the failures.
#[derive(Debug, Clone, Default)]
pub struct Mixture {
    modes: usize,
    /// For each node: its weight, its number of components, each shape, and each log exposure.
    nodes: Vec<f64>,
    /// For each component: its weight, and each mode's failures.
    components: Vec<f64>,
}

impl Mixture {
    pub fn new(modes: usize, nodes: Vec<f64>, components: Vec<f64>) -> Result<Self> {
        let listed: f64 =
            nodes.iter().skip(1).step_by(2 + 2 * modes).map(|count| count.max(0.0).floor()).sum();
        require(
            (1..=MOST_MODES).contains(&modes)
                && nodes.len().is_multiple_of(2 + 2 * modes)
                && listed > 0.0
                && listed * (1 + modes) as f64 == components.len() as f64
                && nodes.iter().chain(&components).all(|value| value.is_finite()),
            "the mixture's tables do not fit together",
        )?;
        Ok(Self { modes, nodes, components })
    }

    pub fn into_tables(self) -> (Vec<f64>, Vec<f64>) {
        (self.nodes, self.components)
    }

    pub(super) fn add_node(&mut self, weight: f64, shapes: &[f64], log_exposures: &[f64]) {
        self.modes = shapes.len();
        self.nodes.extend([weight, 0.0].iter().chain(shapes).chain(log_exposures));
    }

    pub(super) fn add_component(&mut self, weight: f64, failures: &[f64]) {
        let count = self.nodes.len() - 1 - 2 * self.modes;
        self.nodes[count] += 1.0;
        self.components.push(weight);
        self.components.extend(failures);
    }

    pub(super) fn append(&mut self, mut other: Self) {
        self.modes = other.modes;
        self.nodes.append(&mut other.nodes);
        self.components.append(&mut other.components);
    }

    /// Each node's weight and shapes.
    pub(super) fn nodes(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.nodes.chunks(2 + 2 * self.modes).map(|node| (node[0], &node[2..][..self.modes]))
    }

    /// Each node's shapes, log exposures and components.
    fn parts(&self) -> impl Iterator<Item = (&[f64], &[f64], std::slice::Chunks<'_, f64>)> {
        let mut rest = &self.components[..];
        self.nodes.chunks(2 + 2 * self.modes).filter(|node| node[1] >= 1.0).map(move |node| {
            let (own, later) = rest.split_at(node[1] as usize * (1 + self.modes));
            rest = later;
            (&node[2..][..self.modes], &node[2 + self.modes..], own.chunks(1 + self.modes))
        })
    }

    /// The mean of R at a log age, and its variance if asked for. A mode with no clock is left out.
    fn at(&self, clocks: &[Option<Clock>], log_age: f64, spread: bool) -> (Chance, f64) {
        let readings: Vec<f64> = clocks
            .iter()
            .map(|clock| clock.as_ref().map_or(f64::NEG_INFINITY, |c| c.read(log_age).0))
            .collect();
        let (mut total, mut mean, mut within, mut squares) =
            (0.0, Chance { works: 0.0, fails: 0.0 }, 0.0, [0.0; 2]);
        let (mut falls, mut spreads) = ([0.0; MOST_MODES], [0.0; MOST_MODES]);
        for (shapes, log_exposures, components) in self.parts() {
            for j in 0..self.modes {
                let log_ratio = shapes[j] * readings[j] - log_exposures[j];
                let ratio = log_ratio.exp();
                falls[j] = if log_ratio > 40.0 { log_ratio } else { ratio.ln_1p() };
                if spread {
                    spreads[j] = if log_ratio > 40.0 {
                        log_ratio - 2f64.ln()
                    } else {
                        (ratio * ratio / (1.0 + 2.0 * ratio)).ln_1p()
                    };
                }
            }
            for component in components {
                let (weight, failures) = (component[0], &component[1..]);
                let dot = |terms: &[f64]| {
                    failures.iter().zip(terms).map(|(failures, term)| failures * term).sum::<f64>()
                };
                let fall = dot(&falls);
                let own = if fall < 0.5 {
                    Chance::new(-(-fall).exp_m1()).flipped()
                } else {
                    Chance::new((-fall).exp())
                };
                total += weight;
                mean = Chance {
                    works: mean.works + weight * own.works,
                    fails: mean.fails + weight * own.fails,
                };
                if spread && own.works > 0.0 {
                    let widening = dot(&spreads);
                    within -= weight * (widening - 2.0 * fall).exp() * (-widening).exp_m1();
                    squares = [
                        squares[0] + weight * own.works.powi(2),
                        squares[1] + weight * own.fails.powi(2),
                    ];
                } else {
                    squares[1] += weight;
                }
            }
        }
        let mean = Chance { works: mean.works / total, fails: mean.fails / total }.settled();
        let (square, side) = if mean.works < mean.fails {
            (squares[0], mean.works)
        } else {
            (squares[1], mean.fails)
        };
        (mean, within / total + (square / total - side * side).max(0.0))
    }

    pub fn moments(
        &self,
        clocks: &[Option<Clock>],
        ages: &[f64],
        spread: bool,
        run: &Run,
    ) -> Result<Vec<(Chance, f64)>> {
        require(clocks.len() == self.modes, "each mode needs a clock")?;
        let work = (10 * self.components.len()).saturating_mul(ages.len());
        run.map(ages.len(), work, |at| Ok(self.at(clocks, ages[at].ln(), spread)))
    }

    /// The area under the mean curve. `middle` is an age near the median life.
    pub fn area(
        &self,
        clocks: &[Option<Clock>],
        middle: f64,
        up_to: f64,
        run: &Run,
    ) -> Result<f64> {
        require(clocks.len() == self.modes, "each mode needs a clock")?;
        let (centre, end) = (middle.min(up_to).ln(), up_to.min(f64::MAX).ln());
        let offsets =
            [-40.0, -8.0, -2.0, -0.4, -0.05, 0.0, 0.05, 0.4, 2.0, 8.0, 40.0, 200.0, 1500.0];
        let edges = offsets.map(|offset| (centre + offset).min(end));
        let height = |log_age: f64| match run.check() {
            Ok(()) => (self.at(clocks, log_age, false).0.works.ln() + log_age - centre).exp(),
            Err(_) => 0.0,
        };
        let area = integrate(height, &edges) * centre.exp();
        run.check().map(|()| area)
    }

    /// The density of the log of a mode's scale, at each log scale over the reference age.
    pub fn log_scale_density(
        &self,
        mode: usize,
        log_scales: &[f64],
        run: &Run,
    ) -> Result<Vec<f64>> {
        require(mode < self.modes, "there is no such mode")?;
        let mut terms = Vec::new();
        for (shapes, log_exposures, components) in self.parts() {
            terms.extend(components.map(|component| {
                let failures = component[1 + mode];
                (
                    shapes[mode],
                    log_exposures[mode],
                    failures,
                    (component[0] * shapes[mode]).ln() - ln_gamma(failures),
                )
            }));
        }
        run.map(log_scales.len(), (30 * terms.len()).saturating_mul(log_scales.len()), |at| {
            let density = terms.iter().map(|&(shape, log_exposure, failures, constant)| {
                let log_expected = log_exposure - shape * log_scales[at];
                (constant + failures * log_expected - log_expected.exp()).exp()
            });
            Ok(density.sum())
        })
    }
}
