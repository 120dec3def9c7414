//! The covariance of a network's reliability with itself, at one age or at two.
//!
//! Two copies of the network share each source's unknown distribution. One backward pass over pairs
//! of their states gives the covariance as a sum of terms that are not negative.

use crate::numeric::Chance;
use crate::structure::{Layer, Network};

/// How an input in the first copy goes with the same input in the second.
pub enum Coupling {
    /// The joint chances of (failed, failed), (failed, working), (working, failed) and (working, working).
    Block { joint: [f64; 4], covariance: f64 },
    /// The joint chances of the two counts at the first copy's age. If the second copy is older,
    /// `onward[j]` holds the chances that 0 … j of j survivors go on to its age.
    Alike { joint: Vec<f64>, onward: Option<Vec<Vec<f64>>> },
}

impl Coupling {
    /// `first` and `second` are the chances of failing and of working.
    pub fn block(first: &[f64], second: &[f64], covariance: f64) -> Self {
        let cell = |j: usize, k: usize| {
            (first[j] * second[k] + if j == k { covariance } else { -covariance }).max(0.0)
        };
        Self::Block { joint: [cell(0, 0), cell(0, 1), cell(1, 0), cell(1, 1)], covariance }
    }
}

/// `first` and `second` are each copy's [`Network::chances_by_state`].
pub fn network_covariance(
    network: &Network,
    first: &[Vec<Chance>],
    second: &[Vec<Chance>],
    coupling: impl Fn(usize) -> Coupling,
) -> f64 {
    let (mut below, mut here) = (vec![0.0; 4], Vec::new());
    for (rank, layer) in network.layers.iter().enumerate().rev() {
        here.clear();
        here.resize(layer.states * layer.states, 0.0);
        let step = Step { layer, below: &below, first: &first[rank..], second: &second[rank..] };
        match (coupling(layer.input), layer.two_way()) {
            (Coupling::Block { joint, covariance }, Some(branches)) => {
                step.two_way(branches, joint, covariance, &mut here)
            }
            (Coupling::Block { joint, .. }, None) => step.general(&joint, None, &mut here),
            (Coupling::Alike { joint, onward }, _) => {
                step.general(&joint, onward.as_deref(), &mut here)
            }
        }
        std::mem::swap(&mut below, &mut here);
    }
    below[2 * network.layers[0].states + 2].max(0.0)
}

/// One layer, the covariances of the states below it, and the means from this layer down.
struct Step<'a> {
    layer: &'a Layer,
    below: &'a [f64],
    first: &'a [Vec<Chance>],
    second: &'a [Vec<Chance>],
}

impl Step<'_> {
    fn row(&self, state: u32) -> &[f64] {
        let width = self.first[1].len();
        &self.below[state as usize * width..][..width]
    }

    fn two_way(
        &self,
        branches: &[[(u32, f64); 2]],
        joint: [f64; 4],
        covariance: f64,
        here: &mut [f64],
    ) {
        let gap = |means: &[Chance], [low, high]: &[(u32, f64); 2]| {
            means[high.0 as usize].above(means[low.0 as usize])
        };
        let second_gaps: Vec<f64> =
            branches.iter().map(|branch| gap(&self.second[1], branch)).collect();
        for (branch, row) in branches.iter().zip(here.chunks_mut(self.layer.states).skip(2)) {
            let (failed, working) = (self.row(branch[0].0), self.row(branch[1].0));
            let own = covariance * gap(&self.first[1], branch);
            for ((cell, [low, high]), gap) in row[2..].iter_mut().zip(branches).zip(&second_gaps) {
                let (low, high) = (low.0 as usize, high.0 as usize);
                *cell = (joint[0] * failed[low] + joint[1] * failed[high])
                    + (joint[2] * working[low] + joint[3] * working[high])
                    + own * gap;
            }
        }
    }

    /// How far the mean from `state` moves once `working` units are known to work.
    fn shift(&self, means: &[Vec<Chance>], state: usize, working: usize) -> f64 {
        let links = self.layer.links(state, working).iter();
        links.map(|&(to, share)| share * means[1][to as usize].above(means[0][state])).sum()
    }

    fn general(&self, joint: &[f64], onward: Option<&[Vec<f64>]>, here: &mut [f64]) {
        let Layer { states, outcomes, .. } = *self.layer;
        // A vector for each outcome: covariances with the states below, and last the mean's shift.
        let width = self.first[1].len() + 1;
        let second_shifts: Vec<f64> = (2..states)
            .flat_map(|state| {
                (0..outcomes).map(move |working| self.shift(self.second, state, working))
            })
            .collect();
        for state in 2..states {
            let mut vectors = vec![0.0; outcomes * width];
            for (working, vector) in vectors.chunks_mut(width).enumerate() {
                for &(to, share) in self.layer.links(state, working) {
                    add_scaled(vector, share, self.row(to));
                }
                vector[width - 1] = self.shift(self.first, state, working);
            }
            vectors = mix(&vectors, width, joint.chunks(outcomes));
            if let Some(onward) = onward {
                vectors = mix(&vectors, width, onward.iter().map(Vec::as_slice));
            }
            for (other, shifts) in (2..states).zip(second_shifts.chunks(outcomes)) {
                let terms = vectors.chunks(width).zip(shifts).enumerate().map(
                    |(working, (vector, shift))| {
                        let links = self.layer.links(other, working).iter();
                        links.map(|&(to, share)| share * vector[to as usize]).sum::<f64>()
                            + vector[width - 1] * shift
                    },
                );
                here[state * states + other] = terms.sum();
            }
        }
    }
}

fn add_scaled(sum: &mut [f64], scale: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * value);
}

/// Sends vector j to each outcome k, with the weight in row j, column k.
fn mix<'a>(vectors: &[f64], width: usize, rows: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
    let mut mixed = vec![0.0; vectors.len()];
    for (vector, row) in vectors.chunks(width).zip(rows) {
        for (sum, &weight) in mixed.chunks_mut(width).zip(row) {
            add_scaled(sum, weight, vector);
        }
    }
    mixed
}
