//! The exact posterior as a mixture of independent gamma rates, and what follows in closed form.

use super::integrate::integrate;
use super::mode::{Clock, MOST_MODES};
use crate::Result;
use crate::error::require;
use crate::numeric::{Chance, dot, ln_gamma, surviving, vectorised};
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
    fn parts(&self) -> impl Iterator<Item = (&[f64], &[f64], &[f64])> {
        let mut rest = &self.components[..];
        self.nodes.chunks(2 + 2 * self.modes).filter(|node| node[1] >= 1.0).map(move |node| {
            let (own, later) = rest.split_at(node[1] as usize * (1 + self.modes));
            rest = later;
            (&node[2..][..self.modes], &node[2 + self.modes..], own)
        })
    }

    /// The mean of R at a log age, and its variance if asked for. A mode with no clock is left out.
    fn at(&self, clocks: &[Option<Clock>], log_age: f64, spread: bool) -> (Chance, f64) {
        let readings: Vec<f64> = clocks
            .iter()
            .map(|clock| clock.as_ref().map_or(f64::NEG_INFINITY, |c| c.read(log_age).0))
            .collect();
        let mut sums = Sums::new(spread);
        let mut terms = [Term::default(); MOST_MODES];
        for (shapes, log_exposures, components) in self.parts() {
            for (j, term) in terms[..self.modes].iter_mut().enumerate() {
                term.move_to(shapes[j] * readings[j] - log_exposures[j], spread);
            }
            match self.modes {
                // With the length known, the usual case is unrolled.
                2 => sums.add(components, &terms[..2]),
                modes => sums.add(components, &terms[..modes]),
            }
        }
        sums.moments()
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
            terms.extend(components.chunks(1 + self.modes).map(|component| {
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

/// What each of a mode's failures, in one node and at one age, adds to a component's logs.
#[derive(Clone, Copy, Default)]
struct Term {
    /// Of the dose at the age to the exposure.
    log_ratio: Option<f64>,
    /// To −ln E R.
    fall: f64,
    /// To ln(E R² / (E R)²).
    widening: f64,
}

impl Term {
    fn move_to(&mut self, log_ratio: f64, spread: bool) {
        // Neighbouring nodes of a lattice share all shapes but one.
        if self.log_ratio.replace(log_ratio) == Some(log_ratio) {
            return;
        }
        if log_ratio > 40.0 {
            (self.fall, self.widening) = (log_ratio, log_ratio - 2f64.ln());
            return;
        }
        let ratio = log_ratio.exp();
        self.fall = ratio.ln_1p();
        if spread {
            self.widening = (ratio * ratio / (1.0 + 2.0 * ratio)).ln_1p();
        }
    }
}

/// Components wait in a block of this many, so that their exponentials can be taken in vectors.
const BLOCK: usize = 256;

/// Weighted sums over components. Pairs are for the reliability and its complement.
struct Sums {
    spread: bool,
    waiting: usize,
    weights: [f64; BLOCK],
    falls: [f64; BLOCK],
    widenings: [f64; BLOCK],
    means: [f64; 2],
    squares: [f64; 2],
    within: f64,
}

impl Sums {
    fn new(spread: bool) -> Self {
        let [weights, falls, widenings] = [[0.0; BLOCK]; 3];
        let [means, squares] = [[0.0; 2]; 2];
        Self { spread, waiting: 0, weights, falls, widenings, means, squares, within: 0.0 }
    }

    #[inline(always)]
    fn add(&mut self, mut components: &[f64], terms: &[Term]) {
        let width = 1 + terms.len();
        while !components.is_empty() {
            let (from, count) =
                (self.waiting, (BLOCK - self.waiting).min(components.len() / width));
            let now;
            (now, components) = components.split_at(count * width);
            let slots = self.weights[from..].iter_mut().zip(&mut self.falls[from..]);
            for ((weight, fall), component) in slots.zip(now.chunks_exact(width)) {
                *weight = component[0];
                *fall = component[1..].iter().zip(terms).map(|(n, term)| n * term.fall).sum();
            }
            if self.spread {
                for (sum, component) in
                    self.widenings[from..].iter_mut().zip(now.chunks_exact(width))
                {
                    *sum =
                        component[1..].iter().zip(terms).map(|(n, term)| n * term.widening).sum();
                }
            }
            self.waiting += count;
            if self.waiting == BLOCK {
                self.flush();
            }
        }
    }

    fn flush(&mut self) {
        let count = std::mem::take(&mut self.waiting);
        vectorised(
            #[inline(always)]
            || {
                let (weights, falls) = (&self.weights[..count], &self.falls[..count]);
                let [mut works, mut fails] = [[0.0; BLOCK]; 2];
                for i in 0..count {
                    Chance { works: works[i], fails: fails[i] } = surviving(falls[i]);
                }
                self.means[0] += dot(weights, &works);
                self.means[1] += dot(weights, &fails);
                if !self.spread {
                    return;
                }
                let (mut variances, widenings) = ([0.0; BLOCK], &self.widenings[..count]);
                for i in 0..count {
                    let square = surviving(2.0 * falls[i] - widenings[i]).works;
                    variances[i] = square * surviving(widenings[i]).fails;
                    (works[i], fails[i]) = (works[i] * works[i], fails[i] * fails[i]);
                }
                self.within += dot(weights, &variances);
                self.squares[0] += dot(weights, &works);
                self.squares[1] += dot(weights, &fails);
            },
        );
    }

    fn moments(mut self) -> (Chance, f64) {
        self.flush();
        let total = self.means[0] + self.means[1];
        let mean = Chance { works: self.means[0] / total, fails: self.means[1] / total }.settled();
        let (square, side) = if mean.works < mean.fails {
            (self.squares[0], mean.works)
        } else {
            (self.squares[1], mean.fails)
        };
        (mean, self.within / total + (square / total - side * side).max(0.0))
    }
}
