//! A mixture of Student distributions, fitted to a cloud of points, to propose from.

use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};

use super::mode::MOST_MODES;
use crate::numeric::{ln_gamma, log_sum_exp};
use crate::random;

/// Even, so that a chi-square draw is a sum of exponentials.
const FREEDOM: f64 = 8.0;
/// One wide component with this weight keeps the proposal above the posterior in its tails.
const SAFETY_WEIGHT: f64 = 0.06;
const SAFETY_WIDTH: f64 = 1.8;
const MOST_COMPONENTS: usize = 10;
/// Added to each component's weight, since a few points measure a small one poorly.
const EXTRA_WEIGHT: f64 = 0.03;
/// Squared distances past this count alike.
const FAR: f64 = 1e4;

#[derive(Clone)]
struct Component {
    weight: f64,
    centre: Vec<f64>,
    /// The lower Cholesky factor of the scale matrix, by rows.
    factor: Vec<f64>,
    /// The log of the weight over the factor's determinant.
    log_height: f64,
}

impl Component {
    fn new(weight: f64, centre: Vec<f64>, factor: Vec<f64>) -> Self {
        let log_determinant: f64 =
            factor.iter().step_by(centre.len() + 1).map(|entry| entry.ln()).sum();
        Self { weight, log_height: weight.ln() - log_determinant, centre, factor }
    }

    /// The weighted mean and covariance. Correlations shrink a little when the points are few.
    fn fitted(points: &[&[f64]], weights: &[f64]) -> Self {
        let (size, mass) = (points[0].len(), weights.iter().sum::<f64>());
        let (mut centre, mut factor) = (vec![0.0; size], vec![0.0; size * size]);
        for (point, weight) in points.iter().zip(weights) {
            centre.iter_mut().zip(*point).for_each(|(sum, value)| *sum += weight / mass * value);
        }
        let mut offsets = vec![0.0; size];
        for (point, weight) in points.iter().zip(weights).filter(|(_, weight)| **weight > 1e-4) {
            (0..size).for_each(|i| offsets[i] = point[i] - centre[i]);
            for (i, row) in factor.chunks_mut(size).enumerate() {
                let scaled = weight / mass * offsets[i];
                row[..=i]
                    .iter_mut()
                    .zip(&offsets)
                    .for_each(|(sum, offset)| *sum += scaled * offset);
            }
        }
        for i in 0..size {
            factor[i * size + i] = factor[i * size + i] * (1.0 + 1.0 / mass) + 1e-18;
            for j in 0..=i {
                let left = factor[i * size + j]
                    - (0..j).map(|k| factor[i * size + k] * factor[j * size + k]).sum::<f64>();
                factor[i * size + j] =
                    if i == j { left.max(1e-18).sqrt() } else { left / factor[j * size + j] };
            }
        }
        Self::new(mass / points.len() as f64, centre, factor)
    }

    /// The squared distance from the centre, in the component's own units.
    fn distance(&self, point: &[f64]) -> f64 {
        let mut whitened = [0.0; 2 * MOST_MODES];
        let mut total = 0.0;
        for (i, row) in self.factor.chunks(point.len()).enumerate() {
            let known: f64 =
                row[..i].iter().zip(&whitened).map(|(entry, value)| entry * value).sum();
            whitened[i] = (point[i] - self.centre[i] - known) / row[i];
            total += whitened[i] * whitened[i];
        }
        total
    }
}

/// Where EM starts. Each centre is likely to be far from the earlier ones, so that a small outlying
/// cluster, in which a chain would otherwise stick, gets a component of its own.
fn scattered(
    points: &[&[f64]],
    whole: &Component,
    count: usize,
    rng: &mut impl Rng,
) -> Vec<Component> {
    let factor: Vec<f64> = whole.factor.iter().map(|entry| 0.6 * entry).collect();
    let mut distances = vec![FAR; points.len()];
    let next = |_| {
        let centre = points[random::choose(rng, &distances)].to_vec();
        let component = Component::new(1.0, centre, factor.clone());
        for (least, point) in distances.iter_mut().zip(points) {
            *least = least.min(component.distance(point));
        }
        component
    };
    (0..count).map(next).collect()
}

pub struct Proposal {
    components: Vec<Component>,
    weights: Vec<f64>,
    log_constant: f64,
}

impl Proposal {
    /// Fits up to `most` normal components by `rounds` of EM, and gives them heavier tails.
    pub fn fit(points: &[&[f64]], most: usize, rounds: usize, rng: &mut impl Rng) -> Self {
        let size = points[0].len();
        let whole = Component::fitted(points, &vec![1.0; points.len()]);
        let mut components = scattered(points, &whole, most.min(MOST_COMPONENTS), rng);
        let mut logs = [0.0; MOST_COMPONENTS];
        for _ in 0..rounds {
            let mut shares = vec![vec![0.0; points.len()]; components.len()];
            for (at, point) in points.iter().enumerate() {
                let logs = &mut logs[..components.len()];
                logs.iter_mut()
                    .zip(&components)
                    .for_each(|(log, own)| *log = own.log_height - own.distance(point) / 2.0);
                let largest = logs.iter().copied().fold(f64::MIN, f64::max);
                logs.iter_mut().for_each(|log| *log = (*log - largest).exp());
                let total: f64 = logs.iter().sum();
                shares.iter_mut().zip(logs).for_each(|(share, own)| share[at] = *own / total);
            }
            shares.retain(|share| share.iter().sum::<f64>() > (3 * size + 4) as f64);
            components = shares.iter().map(|share| Component::fitted(points, share)).collect();
        }
        if components.is_empty() {
            components.push(whole.clone());
        }
        components.iter_mut().for_each(|own| own.weight += EXTRA_WEIGHT);
        let scale = (1.0 - SAFETY_WEIGHT) / components.iter().map(|own| own.weight).sum::<f64>();
        let mut components: Vec<_> = components
            .into_iter()
            .map(|own| Component::new(own.weight * scale, own.centre, own.factor))
            .collect();
        components.push(Component::new(
            SAFETY_WEIGHT,
            whole.centre,
            whole.factor.iter().map(|entry| entry * SAFETY_WIDTH).collect(),
        ));
        let log_constant = ln_gamma((FREEDOM + size as f64) / 2.0)
            - ln_gamma(FREEDOM / 2.0)
            - size as f64 / 2.0 * (FREEDOM * std::f64::consts::PI).ln();
        Self {
            weights: components.iter().map(|own| own.weight).collect(),
            components,
            log_constant,
        }
    }

    pub fn draw(&self, rng: &mut impl Rng) -> Vec<f64> {
        let Component { centre, factor, .. } = &self.components[random::choose(rng, &self.weights)];
        let half_chi_square: f64 =
            (0..FREEDOM as usize / 2).map(|_| rng.sample::<f64, _>(Exp1)).sum();
        let stretch = (FREEDOM / 2.0 / half_chi_square).sqrt();
        let mut point: Vec<f64> =
            centre.iter().map(|_| stretch * rng.sample::<f64, _>(StandardNormal)).collect();
        for (i, row) in factor.chunks(centre.len()).enumerate().rev() {
            point[i] = centre[i]
                + row[..=i].iter().zip(&point).map(|(entry, noise)| entry * noise).sum::<f64>();
        }
        point
    }

    pub fn log_density(&self, point: &[f64]) -> f64 {
        let mut logs = [0.0; MOST_COMPONENTS + 1];
        for (log, own) in logs.iter_mut().zip(&self.components) {
            *log = own.log_height
                - (FREEDOM + point.len() as f64) / 2.0 * (1.0 + own.distance(point) / FREEDOM).ln();
        }
        self.log_constant + log_sum_exp(&logs[..self.components.len()])
    }
}
